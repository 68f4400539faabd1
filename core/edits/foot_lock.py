"""The Foot Lock edit: footskate cleanup."""

from dataclasses import replace

from ..analysis.clip import walks_in_place, with_treadmill_contacts
from ..analysis.ground_velocity import missing_travel
from ..analysis.quality import added_creep
from ..errors import SculptError
from ..footskate.foot_lock import FootLockResult, lock_feet
from ..kinematics.skeleton import Point
from ..model.motion import Motion
from ..schema.kinds import Flag, Number
from ..schema.parameters import parameter
from .edit import Outcome, PartialEdit, Workspace

_MAX_SOLE_THICKNESS = 0.15  # leg lengths
_MAX_CROUCH = 0.08  # leg lengths that the hips may drop without a warning


class FootLock(PartialEdit, key="foot_lock", label="Foot Lock"):
    """Stop the feet sliding and sinking, and keep their roll from heel to toe."""

    move_root: bool = parameter(
        Flag(),
        "Move the Body",
        "Change only the body's travel. Otherwise the steps take up a little of the slide",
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

    @property
    def remedy(self) -> str:
        return "Shorten or delete the footplant there, in the timeline."

    @property
    def fix(self) -> None:
        return None

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        character, joints = motion.character, set(self.joints(motion))
        if not character.legs:
            raise SculptError("No legs were found, so there are no feet to lock. Check that the rig stands upright.")
        legs = [index for index, limb in enumerate(character.limbs) if limb.is_leg and joints.intersection(limb.joints)]
        if not legs:
            raise SculptError("None of the chosen bones is in a leg. Choose a foot, or all bones.")
        floor = None if self.floor is None else self.floor + _sole_thickness(motion)
        locked = self._lock(motion, legs, floor, draft=workspace.draft)
        count = len(locked.motion.footplants)
        facts = [f"{count} footplants are locked. The worst slid by {locked.old_slide:.1%} of a leg."]
        if locked.smoothed:
            facts.append("The hips and legs jittered, and are smoothed.")
        result = replace(
            locked.motion, relocated=motion.relocated or self.move_root or floor is not None or locked.travel > 0
        )
        if floor is not None:
            result = replace(result, floor=motion.floor + self.influence * (floor - motion.floor))
        notes = (self._crouch_note(motion, result, locked.hip_drop),) if locked.hip_drop > _MAX_CROUCH else ()
        slide = locked.new_slide if workspace.draft else max(locked.new_slide, added_creep(motion, result))
        return Outcome(result, notes=notes, slide=slide, facts=tuple(facts))

    def _crouch_note(self, before: Motion, after: Motion, drop: float) -> str:
        old, new = (motion.track([Point(motion.character.root)])[:, 0, 2] for motion in (before, after))
        frame = before.first_frame + int((old - new).argmax())
        return f"The hips drop by up to {drop:.0%} of a leg at frame {frame}, to reach the footplants. {self.remedy}"

    def _lock(self, motion: Motion, legs: list[int], floor: float | None, *, draft: bool) -> FootLockResult:
        """Lock the feet. A clip in place is given its travel meanwhile."""
        in_place = walks_in_place(motion)
        motion = with_treadmill_contacts(motion) if in_place and not motion.contacts else motion
        travel = missing_travel(motion, heading=True) if in_place else None
        moving, weights = travel.apply_to_motion(motion) if travel else motion, self.envelope(motion)
        mode = "changed" if self.move_root else "kept" if in_place else "shared"
        locked = lock_feet(moving, weights, legs=legs, travel=mode, level=self.level, floor=floor, draft=draft)
        if travel and not self.move_root:
            return locked._replace(motion=travel.inverse().apply_to_motion(locked.motion))
        return locked


def _sole_thickness(motion: Motion) -> float:
    """The lowest foot joint's height in the rest pose, or 0 if that pose does not stand on the armature's origin."""
    points = [point for leg in motion.character.legs for point in leg.sole.values()]
    soles = [motion.skeleton.rest_to_armature[point.joint] @ (*point.local, 1) for point in points]
    lowest = min(float(motion.armature_to_world[2] @ sole[:3]) for sole in soles)
    return lowest if 0 < lowest < _MAX_SOLE_THICKNESS * motion.leg_length else 0.0
