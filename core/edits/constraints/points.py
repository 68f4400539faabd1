"""Constraints on the position of one point of a bone."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...errors import SculptError
from ...kinematics.skeleton import Point
from ...math.arrays import TINY, Floats, Vector, interpolate, line_segments, norm
from ...math.filters import gaussian_smooth
from ...model.motion import Motion
from ...model.scenery import MovingObject, Polyline
from ...schema.kinds import BoneName, Frame, Number, ObjectName, OtherBone, SceneObject, Triple
from ...schema.parameters import parameter
from ...solver.constraints.position import MeetingGoal, PointGoal
from .constraint import (
    Constraint,
    ConstraintContext,
    OffsetDrag,
    at_parameter,
    bone_parameter,
    offset_parameter,
    range_parameter,
    with_default_frame,
)
from .tuning import TUNING


class PointConstraint(OffsetDrag, Constraint):
    bone: str = bone_parameter("The bone that is moved")
    at: float = at_parameter()

    def frames(self: Any, context: ConstraintContext) -> tuple[int, int]:
        return context.motion.span(self.range)  # each subclass declares `range`, with its own tooltip

    @abstractmethod
    def targets(self, context: ConstraintContext, point: Point, source: Floats) -> Floats:
        """(3,) or (frames, 3), in world units and before the offset. `source` is the point's path on those frames."""

    def goal(self, context: ConstraintContext) -> PointGoal:
        motion, frames = context.motion, self.frames(context)
        point = motion.skeleton.point(motion.skeleton.bone(self.bone), self.at)
        source = motion.track([point], context.rows(frames))[:, 0]
        targets = context.faded(source, self.targets(context, point, source) + self.offset)
        leg = motion.leg_length
        return PointGoal(frames=frames, points=(point,), source=source / leg, targets=targets / leg)

    def handle_positions(self, goal: PointGoal, result: Motion) -> Floats:
        return goal.targets * result.leg_length

    def outline(self, goal: PointGoal, result: Motion, frame: int) -> Floats:
        return line_segments(self.handle_positions(goal, result))


class Position(PointConstraint, key="position", label="Position"):
    """Move a point of a bone at one frame, or hold it in one place over a range."""

    frame: int = parameter(Frame(), "Frame", "The frame at which it is moved. With a range it may be left out")
    offset: Vector = offset_parameter()
    target: Vector | None = parameter(
        Triple(is_position=True), "Target", "A fixed place to put the point. Any offset is then added to this", None
    )
    range: tuple[int, int] | None = range_parameter("Keep it in that place on all these frames, as a handhold")

    @classmethod
    def from_data(cls, data: Mapping[str, object]) -> Self:
        return super().from_data(with_default_frame(data))

    def frames(self, context: ConstraintContext) -> tuple[int, int]:
        return context.anchor_and_span(self.frame, self.range)[1]

    def targets(self, context: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.target is not None:
            return np.array(self.target)
        anchor, _ = context.anchor_and_span(self.frame, self.range)
        return context.motion.position(point, anchor) if self.range else source


class Follow(PointConstraint, key="follow", label="Follow"):
    """Keep a point on an object, or on a bone of another armature, as in a handshake. The other is not changed."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "The object that is followed", None)
    object_bone: str = parameter(OtherBone(), "Its Bone", "A bone of that object. If empty, its origin", "")
    object_at: float = parameter(Number(0, 1), "Along Its Bone", "0 is that bone's head, 1 its tail", 0.0)
    offset: Vector = offset_parameter("How far from it the point stays")
    range: tuple[int, int] | None = range_parameter()

    def targets(self, context: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.object is None:
            raise SculptError(f'"{self.bone}" has nothing to follow. Choose an object.')
        followed: MovingObject = context.workspace.input(self.object)
        return followed.transforms(self.frames(context), self.object_bone, self.object_at)[:, :3, 3]


class OnPath(PointConstraint, key="on_path", label="On a Path"):
    """Take a point along a curve, from its start to its end."""

    curve: ObjectName | None = parameter(SceneObject("curve"), "Curve", "The curve object to go along", None)
    offset: Vector = offset_parameter("How far from the curve the point stays")
    range: tuple[int, int] | None = range_parameter()

    def targets(self, context: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.curve is None:
            raise SculptError(f'"{self.bone}" has no path. Choose a curve.')
        curve: Polyline = context.workspace.input(self.curve)
        # The point keeps its rhythm: by each frame it has covered the same fraction of the curve as of its old path.
        fps, leg_length = context.motion.fps, context.motion.leg_length
        steps = norm(np.diff(gaussian_smooth(source, TUNING.path_smoothing_seconds * fps), axis=0))
        travelled = np.append(0.0, np.cumsum(np.hypot(steps, TUNING.path_min_speed * leg_length / fps)))
        arc_lengths = np.append(0.0, np.cumsum(norm(np.diff(curve.points, axis=0))))
        return interpolate(travelled / max(travelled[-1], TINY) * arc_lengths[-1], arc_lengths, curve.points)


class SamePlace(OffsetDrag, Constraint, key="same_place", label="Same Place"):
    """Make a point be where it, or another bone, is at another frame. Both ends give way."""

    bone: str = bone_parameter("The bone that comes back")
    frame: int = parameter(Frame(), "Frame", "The frame at which it is there")
    other_frame: int = parameter(Frame(), "Other Frame", "The frame at which that place is taken")
    other_bone: str = parameter(BoneName(), "Other Bone", "The bone that is there then. If empty, the same one", "")
    at: float = at_parameter()
    offset: Vector = offset_parameter("How far from that place it is")

    def goal(self, context: ConstraintContext) -> MeetingGoal:
        motion, frames = context.motion, (self.frame, self.other_frame)
        bones = self.bone, self.other_bone or self.bone
        points = tuple(motion.skeleton.point(motion.skeleton.bone(bone), self.at) for bone in bones)
        source = np.array([motion.position(point, frame) for point, frame in zip(points, frames, strict=True)])
        targets = context.faded(source, source.mean(axis=0) + np.outer([0.5, -0.5], self.offset))
        if self.frame > self.other_frame:
            frames, points, targets = frames[::-1], points[::-1], targets[::-1]
        return MeetingGoal(frames=frames, points=points, positions=targets / motion.leg_length)

    def handle_positions(self, goal: MeetingGoal, result: Motion) -> Floats:
        return result.position(goal.points[goal.frames.index(self.frame)], self.frame)

    def outline(self, goal: MeetingGoal, result: Motion, frame: int) -> Floats:
        return np.array([[result.position(*end) for end in zip(goal.points, goal.frames, strict=True)]])
