"""The goals that a user can add to a synthesis. Each converts its parameters to a term of the problem."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ...dynamics.goals import (
    ClearanceConstraint,
    ContactForceConstraint,
    LinkPositionConstraint,
    PoseConstraint,
    PoseObjective,
    ZeroVelocityConstraint,
)
from ...dynamics.synthesis import SynthesisSetup, SynthesisTerm
from ...errors import SculptError
from ...math.arrays import TINY, Vector
from ...math.signed_distance import Solid
from ...schema.kinds import BoneName, Flag, Frame, Number, ObjectName, SceneObject, Triple
from ...schema.parameters import Declared, Items, parameter
from ..edit import Workspace


def start_parameter() -> Any:
    return parameter(Frame(), "Start", "The first of its frames")


def end_parameter() -> Any:
    return parameter(Frame(), "End", "The last of its frames")


def row_span(setup: SynthesisSetup, start: int, end: int) -> tuple[int, int]:
    motion = setup.mechanism.motion
    if start > end:
        raise SculptError(f"The frames {start} to {end} run backwards. Swap them.")
    return motion.row(start), motion.row(end)


class SynthesisGoal(Declared, ABC):
    @abstractmethod
    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm: ...


class KeyedPose(SynthesisGoal, key="keyed_pose", label="Pose"):
    """Go through the pose that the clip has on a frame."""

    frame: int = parameter(Frame(), "Frame", "The frame of the pose")
    with_root: bool = parameter(Flag(), "With Its Place", "The body is also where the clip has it", False)

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        mechanism = setup.mechanism
        links = list(range(len(mechanism.links))) if self.with_root else mechanism.muscled
        return PoseConstraint(setup, "The pose", mechanism.motion.row(self.frame), links)


class PreferredPose(SynthesisGoal, key="preferred_pose", label="Preferred Pose"):
    """Keep near the pose that the clip has on a frame, where that is not too much effort."""

    frame: int = parameter(Frame(), "Pose From", "The frame of the pose")
    start: int = start_parameter()
    end: int = end_parameter()
    weight: float = parameter(Number(0, 1000), "Weight", "How much it counts against the other objectives", 1.0)

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        first, last = row_span(setup, self.start, self.end)
        pose = setup.keyed[setup.mechanism.motion.row(self.frame)]
        return PoseObjective(setup, pose, slice(first, last + 1), self.weight, setup.mechanism.muscled)


class Place(SynthesisGoal, key="place", label="Position"):
    """Have a point of a bone at a place on a frame."""

    bone: str = parameter(BoneName(), "Bone", "The bone")
    frame: int = parameter(Frame(), "Frame", "The frame")
    at: float = parameter(Number(0, 1), "Along the Bone", "0 is its head, and 1 its tail", 0.0)
    target: Vector = parameter(Triple(is_position=True), "Target", "Where it is to be", (0.0, 0.0, 1.0))
    height_only: bool = parameter(Flag(), "Height Only", "It may be anywhere at the target's height", False)

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        motion, axes = setup.mechanism.motion, [2] if self.height_only else [0, 1, 2]
        point = setup.mechanism.link_point(motion.skeleton.point(motion.skeleton.bone(self.bone), self.at))
        target = np.divide(self.target, setup.size)
        return LinkPositionConstraint(
            setup, f'The position of "{self.bone}"', motion.row(self.frame), point, target, axes
        )


class Rest(SynthesisGoal, key="rest", label="At Rest"):
    """Be still for a moment."""

    frame: int = parameter(Frame(), "Frame", "The frame")

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        return ZeroVelocityConstraint(
            "Being at rest", min(setup.mechanism.motion.row(self.frame), len(setup.keyed) - 2)
        )


class Force(SynthesisGoal, key="force", label="Contact Force"):
    """Limit how hard the ground pushes, for a soft landing or a stamp."""

    start: int = start_parameter()
    end: int = end_parameter()
    least: float = parameter(Number(0, 100, "body weights"), "At Least", "In body weights", 0.0)
    most: float = parameter(Number(0, 100, "body weights"), "At Most", "In body weights", 100.0)

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        return ContactForceConstraint(*row_span(setup, self.start, self.end), self.least, self.most)


class Hurdle(SynthesisGoal, key="hurdle", label="Obstacle"):
    """Go over an object's box."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "What is to be cleared", None)

    def term(self, setup: SynthesisSetup, workspace: Workspace) -> SynthesisTerm:
        if self.object is None:
            raise SculptError("An obstacle has no object. Choose an object.")
        first, obstacle = setup.mechanism.motion.first_frame, workspace.input(self.object)
        object_to_world = obstacle.transforms((first, first))[0][:3] / setup.size
        scales = np.maximum(np.linalg.norm(object_to_world[:, :3], axis=0), TINY)
        centre, axes = object_to_world @ (*obstacle.bounds.mean(axis=0), 1), object_to_world[:, :3] / scales
        box = Solid("box", centre[None], axes[None], np.ptp(obstacle.bounds, axis=0) * scales / 2)
        return ClearanceConstraint(setup, f'Clearing "{self.object.name}"', box)


GOALS = Items("goal", (KeyedPose, PreferredPose, Place, Rest, Force, Hurdle))
