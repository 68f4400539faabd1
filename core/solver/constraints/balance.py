"""The centre of mass over the feet."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from ..goals import Goal, Sampling
from .term import Inequality, Term

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], axis=1)
"""The support is known by how far it reaches in each of these, so it needs no convex hull."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BalanceTerm(Inequality):
    """direction . centre(t) <= reach(t), where the centre is `shares` of `points`. `reach` is (samples, directions)."""

    points: tuple[Point, ...]
    shares: Floats
    reach: Floats

    def error(self, state: DisplacedPose) -> Floats:
        return np.asarray(self.reach - self.shares @ state.positions(self.points, self.samples) @ DIRECTIONS.T)

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        return np.asarray(-DIRECTIONS @ np.einsum("p,spid->sid", self.shares, state.jacobian(self.points, samples)))


@dataclass(frozen=True, eq=False, kw_only=True)
class BalanceGoal(Goal):
    shares: Floats
    reach: Floats

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        reach = self.reach[rows]
        return [BalanceTerm(samples=samples, stiffness=stiffness, points=self.points, shares=self.shares, reach=reach)]

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()
