"""Points that stay outside a solid, or inside it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Bools, Floats, Ints, runs
from ...math.signed_distance import Solid
from ..goals import Goal, Sampling
from .term import Inequality, Term

_SOFTNESS = 0.04  # leg lengths


class RegionTerm(Inequality):
    """side * signed distance(p(t)) >= margin(t), where `side` is 1 for outside and -1 for inside.

    Up to a depth of `softness`, the error grows with the square of the depth.
    """

    points: tuple[Point, ...]
    solid: Solid
    side: float
    margins: Floats
    softness: float = 0.0

    def error(self, pose: DisplacedPose) -> Floats:
        distances, _ = self.solid.signed_distance(pose.positions(self.points, self.samples), self._exact_within)
        gaps = self.side * distances - self.margins
        if not self.softness:
            return gaps
        depths = np.clip(-gaps, 0, self.softness)
        return np.asarray((gaps + depths) - depths**2 / (2 * self.softness))

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        rows, positions = np.searchsorted(self.samples, samples), pose.positions(self.points, samples)
        distances, normals = self.solid.at_rows(rows).signed_distance(positions, self._exact_within)
        if self.softness:
            depths = self.margins[rows] - self.side * distances
            normals = normals * np.where(depths < 0, 1, np.minimum(depths / self.softness, 1))[..., None]
        return np.asarray(self.side * np.einsum("spi,spid->spd", normals, pose.jacobian(self.points, samples)))

    @property
    def _exact_within(self) -> float:
        """A point further than this from the solid's bounding box is certain to keep its margin outside."""
        return max(float(self.margins.max(initial=0.0)), 0.0) if self.side > 0 else np.inf


class RegionGoal(Goal):
    """`margins` (frames, points) include the skin's radii. `violated` says where the source is on the wrong side."""

    solid: Solid
    side: float
    margins: Floats
    violated: Bools

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        """A soft term for the spline, and an exact one without stiffness, which only the cleanup and `miss` see.

        Skin has many points near the surface at once. Under a hard term they take turns in the active set, and a
        drag jumps.
        """
        samples, rows, stiffness = sampling.within(self.frames)
        solid, margins, points = self.solid.at_rows(rows), self.margins[rows], self.points
        exact = RegionTerm(
            samples=samples, stiffness=stiffness, points=points, solid=solid, side=self.side, margins=margins
        )
        if len(samples) == 1:  # a single frame gets no cleanup
            return [exact]
        return [replace(exact, softness=_SOFTNESS), replace(exact, stiffness=0 * stiffness)]

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        for point, violated in zip(self.points, self.violated.T, strict=True):
            yield from ((point, (self.frames[0] + first, self.frames[0] + last)) for first, last in runs(violated))
