"""The bone for each role, such as "left foot", and the body's right, forward and up axes."""

from functools import cached_property

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, cross, dot, rotate_z, unit
from ..model.anatomy import hind_legs
from ..model.motion import Motion
from ..model.root_trajectory import root_trajectory

_PARTS = {"leg": ("thigh", "knee", "foot", "toe"), "arm": ("shoulder", "elbow", "hand")}
SIDES = ("left", "right")
ROLES = ("hips", "chest", "head", *(f"{side} {part}" for parts in _PARTS.values() for part in parts for side in SIDES))


class BodyRoles:
    """Roles come from the anatomy, never from bone names. A quadruped's forelegs count as its arms."""

    def __init__(self, motion: Motion) -> None:
        self.motion, anatomy = motion, motion.anatomy
        hind = hind_legs(motion.skeleton, anatomy.limbs)
        fore = sorted((limb for limb in anatomy.limbs if limb not in hind), key=lambda limb: -limb.length)[:2]
        self.limbs: dict[tuple[str, str], Limb] = {}
        self._rights: Floats = np.tile([1.0, 0.0, 0.0], (len(motion), 1))
        if len(hind) != 2:
            return
        across = self._across(hind)
        sign = -1 if dot(cross(UP, across), self._forwards(hind, fore)).mean() < 0 else 1
        # The hip line gives the mean right direction relative to the root's heading, which then rotates it.
        heading = root_trajectory(motion).heading
        local_right = unit(rotate_z(sign * across * (1, 1, 0), -heading).mean(axis=0))
        self._rights = rotate_z(np.tile(local_right, (len(motion), 1)), heading)
        for kind, pair in (("leg", hind), ("arm", fore)):
            if len(pair) == 2:
                ordered = pair if dot(self._across(pair), sign * across).mean() > 0 else pair[::-1]
                self.limbs |= {(side, kind): limb for side, limb in zip(SIDES, ordered, strict=True)}

    @cached_property
    def roles(self) -> dict[str, int]:
        """The joint of each role that this body has."""
        skeleton, anatomy = self.motion.skeleton, self.motion.anatomy
        arm = self.limbs.get(("left", "arm"))
        found = {"hips": anatomy.root, "chest": arm and skeleton[arm.joints[0]].parent, "head": anatomy.head}
        for (side, kind), limb in self.limbs.items():
            toe = limb.toe.joint if limb.toe and limb.toe.joint != limb.foot else None
            joints = zip(_PARTS[kind], (limb.upper, limb.middle, limb.foot, toe), strict=False)
            found |= {f"{side} {part}": joint for part, joint in joints}
        return {role: joint for role, joint in found.items() if joint}  # joint 0 is the object, not a bone

    def space(self, frame: int) -> tuple[Floats, Floats]:
        """Body space: its origin (3,) on the ground under the hips, and rows right, forward and up, a leg long."""
        motion = self.motion
        frame = min(max(frame, motion.first_frame), motion.last_frame)
        right, hips = self._rights[motion.row(frame)], motion.position(Point(motion.anatomy.root), frame)
        right = right if right.any() else np.eye(3)[0]
        axes = np.array([right, cross(UP, right), UP])
        return np.append(hips[:2], motion.anatomy.ground), motion.anatomy.leg_length * axes

    def _across(self, pair: list[Limb]) -> Floats:
        """(frames, 3): from the top of the first limb to that of the second."""
        return np.diff(self.motion.track([Point(limb.upper) for limb in pair]), axis=1)[:, 0]

    def _forwards(self, hind: list[Limb], fore: list[Limb]) -> Floats:
        """(frames, 3): the rough facing direction, from where knees and toes point and where the forelegs are."""
        forwards = np.zeros((len(self.motion), 3))
        for leg in hind:
            points = [Point(leg.upper), Point(leg.middle), Point(leg.end), Point(leg.foot), leg.toe or Point(leg.foot)]
            hip, knee, ankle, heel, toe = self.motion.track(points).swapaxes(0, 1)
            forwards += knee - (hip + ankle) / 2 + toe - heel
            for limb in (limb for limb in fore if limb.is_leg):
                forwards += self.motion.track([Point(limb.upper)])[:, 0] - hip
        return forwards
