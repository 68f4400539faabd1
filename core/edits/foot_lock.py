"""The foot lock edit."""

from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..analysis.ground_velocity import missing_travel
from ..analysis.quality import knee_pop_notes, slide_notes
from ..errors import SculptError
from ..footskate.foot_lock import Locked, lock_feet
from ..kinematics.skeleton import Point
from ..math.arrays import to_plane
from ..model.cycle import middle_cycle, unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from ..schema.kinds import Flag, Number
from ..schema.parameters import parameter
from .edit import Outcome, PartialEdit, Workspace

_THICKEST_SOLE, _DEEP_CROUCH = 0.15, 0.12  # leg lengths


class FootLock(PartialEdit, key="foot_lock", label="Foot Lock"):
    """Stop the feet sliding and sinking, and keep their roll from heel to toe."""

    move_root: bool = parameter(
        Flag(),
        "Move the Body",
        "Change the body's travel to suit the feet, and not the steps to suit its travel",
        False,
    )
    level: bool = parameter(
        Flag(), "Level the Ground", "Put footplants that are at about one height at exactly one", True
    )
    floor: float | None = parameter(
        Number(-1e6, 1e6, "Blender units"),
        "Floor Height",
        "The floor to stand on. If unset, where the clip has it",
        None,
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        anatomy, joints = motion.anatomy, set(self.joints(motion))
        if not anatomy.legs:
            raise SculptError("No legs were found, so there are no feet to lock. Check that the rig stands upright.")
        legs = [index for index, limb in enumerate(anatomy.limbs) if limb.is_leg and joints.intersection(limb.joints)]
        if not legs:
            raise SculptError("None of the chosen bones is in a leg. Choose a foot, or all bones.")
        floor = None if self.floor is None else self.floor + _sole_thickness(motion)
        locked = self._locked(motion, legs, floor)
        facts = [
            f"{len(locked.motion.footplants)} footplants are locked. The worst slid by {locked.before:.1%} of a leg."
        ]
        facts += ["The hips and legs jittered, and are smoothed."] * locked.smoothed
        result = replace(locked.motion, relocated=motion.relocated or self.move_root or floor is not None)
        if floor is not None:
            result = replace(
                result, anatomy=replace(anatomy, floor=anatomy.floor + self.influence * (floor - anatomy.floor))
            )
        remedy = "Shorten the footplant there, under Footplants." if self.move_root else "Turn on Move the Body."
        notes = slide_notes(locked.after, remedy) + knee_pop_notes(motion, result, remedy)
        if locked.crouch > _DEEP_CROUCH:
            notes += (f"The hips drop by up to {locked.crouch:.0%} of a leg to reach the footplants. {remedy}",)
        return Outcome(result, notes=notes, slide=locked.after, facts=tuple(facts))

    def _locked(self, motion: Motion, legs: list[int], floor: float | None) -> Locked:
        """A clip in place is locked to its moving ground, and a loop as the middle one of three laps."""
        in_place = walks_in_place(motion)
        travel = missing_travel(motion, heading=True) if in_place else None
        moving, shares = travel.apply_to_motion(motion) if travel else motion, self.envelope(motion)
        whole = unroll_cycle(moving)
        if motion.period:
            shares = shares[np.arange(len(whole)) % motion.period]
        locked = lock_feet(
            whole,
            shares,
            legs=legs,
            move_root=self.move_root,
            level=self.level,
            floor=floor,
            as_found=in_place and bool(motion.contacts),
        )
        result = middle_cycle(locked.motion, moving)
        if self.move_root:  # a loop has gone a lap by now
            start, now = (to_plane(own.track([Point(own.anatomy.root)], slice(1))[:, 0]) for own in (motion, result))
            travel = PlanarTransform(np.zeros(1), now - start)
        return locked._replace(motion=travel.inverse().apply_to_motion(result) if travel else result)


def _sole_thickness(motion: Motion) -> float:
    """How far above the ground the lowest foot joint is, if the rest pose stands on the armature's origin."""
    skeleton, anatomy = motion.skeleton, motion.anatomy
    soles = [
        skeleton.rest_to_armature[point.joint] @ (*point.local, 1)
        for leg in anatomy.legs
        for point in leg.sole.values()
    ]
    lowest = min(float(motion.placement[2] @ sole[:3]) for sole in soles)
    return lowest if 0 < lowest < _THICKEST_SOLE * anatomy.leg_length else 0.0
