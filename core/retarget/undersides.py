"""The underside of a foot, or of a hand that bears weight: its skin or, if it has none, a few spheres."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point, Skeleton
from ..math.arrays import Bools, Floats, norm, runs
from ..model.motion import Motion
from .neutral_pose import neutral_axes, reference_pose
from .outline import Outline

MIN_STAIR_HEIGHT = 0.07
"""In leg lengths. A footplant that is nearer the floor is on it."""

_FLOOR_PERCENTILE = 25.0  # of the footplants' heights


class Underside(NamedTuple):
    """On every frame, in world space and in the unit that was asked for."""

    ankle: Floats  # (frames, 3)
    toe: Floats
    tip: Floats
    heights: Floats  # (frames,): of the lowest point but for the toes, which bend whether or not the rig shows it
    lowest: Floats  # with the toes
    down: Bools  # (frames, 2): the heel's and the toe's contacts

    @property
    def planted(self) -> Bools:
        return np.asarray(self.down.any(axis=1))

    def plant_heights(self) -> Floats:
        return np.array([np.median(self.heights[first : last + 1]) for first, last in runs(self.planted)])


class FootShape:
    """`normal` (3,) points up from the sole, in the foot's space. A hand has neither that nor a `toe_joint`."""

    def __init__(self, motion: Motion, index: int, outline: Outline) -> None:
        character, self.index = motion.character, index
        self.limb = limb = character.limbs[index]
        self.normal, self.toe_joint = neutral_axes(motion)[limb.foot][2], None
        ankle, sole = Point(limb.foot), dict(zip(character.legs, character.soles, strict=False)).get(limb)
        if sole:
            toe, pose = limb.toe or sole.ball, reference_pose(motion)
            self.toe_joint = None if toe.joint == limb.foot else toe.joint
            # Where the toes bend, the foot rests on the flesh below their joint.
            thickness = max(float((pose.locate(toe) - pose.locate(sole.ball)) @ pose.axes[limb.foot] @ self.normal), 0)
            spheres = {sole.heel: 0.0, sole.ball: 0.0} | ({toe: thickness / pose.scale} if self.toe_joint else {})
            self._landmarks = [ankle, toe, sole.tip]
        else:
            capsules = (capsule for capsule in character.capsules if capsule.joint == limb.foot)
            spheres = {Point(c.joint, end): c.radius for c in capsules for end in (c.start, c.end)} or {ankle: 0.0}
            self._landmarks = [ankle, ankle, max(spheres, key=lambda point: norm(np.array(point.local)))]
        self._centres, self._radii = list(spheres), np.array(list(spheres.values())) / character.leg_length
        self._skin = outline.take(skin_of_foot(outline, motion.skeleton, limb))
        self._is_toe = self._skin.below(motion.skeleton, self.toe_joint or -1)

    def underside(self, motion: Motion, unit: float) -> Underside:
        """`motion` is any of this character's, and `unit` a length in world units."""
        points = motion.track([*self._landmarks, *self._centres]) / unit
        heights = (points[:, 3:, 2] - self._radii * motion.leg_length / unit).min(axis=1)
        lowest = np.minimum(heights, points[:, 2, 2])
        if not self._is_toe.all():
            skin = self._skin.heights(motion) / unit
            lowest, at_toe = skin.min(axis=1), points[:, -1, 2] - self._radii[-1] * motion.leg_length / unit
            heights = np.minimum(skin[:, ~self._is_toe].min(axis=1), at_toe if self.toe_joint else np.inf)
        return Underside(
            points[:, 0], points[:, 1], points[:, 2], heights, lowest, contact_flags(motion)[:, self.index] > 0
        )


def skin_of_foot(outline: Outline, skeleton: Skeleton, limb: Limb) -> Bools:
    """(vertices,): those of the foot or hand, and of a shin's lower half, to which a heel is often weighted."""
    knee, ankle = (norm(outline.positions - skeleton.rest_to_armature[j, :3, 3]) for j in (limb.middle, limb.foot))
    return outline.below(skeleton, limb.foot) | (outline.below(skeleton, limb.middle) & (ankle < knee) & limb.is_leg)


def leg_undersides(motion: Motion, unit: float) -> list[Underside]:
    """By the soles alone."""
    legs = (index for index, limb in enumerate(motion.character.limbs) if limb.is_leg)
    return [FootShape(motion, index, Outline()).underside(motion, unit) for index in legs]


def floor_height(feet: Sequence[Underside]) -> float | None:
    """The level of the lowest ground that the feet stand on, or None if they never stand."""
    heights = np.concatenate([np.empty(0), *(foot.plant_heights() for foot in feet)])
    if not len(heights):
        return None
    low = np.percentile(heights, _FLOOR_PERCENTILE, method="lower")
    return float(np.median(heights[np.abs(heights - low) < MIN_STAIR_HEIGHT]))
