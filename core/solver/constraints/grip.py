"""A palm that comes to a surface, rests on it and leaves it."""

from collections.abc import Iterable

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, angle_between, norm
from ...math.signed_distance import Solid
from ..goals import Goal, Miss, Sampling
from .orientation import OrientationGoal, OrientationTerm
from .position import PointGoal
from .region import RegionTerm
from .term import LEVER, Term

_APPROACH_STIFFNESS = 30.0  # per second; soft, since the hold matters more than the way to it


class GripGoal(OrientationGoal):
    """`points` are the palm's centre, and points towards the fingers, out of the palm and towards the thumb.

    On the frames of `hold` the palm follows that goal, and `targets` (those frames, 3, 3) are its directions. On the
    other `frames` it stays `clearances` (frames,) above `planes`, a floor that is tangent to the surface.
    """

    hold: PointGoal
    planes: Solid
    clearances: Floats
    finger_joints: tuple[int, ...]
    finger_rotations: Floats  # (finger joints, 4); they are set after the solve
    finger_weights: Floats  # (the clip's frames,)

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        held, rows, stiffness = sampling.within(self.hold.frames)
        terms = self.hold.terms(sampling, first_anchor)
        terms.append(OrientationTerm(samples=held, stiffness=stiffness, points=self.points, targets=self.targets[rows]))
        samples = np.setdiff1d(sampling.within(self.frames)[0], held)
        if len(samples):
            rows = sampling.frames[samples] - self.frames[0]
            approach = RegionTerm(
                samples=samples,
                stiffness=_APPROACH_STIFFNESS * sampling.seconds[samples],
                points=self.points[:2],
                solid=self.planes.at_rows(rows),
                side=1.0,
                margins=np.repeat(self.clearances[rows, None], 2, axis=1),
            )
            terms.append(approach)
        return terms

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ((point, self.hold.frames) for point in self.points)

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        """The palm's distance from its place or, if that is more, its largest angle from `targets` times `LEVER`."""
        samples, rows, _ = sampling.within(self.hold.frames)
        positions = pose.positions(self.points, samples)
        angles = angle_between(positions[:, 1:] - positions[:, :1], self.targets[rows]).max(axis=1)
        return Miss(
            sampling.frames[samples], np.maximum(norm(positions[:, 0] - self.hold.targets[rows]), LEVER * angles)
        )

    @property
    def structure(self) -> object:
        return super().structure, self.hold.frames


def position_goal(goal: Goal) -> PointGoal | None:
    """The part of a goal that puts one point somewhere, if it has one."""
    return goal.hold if isinstance(goal, GripGoal) else goal if isinstance(goal, PointGoal) else None
