"""What the solver needs from a constraint."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Floats, Ints, norm
from ..figure import State


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(ABC):
    """A constraint at some of the sampled times. A subclass gives its error and Jacobian.

    Each sample pulls like a spring of its `stiffness`, which is 1 / epsilon in equation 9. That
    damping is what lets constraints conflict. Past an error of `give`, the pull stops growing,
    so a goal that cannot be met does not drag the others from theirs.
    """

    samples: Ints
    stiffness: Floats  # (samples,)
    give: float = np.inf

    @abstractmethod
    def error(self, state: State) -> Floats:
        """(samples, rows), zero where the constraint holds."""

    @abstractmethod
    def jacobian(self, state: State, samples: Ints) -> Floats:
        """(samples, rows, freedoms): the derivative of `error` at some of `self.samples`."""

    def cost(self, error: Floats, firmness: float) -> float:
        size = norm(error)
        held = np.minimum(size, self.give / firmness)
        return firmness * float(self.stiffness @ (held * (size - held / 2)))

    def weights(self, error: Floats, firmness: float) -> Floats:
        """(samples, rows): the gradient of `cost` is these times `error`."""
        share = np.minimum(firmness, self.give / np.maximum(norm(error), TINY))
        return np.broadcast_to((self.stiffness * share)[:, None], error.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class Inequality(Term):
    """A constraint that is met wherever its error is not negative."""

    def cost(self, error: Floats, firmness: float) -> float:
        return super().cost(np.minimum(error, 0.0), firmness)

    def weights(self, error: Floats, firmness: float) -> Floats:
        return super().weights(np.minimum(error, 0.0), firmness) * (error < 0)
