"""Reduces the keys of the action that a rig plays."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import Context, FCurve, Object

from ...core.io.fcurves.keys import SAME_TIME, Keys, merge
from ...core.io.fcurves.reduction import reduced_keys
from ...core.kinematics.skeleton import Skeleton
from ...core.math.arrays import Floats, norm
from ..action.keyframes import read_keys, write_keys
from ..action.reading import Address, by_address, read, repeats_whole
from ..action.slots import Track, playing
from ..rig import armature
from . import control_probing

_MARGIN = 0.98  # for Blender's 32 bits
_MOST_ROUNDS, _RUN = 8, 4


class Thinned(NamedTuple):
    before: int
    after: int


def thin_keys(context: Context, rig: Object, tolerance: float, *, evaluated: bool) -> Thinned:
    """No bone moves by more than `tolerance` world units.

    If constraints or drivers move the body, it is `evaluated` in Blender and tried again where it strays.
    """
    track = playing(rig)
    reading, fcurves = read(rig, context.scene, track, {}), by_address(track)
    curves, (first, last) = reading.sample(track), reading.frame_range
    channels = {
        channel
        for channel, curve in reading.curves.items()
        if _is_dense(curve.keys) and _is_all_keys(fcurves[reading.address(channel)], first, last)
    }
    tolerances, frames = np.full(last + 1 - first, _MARGIN * tolerance), range(first, last + 1)
    wanted = _deforming_ends(context, rig, reading.skeleton, frames) if evaluated else None
    original, kept = {at: reading.keys[at] for at in map(reading.address, channels)}, False
    try:
        for _ in range(_MOST_ROUNDS):
            thinned = dict(original)
            for channel, keys in reduced_keys(curves, reading.parent_to_world, channels, tolerances).items():
                old = original[reading.address(channel)]
                beyond = old.take((old.times < first - SAME_TIME) | (old.times > last + SAME_TIME))
                thinned[reading.address(channel)] = merge([beyond, keys])
            _write(rig, track, thinned)
            strays = 0 * tolerances
            if wanted is not None:
                strays = norm(_deforming_ends(context, rig, reading.skeleton, frames) - wanted).max(axis=1)
            if kept := bool(strays.max() <= tolerance):
                break
            tolerances = np.where(
                strays > tolerance, tolerances * 0.4 * tolerance / np.maximum(strays, tolerance), tolerances
            )
    finally:
        if not kept:
            _write(rig, track, original)
    return Thinned(sum(map(len, reading.keys.values())), sum(len(fcurve.keyframe_points) for fcurve in track))


def _is_dense(keys: Keys) -> bool:
    """Keys that an animator set stay as they are. Those are seldom on several frames running."""
    return bool((keys.times[_RUN:] - keys.times[:-_RUN] < _RUN + 0.5).any())


def _is_all_keys(fcurve: FCurve, first: int, last: int) -> bool:
    """Whether the curve, on these frames, is no more than its keys there."""
    modifiers = [modifier for modifier in fcurve.modifiers if not modifier.mute]
    if not modifiers and fcurve.extrapolation == "CONSTANT":
        return True
    return len(modifiers) == 1 and repeats_whole(fcurve, first, last)


def _write(rig: Object, track: Track, keys: Mapping[Address, Keys]) -> None:
    fcurves = by_address(track)
    for address, own in keys.items():
        write_keys(fcurves[address], own, read_keys(fcurves[address]))
    track.show_changes(rig)


def _deforming_ends(context: Context, rig: Object, skeleton: Skeleton, frames: range) -> Floats:
    """(frames, points, 3): heads and tails in the world."""
    joints = control_probing.deforming_joints(rig, skeleton)
    lengths = np.array([skeleton[joint].length for joint in joints])[:, None]
    poses = np.array([armature.evaluated_bones(rig, skeleton)[joints] for _ in armature.visit(context.scene, frames)])
    return np.concatenate([poses[..., :3, 3], poses[..., :3, 3] + lengths * poses[..., :3, 1]], axis=1)
