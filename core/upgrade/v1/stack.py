"""Runs edits as version 1 did, wherever one of them detected contacts, added travel or locked feet."""

from dataclasses import replace

import numpy as np

from ...analysis.jitter import jitter_smoothing_frames, remove_jitter
from ...edits.constraints.edit import Constraints
from ...edits.edit import Edit, Outcome, Workspace
from ...edits.foot_lock import FootLock
from ...edits.loop import Loop
from ...edits.path import Path
from ...edits.root_motion import RootMotion
from ...edits.stack import Stack, Step
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, to_plane
from ...model.contacts import apply_corrections
from ...model.cycle import middle_cycle, unroll_cycle
from ...model.motion import Motion
from ...model.planar_transform import PlanarTransform
from ...model.scenery import Polyline
from ...solver.goals import SolveScope
from .follow_curve import cover_curve
from .foot_lock import lock_feet
from .loop import Version1Loop
from .sliding_contacts import sliding_contacts
from .travel import lacks_travel, missing_travel, walks_in_place, with_travel

_MAX_SOLE_THICKNESS = 0.15  # leg lengths


class Version1Stack(Stack):
    def _evaluate(self, index: int, edit: Edit, motion: Motion, draft: bool) -> Step:
        kind = _VERSION_1_EDITS.get(type(edit))
        old = kind(**{item.name: getattr(edit, item.name) for item in edit.parameters()}) if kind else edit
        return replace(super()._evaluate(index, old, motion, draft), edit=edit)


class Version1Constraints(Constraints):
    def _scope(self, motion: Motion) -> SolveScope:
        return replace(super()._scope(motion), natural=False)


class Version1Path(Path):
    def _travelling(self, motion: Motion, curve: Polyline | None, workspace: Workspace) -> Motion:
        if curve:
            return cover_curve(curve, motion, repeat=self.repeat)
        return with_travel(motion) if walks_in_place(motion) else motion


class Version1RootMotion(RootMotion):
    """Added travel stays on the hips. Which bone carries it makes no difference to the body."""

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if self.mode != "add" or not motion.character.legs:
            return super().apply(motion, workspace)
        self._travel_joint(motion)  # raises if the chosen bone cannot carry the body
        if not lacks_travel(motion):
            return Outcome(motion)
        return Outcome(with_travel(motion, heading=self.heading, lock=self.keep_contacts))


class Version1FootLock(FootLock):
    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not motion.character.legs:
            return Outcome(motion)
        travel = missing_travel(motion, heading=True) if walks_in_place(motion) else None
        moving = travel.apply_to_motion(motion) if travel else motion
        unrolled = unroll_cycle(moving)
        weights = np.resize(self.envelope(motion)[: motion.period], len(unrolled))
        if not (travel and motion.contacts):
            unrolled = _smoothed_with_sliding_contacts(unrolled, weights)
        floor = None if self.floor is None else self.floor + _sole_thickness(motion)
        locked = lock_feet(
            unrolled, weights, joints=self.joints(motion), move_root=self.move_root, level=self.level, floor=floor
        )
        result = middle_cycle(locked, moving)
        if self.move_root:  # a loop's root has drifted over the first cycle, so put its start back
            old, new = (to_plane(clip.track([Point(clip.character.root)], slice(1))[:, 0]) for clip in (motion, result))
            travel = PlanarTransform(np.zeros(1), new - old)
        result = travel.inverse().apply_to_motion(result) if travel else result
        if floor is not None:
            result = replace(result, floor=motion.floor + self.influence * (floor - motion.floor))
        return Outcome(replace(result, relocated=motion.relocated or self.move_root or floor is not None))


_VERSION_1_EDITS: dict[type[Edit], type[Edit]] = {
    Constraints: Version1Constraints,
    Loop: Version1Loop,
    Path: Version1Path,
    RootMotion: Version1RootMotion,
    FootLock: Version1FootLock,
}


def _smoothed_with_sliding_contacts(motion: Motion, weights: Floats) -> Motion:
    """Foot Lock had a detector of its own, whose contacts the edits below it were given."""
    smoothing = jitter_smoothing_frames(motion)
    feet = sliding_contacts(remove_jitter(motion, smoothing, np.ones(len(motion))), round(smoothing))
    hands = [contact for contact in motion.contacts if not motion.character.limbs[contact.limb].is_leg]
    contacts = apply_corrections([*feet, *hands], motion.corrections, motion.character)
    return replace(remove_jitter(motion, smoothing, weights), contacts=contacts)


def _sole_thickness(motion: Motion) -> float:
    """The lowest foot joint's height in the rest pose, or 0 if that pose does not stand on the armature's origin."""
    points = [point for leg in motion.character.legs for point in leg.sole.values()]
    soles = [motion.skeleton.rest_to_armature[point.joint] @ (*point.local, 1) for point in points]
    lowest = min(float(motion.armature_to_world[2] @ sole[:3]) for sole in soles)
    return lowest if 0 < lowest < _MAX_SOLE_THICKNESS * motion.leg_length else 0.0
