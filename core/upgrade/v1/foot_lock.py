"""Frozen. Version 1's Foot Lock solve. It lowers the hips, and handles are found where they are lowest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.flights import find_flights
from ...analysis.support import clearance
from ...errors import SculptError
from ...kinematics.poser import Poser
from ...math import rotations
from ...math.arrays import UP, Floats, interpolate, norm, smoothstep
from ...math.envelopes import upper_envelope
from ...math.filters import gaussian_smooth
from ...model.motion import Motion
from .ground_levels import Version1Levels, find_ground_levels
from .leg_ik import Version1LegIK
from .pinned_foot import Version1Foot, planted_feet
from .sliding_contacts import running_median

_MAX_MEDIAN_SLIDE = 0.5  # leg lengths in one footplant
_BODY_SMOOTHING_SECONDS = 0.15  # of the body's horizontal correction; twice this for the vertical
_SUPPORT_SECONDS = 0.08  # a foot still bears weight for this long either side of its plant
_HIP_DROP_GAIN = 1.5  # times the drop needed to reach
_MAX_HIP_DROP = 0.4  # leg lengths
_HIP_DROP_ACCELERATION = 1.5  # leg lengths a second squared


def lock_feet(
    motion: Motion,
    weights: Floats,
    *,
    joints: Sequence[int] | None = None,
    move_root: bool = False,
    level: bool = True,
    floor: float | None = None,
) -> Motion:
    """Pins the legs that hold any of `joints`, faded by `weights` (frames,). `floor` is in world units."""
    feet = [foot for foot in planted_feet(motion) if joints is None or set(joints) & set(foot.limb.joints)]
    slides = [norm(foot.slips[rows.start : rows.stop - 1].sum(axis=0)) for foot in feet for rows in foot.spans]
    if not feet or (not move_root and np.median(slides) > _MAX_MEDIAN_SLIDE):
        raise SculptError("Version 1 could not lock these feet.")
    levels = find_ground_levels(feet, None if floor is None else floor / motion.leg_length, level=level)
    body = _body_offsets(feet, levels, motion.fps) * (move_root, move_root, 1)
    body[1:, :2] = np.cumsum(np.diff(body[:, :2], axis=0) * weights[1:, None], axis=0)
    body[:, 2] *= weights

    toes = [foot.limb.toe.joint for foot in feet if foot.limb.toe and foot.limb.toe.joint != foot.limb.foot]
    poser = Poser(motion, [*toes, *(foot.limb.foot for foot in feet)])
    ik, toe_axes = Version1LegIK(poser, [foot.limb for foot in feet], motion.fps), poser.axes(toes)
    per_foot = [_ik_targets(motion, poser, foot, levels[foot], body, weights) for foot in feet]
    targets, axes = (np.stack(field, axis=1) for field in zip(*per_foot, strict=True))
    poser.translate(motion.character.root, body * motion.leg_length)
    drop = _hip_drop(motion, feet, ik.excess_height(targets) / motion.leg_length)
    poser.translate(motion.character.root, -drop[:, None] * motion.leg_length * UP)
    ik.solve(
        targets,
        np.stack([foot.planted for foot in feet], axis=1),
        np.stack([clearance(motion, foot.index) for foot in feet], axis=1),
    )
    poser.orient(ik.ends, axes)
    if toes:
        poser.orient(toes, toe_axes)
    return replace(motion, channels=poser.channels)


def _body_offsets(feet: Sequence[Version1Foot], levels: dict[Version1Foot, Version1Levels], fps: float) -> Floats:
    """(frames, 3): the smooth translation of the whole body that would remove most of the slide and the sinking."""
    count, smoothing = len(feet[0].planted), _BODY_SMOOTHING_SECONDS * fps
    planted = np.array([foot.planted[1:] & foot.planted[:-1] for foot in feet])
    rows = np.flatnonzero(planted.any(axis=0))
    if not len(rows):
        return np.zeros((count, 3))
    slips = np.array([foot.slips for foot in feet]) * planted[..., None]
    mean_slips = running_median(slips.sum(axis=0)[rows] / planted.sum(axis=0)[rows, None], fps)
    velocities = gaussian_smooth(interpolate(np.arange(count - 1), rows, mean_slips), smoothing, "reflect")
    offsets = -np.concatenate([np.zeros((1, 3)), np.cumsum(velocities, axis=0)])

    middles = np.array([(span.start + span.stop - 1) / 2 for foot in feet for span in foot.spans])
    order, lifts = np.argsort(middles), np.concatenate([levels[foot].lifts for foot in feet])
    offsets[:, 2] = gaussian_smooth(np.interp(np.arange(count), middles[order], lifts[order]), 2 * smoothing)
    return offsets


def _ik_targets(
    motion: Motion, poser: Poser, foot: Version1Foot, levels: Version1Levels, body: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The world positions (frames, 3) and axes (frames, 3, 3) for a leg's end, given the `body`'s offsets."""
    offsets = body + weights[:, None] * (foot.ankle_offsets(levels.lifts, levels.heights, body) - body)
    rotation = rotations.to_matrix(rotations.from_vector(weights[:, None] * foot.rotation_offsets))
    # On an animal the IK chain ends at the hock, which moves rigidly with the paw.
    ankle_to_end = poser.heads([foot.limb.end])[:, 0] / motion.leg_length - foot.positions[:, 0]
    positions = foot.positions[:, 0] + offsets + np.einsum("fij,fj->fi", rotation, ankle_to_end)
    return positions * motion.leg_length, rotation @ poser.axes([foot.limb.end])[:, 0]


def _hip_drop(motion: Motion, feet: Sequence[Version1Foot], excess_heights: Floats) -> Floats:
    """(frames,): a smooth drop that covers the `excess_heights` (frames, feet) of the feet that bear weight."""
    flying, leaping = np.zeros((2, len(motion)), bool)
    for flight in find_flights(motion):
        rows = motion.rows(flight.start, flight.end)
        flying[rows], leaping[rows] = True, flight.is_leap(motion.fps)
    seconds = np.stack([foot.seconds_from_plant for foot in feet], axis=1)
    support = (1 - smoothstep(seconds / _SUPPORT_SECONDS)) * ((seconds == 0) | ~flying[:, None])
    needed = np.minimum(_HIP_DROP_GAIN * (excess_heights * support).max(axis=1), _MAX_HIP_DROP)
    drop = upper_envelope(needed, _HIP_DROP_ACCELERATION, motion.fps)
    grounded = np.flatnonzero((seconds == 0).any(axis=1) | ~leaping)
    return np.interp(np.arange(len(drop)), grounded, drop[grounded])
