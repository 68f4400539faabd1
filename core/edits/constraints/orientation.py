"""The constraint that says which way a bone faces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import Floats, Vector, as_vector, unit
from ...math.rotations import rotation_between
from ...model.motion import Motion
from ...schema.kinds import Frame, Triple
from ...schema.parameters import parameter
from ...solver.constraints.orientation import OrientationGoal
from ...solver.constraints.term import LEVER
from .constraint import ZERO, Constraint, ConstraintContext, InDegrees, bone_parameter, range_parameter, with_frame


class Orientation(InDegrees, Constraint, key="orientation", label="Orientation"):
    """Turn a bone at one frame, or keep it facing one way over a range."""

    bone: str = bone_parameter("The bone that is turned")
    frame: int = parameter(Frame(), "Frame", "The frame at which it is turned. With a range it may be left out")
    rotation: Vector = parameter(
        Triple("as a world axis whose length is the angle in degrees", False), "Rotation", "The added turn", ZERO
    )
    target: Vector | None = parameter(
        Triple("as XYZ Euler angles in degrees, in world space", False),
        "Target",
        "A fixed way to face. Any rotation is then added to this",
        None,
    )
    range: tuple[int, int] | None = range_parameter("Keep it facing that way on all these frames")

    @classmethod
    def from_data(cls, data: Mapping[str, object]) -> Self:
        return super().from_data(with_frame(data))

    def goal(self, given: ConstraintContext) -> OrientationGoal:
        motion, (frame, frames) = given.motion, given.held(self.frame, self.range)
        joint = motion.skeleton.bone(self.bone)
        points = (Point(joint), *(Point(joint, as_vector(axis * motion.skeleton[joint].length)) for axis in np.eye(3)))
        places = motion.track(points, np.array([motion.row(frame), *given.rows(frames)]))
        axes = unit(places[:, 1:] - places[:, :1]).swapaxes(1, 2)
        wanted, source = axes[0], axes[1:]
        if self.target is not None:
            wanted = rotations.to_matrix(rotations.from_euler(np.radians(self.target), "XYZ"))
            wanted = wanted * (np.sign(np.linalg.det(axes[0])), 1, 1)
        wanted = rotations.to_matrix(rotations.from_vector(np.radians(self.rotation))) @ wanted
        turns = given.influence * rotations.between_axes(source, np.broadcast_to(wanted, source.shape))
        targets = rotations.to_matrix(rotations.from_vector(turns)) @ source
        return OrientationGoal(frames=frames, points=points, targets=targets.swapaxes(1, 2))

    def places(self, goal: OrientationGoal, after: Motion) -> Floats:
        heads = after.track(goal.points[:1], after.rows(*goal.frames))[:, 0]
        return np.asarray(heads + LEVER * after.anatomy.leg_length * goal.targets[:, 1])

    def outline(self, goal: OrientationGoal, after: Motion, frame: int) -> Floats:
        head, arms = after.position(goal.points[0], frame), goal.targets[frame - goal.frames[0]] * [[0.4], [1], [0.4]]
        return np.stack([np.tile(head, (3, 1)), head + LEVER * after.anatomy.leg_length * arms], axis=1)

    def dragged(self, move: Floats, turn: float, goal: OrientationGoal, after: Motion) -> Self:
        """The handle is on the end of a lever along the bone, and turning it rolls the bone."""
        along = goal.targets[len(goal.targets) // 2, 1]
        swing = rotation_between(along, along + move / (LEVER * after.anatomy.leg_length))
        added = rotations.multiply(swing, rotations.from_vector(turn * along))
        total = rotations.multiply(added, rotations.from_vector(np.radians(self.rotation)))
        return replace(self, rotation=as_vector(np.degrees(rotations.to_vector(total))))

    def subject(self) -> str:
        return f'"{self.bone}"'
