"""Reduces the keys of the action that a rig plays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from bpy.types import Context, FCurve, Object

from ...core.io.fcurves.keys import SAME_TIME, Keys, merge
from ...core.io.fcurves.reduction import reduced_keys
from ...core.kinematics.skeleton import Skeleton
from ...core.math.arrays import Floats, norm
from ..action.cycles import cycles_over
from ..action.keyframes import read_keys, write_keys
from ..action.reading import fcurves_by_address, read_snapshot
from ..action.slots import Channelbag, playing
from ..rig.armature import Address, deforming_joints, evaluated_world_pose, step_through_frames


@dataclass(frozen=True)
class ActionReductionTuning:
    """Tuning of `reduce_keys`."""

    margin: float = 0.98  # fraction of the tolerance to aim for; the rest allows for Blender's 32-bit rounding
    max_attempts: int = 8  # if all fail, the original keys stay
    tightening: float = 0.4  # a failed frame's tolerance is divided by its overshoot ratio, then scaled by this
    dense_run: int = 4  # an F-curve is dense if it has this many successive key intervals of about one frame


TUNING = ActionReductionTuning()


class KeyCounts(NamedTuple):
    before: int
    after: int


def reduce_keys(context: Context, rig: Object, tolerance: float, *, through_controls: bool) -> KeyCounts:
    """Remove keys from dense F-curves, moving no bone by more than `tolerance` world units.

    With `through_controls`, Blender evaluates the result, and frames that are too far off are tried again more tightly.
    """
    channelbag = playing(rig)
    snapshot, fcurves = read_snapshot(rig, channelbag, {}), fcurves_by_address(channelbag)
    curves, (first, last) = snapshot.sample(channelbag), snapshot.frame_range
    dense = (channel for channel, curve in snapshot.curves.items() if _is_dense(curve.keys))
    channels = {channel for channel in dense if _depends_only_on_keys(fcurves[snapshot.address(channel)], first, last)}
    tolerances, frames = np.full(last + 1 - first, TUNING.margin * tolerance), range(first, last + 1)
    reference = _heads_and_tails(context, rig, snapshot.skeleton, frames) if through_controls else None
    original, accepted = {address: snapshot.keys[address] for address in map(snapshot.address, channels)}, False
    try:
        for _ in range(TUNING.max_attempts):
            reduced = dict(original)
            for channel, keys in reduced_keys(curves, snapshot.parent_to_world, channels, tolerances).items():
                old = original[snapshot.address(channel)]
                outside = old.take((old.times < first - SAME_TIME) | (old.times > last + SAME_TIME))
                reduced[snapshot.address(channel)] = merge([outside, keys])
            _write(rig, channelbag, reduced)
            errors = np.zeros_like(tolerances)
            if reference is not None:
                errors = norm(_heads_and_tails(context, rig, snapshot.skeleton, frames) - reference).max(axis=1)
            if accepted := bool(errors.max() <= tolerance):
                break
            tighter = tolerances * TUNING.tightening * tolerance / np.maximum(errors, tolerance)
            tolerances = np.where(errors > tolerance, tighter, tolerances)
    finally:
        if not accepted:
            _write(rig, channelbag, original)
    return KeyCounts(sum(map(len, snapshot.keys.values())), sum(len(fcurve.keyframe_points) for fcurve in channelbag))


def _is_dense(keys: Keys) -> bool:
    """Tells baked keys from an animator's, which are seldom on several successive frames and must stay."""
    run = TUNING.dense_run
    return bool((keys.times[run:] - keys.times[:-run] < run + 0.5).any())


def _depends_only_on_keys(fcurve: FCurve, first: int, last: int) -> bool:
    """Whether neither modifiers nor extrapolation shape the F-curve on the frames `first` to `last`."""
    modifiers = [modifier for modifier in fcurve.modifiers if not modifier.mute]
    if not modifiers and fcurve.extrapolation == "CONSTANT":
        return True
    return len(modifiers) == 1 and cycles_over(fcurve, first, last) and round(fcurve.range()[1]) == last


def _write(rig: Object, channelbag: Channelbag, keys_by_address: Mapping[Address, Keys]) -> None:
    fcurves = fcurves_by_address(channelbag)
    for address, keys in keys_by_address.items():
        write_keys(fcurves[address], keys, read_keys(fcurves[address]))
    channelbag.tag_update(rig)


def _heads_and_tails(context: Context, rig: Object, skeleton: Skeleton, frames: range) -> Floats:
    """World positions of the deform bones' heads and tails, (frames, points, 3)."""
    joints = deforming_joints(rig, skeleton)
    lengths = np.array([skeleton[joint].length for joint in joints])[:, None]
    poses = np.array([evaluated_world_pose(rig, skeleton)[joints] for _ in step_through_frames(context.scene, frames)])
    return np.concatenate([poses[..., :3, 3], poses[..., :3, 3] + lengths * poses[..., :3, 1]], axis=1)
