"""A bone that faces a given way."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm, unit
from ..goals import Goal, Miss, Sampling
from .term import LEVER, Term


class OrientationTerm(Term):
    """The directions from the first of `points` to the others are `targets` (samples, points - 1, 3)."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return LEVER * (unit(self._arms(pose, self.samples)) - self.targets).reshape(len(self.samples), -1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        arms, by_point = self._arms(pose, samples), pose.jacobian(self.points, samples)
        projection = np.eye(3) - unit(arms)[..., None] * unit(arms)[..., None, :]
        jacobian = projection @ (by_point[:, 1:] - by_point[:, :1]) * (LEVER / norm(arms))[..., None, None]
        return np.asarray(jacobian.reshape(len(samples), -1, by_point.shape[-1]))

    def _arms(self, pose: DisplacedPose, samples: Ints) -> Floats:
        positions = pose.positions(self.points, samples)
        return positions[:, 1:] - positions[:, :1]


class OrientationGoal(Goal):
    """`points` are a bone's head and the tips of its three axes, and `targets` (frames, 3, 3) their directions."""

    targets: Floats

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        return [OrientationTerm(samples=samples, stiffness=stiffness, points=self.points, targets=self.targets[rows])]

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        frames, chords, _ = super().miss(pose, sampling)
        return Miss(frames, 2 * LEVER * np.arcsin(np.minimum(chords / LEVER / np.sqrt(8), 1)))
