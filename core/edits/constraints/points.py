"""Constraints that say where one point is."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from ...errors import SculptError
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Vector, interpolate, line_segments, norm
from ...math.filters import gaussian_smooth
from ...model.motion import Motion
from ...model.scenery import MovingObject, Polyline
from ...schema.kinds import BoneName, Frame, Number, ObjectName, OtherBone, SceneObject, Triple
from ...schema.parameters import parameter
from ...solver.constraints.position import MeetingGoal, PointGoal
from .constraint import (
    ByOffset,
    Constraint,
    ConstraintContext,
    at_parameter,
    bone_parameter,
    offset_parameter,
    range_parameter,
    with_frame,
)

_RHYTHM_SECONDS, _CREEP = 0.15, 0.3  # along a path a point keeps its own rhythm, but at least this many legs a second


class OnePoint(ByOffset, Constraint):
    bone: str = bone_parameter("The bone that is moved")
    at: float = at_parameter()

    @abstractmethod
    def frames(self, given: ConstraintContext) -> tuple[int, int]: ...

    @abstractmethod
    def targets(self, given: ConstraintContext, point: Point, source: Floats) -> Floats:
        """(3,) or (frames, 3), before the offset. `source` is the point's path on those frames."""

    def goal(self, given: ConstraintContext) -> PointGoal:
        motion, frames = given.motion, self.frames(given)
        point = motion.skeleton.point(motion.skeleton.bone(self.bone), self.at)
        source = motion.track([point], given.rows(frames))[:, 0]
        targets = given.faded(source, self.targets(given, point, source) + self.offset)
        leg = motion.anatomy.leg_length
        return PointGoal(frames=frames, points=(point,), source=source / leg, targets=targets / leg)

    def places(self, goal: PointGoal, after: Motion) -> Floats:
        return goal.targets * after.anatomy.leg_length

    def outline(self, goal: PointGoal, after: Motion, frame: int) -> Floats:
        return line_segments(self.places(goal, after))

    def subject(self) -> str:
        return f'"{self.bone}"'


class Position(OnePoint, key="position", label="Position"):
    """Move a point of a bone at one frame, or hold it in one place over a range."""

    frame: int = parameter(Frame(), "Frame", "The frame at which it is moved. With a range it may be left out")
    offset: Vector = offset_parameter()
    target: Vector | None = parameter(
        Triple(is_place=True), "Target", "A fixed place to put the point. Any offset is then added to this", None
    )
    range: tuple[int, int] | None = range_parameter("Keep it in that place on all these frames, as a handhold")

    @classmethod
    def from_data(cls, data: Mapping[str, object]) -> Self:
        return super().from_data(with_frame(data))

    def frames(self, given: ConstraintContext) -> tuple[int, int]:
        return given.held(self.frame, self.range)[1]

    def targets(self, given: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.target is not None:
            return np.array(self.target)
        return given.motion.position(point, given.held(self.frame, self.range)[0]) if self.range else source


class Follow(OnePoint, key="follow", label="Follow"):
    """Keep a point on an object, or on a bone of another armature, as in a handshake. The other is not changed."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "The object that is followed", None)
    object_bone: str = parameter(OtherBone(), "Its Bone", "A bone of that object. If empty, its origin", "")
    object_at: float = parameter(Number(0, 1), "Along Its Bone", "0 is that bone's head, 1 its tail", 0.0)
    offset: Vector = offset_parameter("How far from it the point stays")
    range: tuple[int, int] | None = range_parameter()

    def frames(self, given: ConstraintContext) -> tuple[int, int]:
        return given.motion.span(self.range)

    def targets(self, given: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.object is None:
            raise SculptError(f'"{self.bone}" has nothing to follow. Choose an object.')
        mover: MovingObject = given.workspace.input(self.object)
        return mover.transforms(self.frames(given), self.object_bone, self.object_at)[:, :3, 3]


class OnPath(OnePoint, key="on_path", label="On a Path"):
    """Take a point along a curve, from its start to its end."""

    curve: ObjectName | None = parameter(SceneObject("curve"), "Curve", "The curve object to go along", None)
    offset: Vector = offset_parameter("How far from the curve the point stays")
    range: tuple[int, int] | None = range_parameter()

    def frames(self, given: ConstraintContext) -> tuple[int, int]:
        return given.motion.span(self.range)

    def targets(self, given: ConstraintContext, point: Point, source: Floats) -> Floats:
        if self.curve is None:
            raise SculptError(f'"{self.bone}" has no path. Choose a curve.')
        curve: Polyline = given.workspace.input(self.curve)
        motion = given.motion
        steps = norm(np.diff(gaussian_smooth(source, _RHYTHM_SECONDS * motion.fps), axis=0))
        come, along = (
            np.concatenate([[0.0], np.cumsum(lengths)])
            for lengths in (
                np.hypot(steps, _CREEP * motion.anatomy.leg_length / motion.fps),
                norm(np.diff(curve.points, axis=0)),
            )
        )
        return interpolate(come / max(come[-1], 1e-12) * along[-1], along, curve.points)


class SamePlace(ByOffset, Constraint, key="same_place", label="Same Place"):
    """Make a point be where it, or another bone, is at another frame. Both ends give way."""

    bone: str = bone_parameter("The bone that comes back")
    frame: int = parameter(Frame(), "Frame", "The frame at which it is there")
    other_frame: int = parameter(Frame(), "Other Frame", "The frame at which that place is taken")
    other_bone: str = parameter(BoneName(), "Other Bone", "The bone that is there then. If empty, the same one", "")
    at: float = at_parameter()
    offset: Vector = offset_parameter("How far from that place it is")

    def goal(self, given: ConstraintContext) -> MeetingGoal:
        motion = given.motion
        ends = [
            (frame, motion.skeleton.point(motion.skeleton.bone(name), self.at))
            for frame, name in ((self.frame, self.bone), (self.other_frame, self.other_bone or self.bone))
        ]
        source = np.array([motion.position(point, frame) for frame, point in ends])
        places = given.faded(source, source.mean(axis=0) + np.outer([0.5, -0.5], self.offset))
        order = slice(None, None, 1 if self.frame <= self.other_frame else -1)
        (first, early), (last, late) = ends[order]
        return MeetingGoal(frames=(first, last), points=(early, late), places=places[order] / motion.anatomy.leg_length)

    def places(self, goal: MeetingGoal, after: Motion) -> Floats:
        return after.position(goal.points[goal.frames.index(self.frame)], self.frame)

    def outline(self, goal: MeetingGoal, after: Motion, frame: int) -> Floats:
        return np.array([[after.position(*end) for end in zip(goal.points, goal.frames, strict=True)]])

    def subject(self) -> str:
        return f'"{self.bone}"'
