"""What the solver needs from a constraint."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...math.arrays import TINY, Floats, Ints, norm
from ...math.autodiff import Dual, JacobianBlock
from ...optimize import residual

LEVER = 0.25
"""An error in radians counts as the move of a point this many leg lengths away."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(ABC):
    """A constraint at some of the sampled times. A subclass gives its error and Jacobian.

    Each sample pulls like a spring of its `stiffness`, which is 1 / epsilon in equation 9. That
    damping is what lets constraints conflict. Past an error of `huber_delta`, the pull stops growing,
    so a goal that cannot be met does not drag the others from theirs.
    """

    samples: Ints
    stiffness: Floats  # (samples,)
    huber_delta: float = np.inf
    couples: bool = False  # whether a sample depends on others, so that it has a `coupling` and no `jacobian`

    is_wish = False

    @abstractmethod
    def error(self, state: DisplacedPose) -> Floats:
        """(samples, rows), zero where the constraint holds."""

    @abstractmethod
    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        """(samples, rows, freedoms): the derivative of `error` at some of `self.samples`."""

    def anchor_jacobian(self, state: DisplacedPose, samples: Ints) -> Floats | None:
        """(samples, rows, 3 * anchors): the same by the anchors, if it depends on any."""
        return None

    def coupling(self, state: DisplacedPose) -> Any:
        """Sparse (samples * rows, all of the displacement and then the anchors): the derivative of `error`."""
        slopes = self.jacobian(state, self.samples).transpose(2, 0, 1)
        dual = Dual(self.error(state), [JacobianBlock(self.samples * len(slopes), slopes)])
        return residual.sparse_jacobian(
            [residual.Residual(residual.ResidualKind.EQUALITY, dual)], state.displacement.size + state.anchors.size
        )

    def violation(self, error: Floats) -> Floats:
        """The part of `error` that counts."""
        return error

    def active(self, error: Floats) -> Floats | float:
        """1 for each row that is in the active set."""
        return 1.0

    def misses(self, error: Floats) -> Floats:
        """(samples,): how far it is from being met."""
        return norm(self.violation(error))

    def cost(self, error: Floats, penalty_scale: float) -> float:
        if self.huber_delta == np.inf:
            off = self.violation(error)
            return penalty_scale / 2 * float(np.einsum("s,sr,sr", self.stiffness, off, off))
        size = norm(self.violation(error))
        held = np.minimum(size, self.huber_delta / penalty_scale)
        return penalty_scale * float(self.stiffness @ (held * (size - held / 2)))

    def weights(self, error: Floats, penalty_scale: float) -> Floats:
        """(samples, rows): the gradient of `cost` is these times `error`."""
        share: Floats | float = penalty_scale
        if self.huber_delta < np.inf:
            share = np.minimum(penalty_scale, self.huber_delta / np.maximum(norm(self.violation(error)), TINY))
        return np.asarray(np.multiply((self.stiffness * share)[:, None], self.active(error), out=np.empty(error.shape)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Inequality(Term):
    """A constraint that is met wherever its error is not negative.

    Each step takes the rows that are broken as equalities, and lets go of those that no longer
    push. That is the approximate active set of section 5.
    """

    def violation(self, error: Floats) -> Floats:
        return np.minimum(error, 0.0)

    def active(self, error: Floats) -> Floats:
        return (error < 0).astype(float)

    def misses(self, error: Floats) -> Floats:
        return np.asarray(np.abs(error.min(axis=1, initial=0.0)))
