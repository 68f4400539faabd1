"""The constraint that says which way a bone faces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import Floats, Vector, as_vector, unit
from ...model.motion import Motion
from ...schema.kinds import Frame, Triple
from ...schema.parameters import parameter
from ...solver.constraints.orientation import OrientationGoal
from ...solver.constraints.term import LEVER
from .constraint import (
    ZERO,
    AngularShortfall,
    Constraint,
    ConstraintContext,
    bone_parameter,
    range_parameter,
    with_default_frame,
)


class Orientation(AngularShortfall, Constraint, key="orientation", label="Orientation"):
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
        return super().from_data(with_default_frame(data))

    def goal(self, context: ConstraintContext) -> OrientationGoal:
        motion, (anchor, frames) = context.motion, context.anchor_and_span(self.frame, self.range)
        joint = motion.skeleton.bone(self.bone)
        points = (Point(joint), *(Point(joint, as_vector(axis * motion.skeleton[joint].length)) for axis in np.eye(3)))
        positions = motion.track(points, np.array([motion.row(anchor), *context.rows(frames)]))
        bone_to_world = unit(positions[:, 1:] - positions[:, :1]).swapaxes(1, 2)
        target, source = bone_to_world[0], bone_to_world[1:]
        if self.target is not None:
            mirror = np.sign(np.linalg.det(target)), 1, 1  # a mirrored bone must stay mirrored
            target = rotations.to_matrix(rotations.from_euler(np.radians(self.target), "XYZ")) * mirror
        target = rotations.to_matrix(rotations.from_vector(np.radians(self.rotation))) @ target
        rotation_vectors = context.influence * rotations.between_axes(source, np.broadcast_to(target, source.shape))
        targets = rotations.to_matrix(rotations.from_vector(rotation_vectors)) @ source
        return OrientationGoal(frames=frames, points=points, targets=targets.swapaxes(1, 2))

    def handle_positions(self, goal: OrientationGoal, result: Motion) -> Floats:
        heads = result.track(goal.points[:1], result.rows(*goal.frames))[:, 0]
        return np.asarray(heads + LEVER * result.leg_length * goal.targets[:, 1])

    def outline(self, goal: OrientationGoal, result: Motion, frame: int) -> Floats:
        head, axes = result.position(goal.points[0], frame), goal.targets[frame - goal.frames[0]] * [[0.4], [1], [0.4]]
        return np.stack([np.tile(head, (3, 1)), head + LEVER * result.leg_length * axes], axis=1)

    def dragged(self, move: Floats, angle: float, goal: OrientationGoal, result: Motion) -> Self:
        """Swing-twist: moving the handle, at the end of a lever along the bone, swings it, and `angle` twists it."""
        along = goal.targets[len(goal.targets) // 2, 1]
        swing = rotations.rotation_between(along, along + move / (LEVER * result.leg_length))
        added = rotations.multiply(swing, rotations.from_vector(angle * along))
        total = rotations.multiply(added, rotations.from_vector(np.radians(self.rotation)))
        return replace(self, rotation=as_vector(np.degrees(rotations.to_vector(total))))
