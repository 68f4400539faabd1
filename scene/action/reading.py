"""Reads a rig and an action into plain arrays, with a digest that tells when they change."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
from bpy.types import FCurve, Object, Scene

from ...core.errors import SculptError
from ...core.io.fcurves.keys import Keys
from ...core.io.fcurves.sampling import Channel, KeyedCurve, SampledCurves, sample_curves
from ...core.kinematics.skeleton import Skeleton
from ...core.limits import require_within_limits
from ...core.math.arrays import Floats
from ..rig import armature
from .keyframes import read_keys
from .slots import Channelbag

Address: TypeAlias = tuple[str, int]
"""An F-curve's data path and array index."""


@dataclass(frozen=True, eq=False)
class ActionSnapshot:
    """Everything in Blender that decides how a source action moves a rig."""

    skeleton: Skeleton
    frame_range: tuple[int, int]
    keys: dict[Address, Keys]
    curves: dict[Channel, KeyedCurve]
    unkeyed: dict[tuple[int, str], Floats]  # by joint and property; 0 on the axes that are keyed
    parent_to_world: Floats
    is_cyclic: bool  # whether a Cycles modifier repeats the whole action
    digest: str

    def address(self, channel: Channel) -> Address:
        return armature.data_path(self.skeleton, channel.joint, channel.property), channel.axis

    def channels(self) -> Iterator[Channel]:
        return (Channel(*owner, axis) for owner, values in self.unkeyed.items() for axis in range(len(values)))

    def unkeyed_value(self, channel: Channel) -> float:
        return float(self.unkeyed[channel.joint, channel.property][channel.axis])

    def sample(self, channelbag: Channelbag) -> SampledCurves:
        """`channelbag` must be the one that was read. It evaluates the curves that only Blender can."""
        fcurves = fcurves_by_address(channelbag)

        def evaluate(channel: Channel, times: Floats) -> Floats:
            return np.array([fcurves[self.address(channel)].evaluate(time) for time in times.tolist()])

        return sample_curves(self.skeleton, self.curves, self.unkeyed, self.frame_range, evaluate)


def read_snapshot(rig: Object, scene: Scene, channelbag: Channelbag, saved: Mapping[Address, float]) -> ActionSnapshot:
    """`saved` gives the values of unkeyed channels that the playing action has overwritten."""
    first, last = channelbag.frame_range()
    fcurves = fcurves_by_address(channelbag)
    if last <= first:
        raise SculptError(
            f'The action "{channelbag.action.name}" has {"only one frame" if fcurves else "no keys"}. '
            "Motion Sculpt edits motion: choose an action with two frames or more."
        )
    require_within_limits(f'The action "{channelbag.action.name}"', last - first + 1, len(armature.pose_bones(rig)))
    skeleton = armature.read_skeleton(rig)
    keys = read_all_keys(channelbag)
    curves, unkeyed = {}, {}
    for joint, name in armature.transform_properties(skeleton):
        path = armature.data_path(skeleton, joint, name)
        values = unkeyed[joint, name] = np.array(getattr(armature.transform_owner(rig, skeleton, joint), name), float)
        for axis in range(len(values)):
            fcurve = fcurves.get((path, axis))
            if fcurve is not None and not is_muted(fcurve) and not fcurve.is_empty:
                plain = fcurve.extrapolation == "CONSTANT" and not fcurve.modifiers and not fcurve.sampled_points
                curves[Channel(joint, name, axis)] = KeyedCurve(keys[path, axis], plain)
                values[axis] = 0.0  # a keyed value follows the current frame, so keep it out of the digest
            else:
                values[axis] = saved.get((path, axis), values[axis])
    parent_to_world = armature.read_parent_to_world(rig, scene, range(first, last + 1))

    settings = [[getattr(joint, field.name) for field in fields(joint) if field.repr] for joint in skeleton.joints]
    modifiers = [_modifier_signature(fcurve, first, last) for fcurve in fcurves.values()]
    full_digest = digest(
        repr((first, last, settings, skeleton.delta_scale, list(curves), modifiers, digest_keys(keys))),
        [parent_to_world, *unkeyed.values(), *(joint.rest_to_parent for joint in skeleton.joints)],
    )
    is_cyclic = any(cycles_over(fcurve, first, last) for fcurve in fcurves.values())
    return ActionSnapshot(skeleton, (first, last), keys, curves, unkeyed, parent_to_world, is_cyclic, full_digest)


def fcurves_by_address(channelbag: Channelbag) -> dict[Address, FCurve]:
    return {(fcurve.data_path, fcurve.array_index): fcurve for fcurve in channelbag}


def read_all_keys(channelbag: Channelbag) -> dict[Address, Keys]:
    return {address: read_keys(fcurve) for address, fcurve in fcurves_by_address(channelbag).items()}


def digest_keys(keys: Mapping[Address, Keys]) -> str:
    """A hash of the keys. Stacks store it to detect hand edits, so its inputs are part of the stored format."""
    addresses = sorted(keys)
    return digest(repr(addresses), (array for address in addresses for array in keys[address].shape()))


def is_muted(fcurve: FCurve) -> bool:
    return bool(fcurve.mute or (fcurve.group and fcurve.group.mute))


def cycles_over(fcurve: FCurve, first: int, last: int) -> bool:
    """Whether a Cycles modifier repeats exactly the frames `first` to `last`."""
    cyclic = any(modifier.type == "CYCLES" and not modifier.mute for modifier in fcurve.modifiers)
    return cyclic and (round(fcurve.range()[0]), round(fcurve.range()[1])) == (first, last)


def _modifier_signature(fcurve: FCurve, first: int, last: int) -> list[object]:
    """Changes when extrapolation or modifiers do. Modifiers have too many settings to list, so the curve is sampled."""
    probes = np.linspace(first, last, 17).tolist() if fcurve.modifiers else []
    return [fcurve.extrapolation, *map(fcurve.evaluate, probes)]


def digest(text: str, arrays: Iterable[np.ndarray]) -> str:
    hashed = hashlib.sha256(text.encode())
    for array in arrays:
        hashed.update(array.tobytes())
    return hashed.hexdigest()[:32]
