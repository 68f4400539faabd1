"""A constraint whose position is itself an unknown, shared between times (section 4.2)."""

from collections.abc import Sequence

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from .term import Term


class FloatingTerm(Term):
    """`term`, moved on each sample by a weighted sum of some of the pose's anchors. `weights` is (samples, anchors)."""

    term: Term
    anchors: Ints
    weights: Floats

    @staticmethod
    def of(term: Term, anchors: Ints, weights: Floats) -> "FloatingTerm":
        return FloatingTerm(
            samples=term.samples, stiffness=term.stiffness, kind=term.kind, term=term, anchors=anchors, weights=weights
        )

    def error(self, pose: DisplacedPose) -> Floats:
        return self.term.error(_RelativePose(pose, self))

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return self.term.jacobian(_RelativePose(pose, self), samples)

    def anchor_jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        by_shift = self.term.jacobian(_ShiftDerivative(pose, self), samples)
        jacobian = np.zeros((*by_shift.shape[:2], *pose.anchors.shape))
        jacobian[:, :, self.anchors] = by_shift[:, :, None] * self.weights[samples, None, :, None]
        return jacobian.reshape(*by_shift.shape[:2], -1)


class _RelativePose(DisplacedPose):
    """A pose relative to a floating term: moving the term is the same as moving the body the other way."""

    def __init__(self, pose: DisplacedPose, term: FloatingTerm) -> None:
        self._absolute, self._shifts = pose, term.weights @ pose.anchors[term.anchors]

    def positions(self, points: Sequence[Point], samples: Ints) -> Floats:
        return self._absolute.positions(points, samples) - self._shifts[samples, None]

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        return self._absolute.jacobian(points, samples)


class _ShiftDerivative(_RelativePose):
    """The same pose, with its Jacobian taken by the term's shift and not by the DOFs."""

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        return np.broadcast_to(-np.eye(3), (len(samples), len(points), 3, 3))
