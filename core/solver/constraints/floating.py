"""A constraint whose place is itself an unknown, shared between times (section 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from .term import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class FloatingTerm(Term):
    """`term`, moved on each sample by `shares` (all samples, anchors) of some of the state's `anchors`."""

    term: Term
    anchors: Ints
    shares: Floats

    @staticmethod
    def of(term: Term, anchors: Ints, shares: Floats) -> "FloatingTerm":
        return FloatingTerm(samples=term.samples, stiffness=term.stiffness, term=term, anchors=anchors, shares=shares)

    def error(self, state: DisplacedPose) -> Floats:
        return self.term.error(_FromAnchor(state, self))

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        return self.term.jacobian(_FromAnchor(state, self), samples)

    def anchor_jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        by_shift = self.term.jacobian(_ByShift(state, self), samples)
        jacobian = np.zeros((*by_shift.shape[:2], *state.anchors.shape))
        jacobian[:, :, self.anchors] = by_shift[:, :, None] * self.shares[samples, None, :, None]
        return jacobian.reshape(*by_shift.shape[:2], -1)

    def violation(self, error: Floats) -> Floats:
        return self.term.violation(error)

    def active(self, error: Floats) -> Floats | float:
        return self.term.active(error)


class _FromAnchor(DisplacedPose):
    """A state as a floating term sees it: moving the term is moving the body the other way."""

    def __init__(self, state: DisplacedPose, term: FloatingTerm) -> None:
        self._state, self._shifts = state, term.shares @ state.anchors[term.anchors]

    def positions(self, points: Sequence[Point], samples: Ints) -> Floats:
        return self._state.positions(points, samples) - self._shifts[samples, None]

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        return self._state.jacobian(points, samples)


class _ByShift(_FromAnchor):
    """The same, with derivatives by the term's move and not by the freedoms."""

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        return np.broadcast_to(-np.eye(3), (len(samples), len(points), 3, 3))
