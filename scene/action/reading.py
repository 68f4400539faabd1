"""Reads a rig and an action into plain arrays, with a digest that tells when they change."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np
from bpy.types import FCurve, Object

from ...core.errors import SculptError
from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.io.fcurves.sampling import Channel, KeyedCurve, SampledCurves, sample_curves
from ...core.kinematics.skeleton import Skeleton
from ...core.limits import require_within_limits
from ...core.math.arrays import Floats
from ..rig import armature
from ..rig.armature import Address
from . import strips
from .carrier import Carrier
from .cycles import cycles_over
from .keyframes import read_keys, write_keys
from .slots import Channelbag, channelbag_in, edited_or_none, edited_strip, playing_or_none


@dataclass(frozen=True, eq=False)
class ActionSnapshot:
    """Everything in Blender that decides how a source action moves a rig."""

    skeleton: Skeleton
    frame_range: tuple[int, int]
    keys: dict[Address, Keys]
    curves: dict[Channel, KeyedCurve]
    unkeyed: dict[tuple[int, str], Floats]  # by joint and property; 0 on the axes that are keyed
    carrier: Carrier
    parent_to_world: Floats  # constant for a clip that the rig does not play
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


def read_snapshot(
    rig: Object, channelbag: Channelbag, saved: Mapping[Address, float], shot_end: int | None = None
) -> ActionSnapshot:
    """`saved` gives the values of unkeyed channels that the playing action has overwritten.

    With `shot_end`, the action is read on past its own last frame.
    """
    first, last = channelbag.frame_range()
    last = last if shot_end is None else max(last, shot_end)
    fcurves = fcurves_by_address(channelbag)
    if last <= first:
        raise SculptError(
            f'The action "{channelbag.action.name}" has {"only one frame" if fcurves else "no keys"}. '
            "Motion Sculpt edits motion: choose an action with two frames or more."
        )
    require_within_limits(f'The action "{channelbag.action.name}"', last - first + 1, len(armature.pose_bones(rig)))
    skeleton = armature.read_skeleton(rig)
    keys = read_all_keys(channelbag)
    edited, frames = edited_or_none(rig), range(first, last + 1)
    is_played = edited and channelbag.action in (edited.action, cast(Any, edited.action).motion_sculpt.source)
    curves, unkeyed, foreign = {}, {}, _foreign_channels(rig)
    if edited and not is_played:  # what the rig plays must not show through where another clip has no keys
        foreign |= _defaults(address for address in fcurves_by_address(edited) if armature.bone_in(address[0]))
    for joint, name in armature.transform_properties(skeleton):
        path = armature.data_path(skeleton, joint, name)
        values = unkeyed[joint, name] = np.array(getattr(armature.transform_owner(rig, skeleton, joint), name), float)
        for axis in range(len(values)):
            fcurve = fcurves.get((path, axis))
            if fcurve is not None and not is_muted(fcurve) and not fcurve.is_empty:
                plain = fcurve.extrapolation == "CONSTANT" and not fcurve.modifiers and not fcurve.sampled_points
                curves[Channel(joint, name, axis)] = KeyedCurve(
                    keys[path, axis], plain, cycles_over(fcurve, first, last)
                )
                values[axis] = 0.0  # a keyed value follows the current frame, so keep it out of the digest
            else:
                values[axis] = saved.get((path, axis), foreign.get((path, axis), values[axis]))
    carrier = Carrier(rig, _timing_in_scene(rig, channelbag), foreign)
    parent_to_world = carrier.parent_to_world(frames if is_played else [first] * len(frames))

    settings = [[getattr(joint, field.name) for field in fields(joint) if field.repr] for joint in skeleton.joints]
    modifiers = [_modifier_signature(fcurve, first, last) for fcurve in fcurves.values()]
    full_digest = digest(
        repr((first, last, settings, skeleton.delta_scale, list(curves), modifiers, digest_keys(keys))),
        [parent_to_world, *unkeyed.values(), *(joint.rest_to_parent for joint in skeleton.joints)],
    )
    is_cyclic = any(cycles_over(fcurve, first, last) for fcurve in fcurves.values())
    return ActionSnapshot(
        skeleton, (first, last), keys, curves, unkeyed, carrier, parent_to_world, is_cyclic, full_digest
    )


def _foreign_channels(rig: Object) -> dict[Address, float]:
    """The defaults of the transform channels that only other NLA layers animate, and of the object's driven ones."""
    animation, strip = rig.animation_data, edited_strip(rig)
    drivers = [fcurve for fcurve in animation.drivers if not armature.bone_in(fcurve.data_path)] if animation else []
    addresses = set(fcurves_by_address(drivers))
    if strip:
        layers = {*map(channelbag_in, strips.playing_strips(rig)), playing_or_none(rig)} - {None}
        addresses.update(*map(fcurves_by_address, layers))
        addresses -= fcurves_by_address(channelbag_in(strip) or ()).keys()
    return _defaults(addresses)


def _defaults(addresses: Iterable[Address]) -> dict[Address, float]:
    return {address: value for address in addresses if (value := armature.default_value(address)) is not None}


def _timing_in_scene(rig: Object, channelbag: Channelbag) -> strips.StripTiming:
    """The timing of the strip that plays the action, even while the NLA is turned off to work on it alone."""
    if rig.animation_data and not rig.animation_data.use_nla:
        return strips.timing_of(next((s for s in strips.unmuted_strips(rig) if s.action == channelbag.action), None))
    return strips.timing_of(edited_strip(rig))


def fcurves_by_address(fcurves: Iterable[FCurve]) -> dict[Address, FCurve]:
    return {(fcurve.data_path, fcurve.array_index): fcurve for fcurve in fcurves}


def read_all_keys(fcurves: Iterable[FCurve]) -> dict[Address, Keys]:
    return {address: read_keys(fcurve) for address, fcurve in fcurves_by_address(fcurves).items()}


def replace_keys(rig: Object | None, channelbag: Channelbag, keys: Mapping[Address, Keys]) -> None:
    """Give the action these F-curves and no others."""
    fcurves = fcurves_by_address(channelbag)
    for address in fcurves.keys() - keys.keys():
        channelbag.remove_fcurve(fcurves[address])
    for address, new in keys.items():
        group = armature.bone_in(address[0]) or "Object Transforms"
        write_keys(fcurves.get(address) or channelbag.new_fcurve(*address, group), new, NO_KEYS)
    channelbag.tag_update(rig)


def digest_keys(keys: Mapping[Address, Keys]) -> str:
    """A hash of the keys. Stacks store it to detect hand edits, so its inputs are part of the stored format."""
    addresses = sorted(keys)
    return digest(repr(addresses), (array for address in addresses for array in keys[address].shape()))


def is_muted(fcurve: FCurve) -> bool:
    return bool(fcurve.mute or (fcurve.group and fcurve.group.mute))


def _modifier_signature(fcurve: FCurve, first: int, last: int) -> list[object]:
    """Changes when extrapolation or modifiers do. Modifiers have too many settings to list, so the curve is sampled."""
    probes = np.linspace(first, last, 17).tolist() if fcurve.modifiers else []
    return [fcurve.extrapolation, *map(fcurve.evaluate, probes)]


def digest(text: str, arrays: Iterable[np.ndarray]) -> str:
    hashed = hashlib.sha256(text.encode())
    for array in arrays:
        hashed.update(array.tobytes())
    return hashed.hexdigest()[:32]
