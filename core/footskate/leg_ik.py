"""Plants feet with two-bone IK, after lowering the hips as far as the legs need to reach."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, norm, smoothstep
from ..math.envelopes import upper_envelope
from ..model.motion import Motion

SUPPORT_SECONDS = 0.08  # a foot still bears weight for this long either side of its plant
_MAX_HIP_DROP = 0.4  # leg lengths
_HIP_DROP_ACCELERATION = 1.5  # leg lengths a second squared


class IkTargets(NamedTuple):
    """Targets for the ends of limbs. Each field is (frames, limbs, ...), or (frames, ...) for one limb."""

    positions: Floats  # world positions, in leg lengths
    axes: Floats  # world orientations, (3, 3) each
    twists: Floats  # radians about Z by which the end has rotated relative to the body
    weights: Floats  # 1 to reach the target, 0 to leave the limb as it is
    clearance: Floats  # height above the ground, in leg lengths
    seconds_from_plant: Floats  # time from the nearest footplant; 0 while planted

    @staticmethod
    def stacked(per_limb: Sequence["IkTargets"]) -> "IkTargets":
        return IkTargets._make(np.stack(field, axis=1) for field in zip(*per_limb, strict=True))


def plant_with_ik(
    poser: Poser, ik: TwoBoneIK, targets: IkTargets, motion: Motion, flying: Bools, leaping: Bools, drop_gain: float
) -> tuple[Floats, float]:
    """Poses `poser`. Returns the hips' drop (frames,) and the largest error of a planted foot, in leg lengths.

    A longer step swings the knee faster, so the hips drop `drop_gain` times as far as the legs need.
    """
    leg_length, planted = motion.leg_length, targets.seconds_from_plant == 0
    support = (1 - smoothstep(targets.seconds_from_plant / SUPPORT_SECONDS)) * (planted | ~flying[:, None])
    needed = (ik.excess_height(targets.positions * leg_length) * support).max(axis=1) / leg_length
    drop = upper_envelope(np.minimum(drop_gain * needed, _MAX_HIP_DROP), _HIP_DROP_ACCELERATION, motion.fps)
    # The drop is linear through a leap, so that it adds no acceleration to the ballistic arc.
    if len(grounded := np.flatnonzero(planted.any(axis=1) | ~leaping)):
        drop = np.interp(np.arange(len(drop)), grounded, drop[grounded])
    poser.translate(motion.character.root, -drop[:, None] * leg_length * UP)
    return drop, reach_targets(poser, ik, targets, leg_length)


def reach_targets(poser: Poser, ik: TwoBoneIK, targets: IkTargets, leg_length: float) -> float:
    """Poses the limbs only, not the hips. Returns the largest error of a planted foot, in leg lengths."""
    goals, planted = targets.positions * leg_length, targets.seconds_from_plant == 0
    weights, positions, axes = np.clip(targets.weights, 0, 1)[..., None], poser.heads(ik.ends), poser.axes(ik.ends)
    rotation_errors = rotations.between_axes(axes, targets.axes)
    ik.solve(positions + weights * (goals - positions), weights[..., 0] * targets.twists, planted, targets.clearance)
    poser.orient(ik.ends, rotations.to_matrix(rotations.from_vector(weights * rotation_errors)) @ axes)
    return float(norm(poser.heads(ik.ends) - goals)[planted].max(initial=0.0)) / leg_length
