"""The Root Motion edit: adds, removes or moves a clip's travel."""

from dataclasses import replace

import numpy as np

from ..errors import SculptError, join_names
from ..kinematics.skeleton import OBJECT
from ..locomotion.add_travel import lacks_travel, missing_rise, with_travel
from ..locomotion.root_motion import (
    ground_rise,
    ground_trajectory,
    raised,
    redistribute_travel,
    root_bone,
    travel_under_hips,
)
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
    vertical: bool = parameter(
        Flag(),
        "With Climbing",
        "Count a climb or a descent as part of the travel. A jump on level ground is neither",
        False,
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
        identity = PlanarTransform.identity(len(motion))
        if self.mode == "to_hips":
            hips = motion.skeleton[motion.character.root].name
            return Outcome(redistribute_travel(motion, identity), facts=(f'"{hips}" has the travel.',))
        if self.mode == "remove":
            trajectory = ground_trajectory(motion, heading=self.heading)
            result = replace(redistribute_travel(motion, trajectory.relative_to_start().inverse()), relocated=True)
            if self.vertical:
                result = raised(result, motion.character.root, -ground_rise(motion))
            return Outcome(result, facts=(f"It went {_describe_travel(motion, trajectory)}.",))

        joint = self._travel_joint(motion)
        if self.mode == "add":
            if not motion.character.legs:
                raise SculptError("No legs were found, so there are no feet to match. Check that it stands upright.")
            if self.vertical:
                motion = raised(motion, motion.character.root, missing_rise(motion))
            if not lacks_travel(motion):
                return Outcome(motion, facts=("Its feet stand still already, so it lacks no travel.",))
            motion = with_travel(motion, heading=self.heading, lock=self.keep_contacts)
        trajectory = ground_trajectory(motion, heading=self.heading)
        if joint != motion.character.root:
            motion = redistribute_travel(motion, identity, joint, travel_under_hips(motion, joint, trajectory))
            if self.vertical:
                motion = raised(motion, joint, ground_rise(motion), alone=True)
        return Outcome(motion, facts=(f'"{motion.skeleton[joint].name}" goes {_describe_travel(motion, trajectory)}.',))

    def _travel_joint(self, motion: Motion) -> int:
        """The joint that gets the travel: an ancestor of the hips or, when adding travel, the hips themselves."""
        skeleton, hips = motion.skeleton, motion.character.root
        allowed = skeleton.lineage(hips)[: None if self.mode == "add" else -1]
        if not allowed:
            raise SculptError("The hips are the object itself, so nothing is above them. Add a root bone to the rig.")
        if not self.bone:
            found, fallback = root_bone(motion), hips if self.mode == "add" else OBJECT
            return fallback if found is None else found
        if (chosen := skeleton.bone(self.bone)) not in allowed or skeleton[chosen].connected:
            names = [skeleton[joint].name for joint in allowed[1:] if not skeleton[joint].connected]
            remedy = f"Choose from: {join_names(names)}." if names else "Leave the root bone unset."
            raise SculptError(f'"{self.bone}" cannot carry the body about. {remedy}')
        return chosen


def _describe_travel(motion: Motion, trajectory: PlanarTransform) -> str:
    length, degrees = (
        np.abs(np.diff(trajectory.translations)).sum(),
        np.degrees(trajectory.angles[-1] - trajectory.angles[0]),
    )
    text = f"{length:.3g} units, at {length / (len(motion) - 1) * motion.fps:.3g} units a second"
    return f"{text}, turning by {degrees:.0f}°" if abs(degrees) >= 1 else text
