"""The root motion edit."""

from dataclasses import replace

import numpy as np

from ..errors import SculptError, listed
from ..kinematics.skeleton import OBJECT
from ..locomotion.add_travel import lacks_travel, with_travel
from ..locomotion.root_motion import ground_trajectory, redistribute_travel, root_bone
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from ..schema.kinds import BoneName, Choice, Flag
from ..schema.parameters import parameter
from .edit import Edit, Outcome, Workspace

_MODES = {
    "add": ("Add", "Give a clip in place the travel that its feet imply"),
    "remove": ("Remove", "Take the travel away and keep the sway, so that the clip plays in place"),
    "to_root": ("To the Root Bone", "Let a root bone on the ground carry the travel. The body moves as before"),
    "to_hips": ("To the Hips", "Let the hips carry the travel, and keep the root bone still. The body moves as before"),
}


class RootMotion(Edit, key="root_motion", label="Root Motion"):
    """Add travel to a clip in place, take it away, or move it between the hips and a root bone."""

    mode: str = parameter(Choice(_MODES), "Travel", "What is done with the clip's travel", "add")
    heading: bool = parameter(
        Flag(),
        "With Turning",
        "Count the way that the body faces as part of its travel",
        True,
        shown_if=("mode", _MODES.keys() - {"to_hips"}),
    )
    bone: str | None = parameter(
        BoneName(),
        "Root Bone",
        "The bone that gets the travel. If unset, the topmost one above the hips",
        None,
        shown_if=("mode", {"add", "to_root"}),
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        still = PlanarTransform.identity(len(motion))
        if self.mode == "to_hips":
            return Outcome(
                redistribute_travel(motion, still), facts=(f'"{_name(motion, motion.anatomy.root)}" has the travel.',)
            )
        if self.mode == "remove":
            course = ground_trajectory(motion, heading=self.heading)
            result = replace(redistribute_travel(motion, course.relative_to_start().inverse()), relocated=True)
            return Outcome(result, facts=(f"It went {_way(motion, course)}.",))

        carrier = self._carrier(motion)
        if self.mode == "add":
            if not motion.anatomy.legs:
                raise SculptError("No legs were found, so there are no feet to match. Check that it stands upright.")
            if not lacks_travel(motion):
                return Outcome(motion, facts=("Its feet stand still already, so it lacks no travel.",))
            motion = with_travel(motion, heading=self.heading, lock=self.keep_contacts)
        course = ground_trajectory(motion, heading=self.heading)
        if carrier != motion.anatomy.root:
            motion = redistribute_travel(motion, still, carrier, course.relative_to_start())
        return Outcome(motion, facts=(f'"{_name(motion, carrier)}" goes {_way(motion, course)}.',))

    def _carrier(self, motion: Motion) -> int:
        hips = motion.anatomy.root
        allowed = motion.skeleton.lineage(hips)[: None if self.mode == "add" else -1]
        if not allowed:
            raise SculptError("The hips are the object itself, so nothing is above them. Add a root bone to the rig.")
        if not self.bone:
            found = root_bone(motion)
            return found if found is not None else hips if self.mode == "add" else OBJECT
        if (chosen := motion.skeleton.bone(self.bone)) not in allowed or motion.skeleton[chosen].connected:
            names = [_name(motion, joint) for joint in allowed[1:] if not motion.skeleton[joint].connected]
            remedy = f"Choose from: {listed(names)}." if names else "Leave the root bone unset."
            raise SculptError(f'"{self.bone}" cannot carry the body about. {remedy}')
        return chosen


def _name(motion: Motion, joint: int) -> str:
    return motion.skeleton[joint].name


def _way(motion: Motion, course: PlanarTransform) -> str:
    length, turn = np.abs(np.diff(course.shifts)).sum(), np.degrees(course.turns[-1] - course.turns[0])
    way = f"{length:.3g} units, at {length / (len(motion) - 1) * motion.fps:.3g} a second"
    return way + f", turning by {turn:.0f}°" * bool(abs(turn) >= 1)
