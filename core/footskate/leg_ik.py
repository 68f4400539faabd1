"""The hips come down as far as they must, and the limbs reach their aims."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, norm, smoothstep
from ..math.envelopes import upper_envelope
from ..model.motion import Motion

GRIP_SECONDS = 0.08  # a foot still bears weight for this long either side of its plant
_DEEPEST = 0.4  # leg lengths
_SINKING = 1.5  # leg lengths a second squared


class IkTargets(NamedTuple):
    """Where the ends of limbs are to be. Each field is (frames, limbs, ...), or for one limb (frames, ...)."""

    places: Floats
    axes: Floats  # (3, 3) for each, in the world
    twists: Floats  # radians about Z by which the end has turned and the body has not
    holds: Floats  # 1 where the aim counts, and 0 where the limb is left as it is
    clearance: Floats
    seconds_up: Floats  # from the nearest plant

    @staticmethod
    def stacked(each: Sequence["IkTargets"]) -> "IkTargets":
        return IkTargets._make(np.stack(field, axis=1) for field in zip(*each, strict=True))


def plant_with_ik(
    poser: Poser, limbs: TwoBoneIK, aims: IkTargets, motion: Motion, flying: Bools, leaping: Bools, margin: float
) -> tuple[Floats, float]:
    """Returns the hips' drop (frames,), and the farthest that a planted foot is off.

    A longer step swings the knee faster, so the hips drop `margin` times as far as the legs need.
    """
    leg = motion.anatomy.leg_length
    targets, planted = aims.places * leg, aims.seconds_up == 0
    grip = (1 - smoothstep(aims.seconds_up / GRIP_SECONDS)) * (planted | ~flying[:, None])
    needed = (limbs.excess_height(targets) * grip).max(axis=1) / leg
    drop = upper_envelope(np.minimum(margin * needed, _DEEPEST), _SINKING, motion.fps)
    # Through a leap the drop is a straight line, which leaves gravity alone.
    if len(grounded := np.flatnonzero(planted.any(axis=1) | ~leaping)):
        drop = np.interp(np.arange(len(drop)), grounded, drop[grounded])
    poser.translate(motion.anatomy.root, -drop[:, None] * leg * UP)
    return drop, reach_targets(poser, limbs, aims, leg)


def reach_targets(poser: Poser, limbs: TwoBoneIK, aims: IkTargets, leg: float) -> float:
    """The limbs alone go to their aims. Returns the farthest that a planted foot is off, in leg lengths."""
    targets, planted = aims.places * leg, aims.seconds_up == 0
    holds, places, axes = np.clip(aims.holds, 0, 1)[..., None], poser.heads(limbs.ends), poser.axes(limbs.ends)
    to_aims = rotations.between_axes(axes, aims.axes)
    limbs.reach(places + holds * (targets - places), holds[..., 0] * aims.twists, planted, aims.clearance)
    poser.orient(limbs.ends, rotations.to_matrix(rotations.from_vector(holds * to_aims)) @ axes)
    return float(norm(poser.heads(limbs.ends) - targets)[planted].max(initial=0.0)) / leg
