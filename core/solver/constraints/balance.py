"""The centre of mass over the feet."""

from collections.abc import Iterable

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from ..goals import Goal, Sampling
from .term import Inequality, Term

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], axis=1)
"""The support polygon is given by its support function in these directions, so it needs no convex hull."""


class BalanceTerm(Inequality):
    """direction . centre(t) <= support(t). The centre of mass is the mean of `points`, weighted by `mass_weights`."""

    points: tuple[Point, ...]
    mass_weights: Floats
    support: Floats  # (samples, directions)

    def error(self, pose: DisplacedPose) -> Floats:
        return np.asarray(self.support - self.mass_weights @ pose.positions(self.points, self.samples) @ DIRECTIONS.T)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return np.asarray(
            -DIRECTIONS @ np.einsum("p,spid->sid", self.mass_weights, pose.jacobian(self.points, samples))
        )


class BalanceGoal(Goal):
    mass_weights: Floats
    support: Floats

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        support = self.support[rows]
        return [
            BalanceTerm(
                samples=samples,
                stiffness=stiffness,
                points=self.points,
                mass_weights=self.mass_weights,
                support=support,
            )
        ]

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()
