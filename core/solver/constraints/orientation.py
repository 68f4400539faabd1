"""A bone that faces a given way."""

from dataclasses import dataclass

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm, unit
from ..goals import Goal, Miss, Sampling
from .term import LEVER, Term


@dataclass(frozen=True, eq=False, kw_only=True)
class OrientationTerm(Term):
    """The directions from the first of `points` to the others are `targets` (samples, points - 1, 3)."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, state: DisplacedPose) -> Floats:
        return LEVER * (unit(self._arms(state, self.samples)) - self.targets).reshape(len(self.samples), -1)

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        arms, moves = self._arms(state, samples), state.jacobian(self.points, samples)
        across = np.eye(3) - unit(arms)[..., None] * unit(arms)[..., None, :]
        turns = across @ (moves[:, 1:] - moves[:, :1]) * (LEVER / norm(arms))[..., None, None]
        return np.asarray(turns.reshape(len(samples), -1, moves.shape[-1]))

    def _arms(self, state: DisplacedPose, samples: Ints) -> Floats:
        places = state.positions(self.points, samples)
        return places[:, 1:] - places[:, :1]


@dataclass(frozen=True, eq=False, kw_only=True)
class OrientationGoal(Goal):
    """`points` are a bone's head and the tips of its three axes, and `targets` (frames, 3, 3) their directions."""

    targets: Floats

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        return [OrientationTerm(samples=samples, stiffness=stiffness, points=self.points, targets=self.targets[rows])]

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        frames, chords, _ = super().miss(state, sampling)
        return Miss(frames, 2 * LEVER * np.arcsin(np.minimum(chords / LEVER / np.sqrt(8), 1)))
