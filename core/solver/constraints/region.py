"""Points that stay outside a solid, or inside it."""

from collections.abc import Iterable

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Bools, Floats, Ints, runs
from ...math.signed_distance import Solid
from ..goals import Goal, Sampling
from .term import Inequality, Term


class RegionTerm(Inequality):
    """side * signed distance(p(t)) >= margin(t), where `side` is 1 for outside and -1 for inside."""

    points: tuple[Point, ...]
    solid: Solid
    side: float
    margins: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return self.side * self.solid.signed_distance(pose.positions(self.points, self.samples))[0] - self.margins

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        solid = self.solid.at_rows(np.searchsorted(self.samples, samples))
        _, normals = solid.signed_distance(pose.positions(self.points, samples))
        return np.asarray(self.side * np.einsum("spi,spid->spd", normals, pose.jacobian(self.points, samples)))


class RegionGoal(Goal):
    """`violated` (frames, points) says where the source is on the wrong side."""

    solid: Solid
    side: float
    margins: Floats
    violated: Bools

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        solid, margins, points = self.solid.at_rows(rows), self.margins[rows], self.points
        return [
            RegionTerm(
                samples=samples, stiffness=stiffness, points=points, solid=solid, side=self.side, margins=margins
            )
        ]

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        for point, violated in zip(self.points, self.violated.T, strict=True):
            yield from ((point, (self.frames[0] + first, self.frames[0] + last)) for first, last in runs(violated))
