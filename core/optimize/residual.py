"""The residual: values that a solver is to minimise, make zero or keep non-negative."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, norm
from ..math.autodiff import Dual, Value, value_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ACTIVE_BELOW = -1e-10
"""Many bounds are the source's own values. Without this margin, rounding would decide which of those are active."""


class ResidualKind(Enum):
    OBJECTIVE = auto()  # the sum of the squared values is minimised
    EQUALITY = auto()  # the values must be zero
    INEQUALITY = auto()  # the values must not be negative


class Residual(NamedTuple):
    """`values` is (samples, ...), and may be a `Dual`. The methods need a plain array (samples, rows)."""

    kind: ResidualKind
    values: Value
    name: str = ""  # for the report of a violation, as are the next three
    first: int = 0  # the sample of `values[0]`
    unit: str = ""
    scale: float = 1.0  # from values to that unit
    stiffness: Any = 1.0  # (samples,): the weight of each sample, for a penalty method
    huber_delta: float = np.inf  # past an error of this size, the cost grows linearly and not quadratically

    def active_values(self) -> Floats:
        """The values, with zero wherever an inequality holds."""
        return np.asarray(np.minimum(self.values, 0.0) if self.kind is ResidualKind.INEQUALITY else self.values)

    def active_set(self) -> Floats | float:
        """1 for each row that is treated as an equality. An inequality's row is active only while it is violated."""
        return np.asarray(self.values < ACTIVE_BELOW, float) if self.kind is ResidualKind.INEQUALITY else 1.0

    def violations(self) -> Floats:
        """(samples,): the distance from an equality, or the worst row of an inequality. An objective has none."""
        if self.kind is ResidualKind.INEQUALITY:
            return np.asarray(np.abs(self.values.min(axis=1, initial=0.0)))
        return norm(self.values) * (self.kind is ResidualKind.EQUALITY)

    def cost(self, penalty_scale: float) -> float:
        """The Huber loss. `penalty_scale` scales the stiffness, and leaves the largest force as it is."""
        errors = self.active_values()
        if self.huber_delta == np.inf:
            return penalty_scale / 2 * float(np.einsum("s,sr,sr", self.stiffness, errors, errors))
        sizes = norm(errors)
        capped = np.minimum(sizes, self.huber_delta / penalty_scale)
        return penalty_scale * float(self.stiffness @ (capped * (sizes - capped / 2)))

    def weights(self, penalty_scale: float) -> Floats:
        """(samples, rows): the weights of reweighted least squares. Times `values`, they give the cost's gradient."""
        scales: Floats | float = penalty_scale
        if self.huber_delta < np.inf:
            scales = np.minimum(penalty_scale, self.huber_delta / np.maximum(norm(self.active_values()), TINY))
        weights = np.empty(self.values.shape)
        return np.asarray(np.multiply((self.stiffness * scales)[:, None], self.active_set(), out=weights))


def stack_values(residuals: Sequence[Residual]) -> Floats:
    return np.concatenate([np.ravel(value_of(residual.values)) for residual in residuals])


def sparse_jacobian(residuals: Sequence[Residual], unknowns: int) -> "csr_array[np.float64]":
    """(values, unknowns): the Jacobian of `stack_values`, from residuals that were evaluated on dual numbers."""
    from scipy.sparse import csr_array

    entries: list[Floats] = [np.empty(0)]
    rows, columns, first = [np.empty(0, int)], [np.empty(0, int)], 0
    for residual in residuals:
        size = np.size(value_of(residual.values))
        for starts, jacobian in residual.values.blocks if isinstance(residual.values, Dual) and size else ():
            flat = jacobian.reshape(len(jacobian), size)
            offsets, cells = np.nonzero(flat)
            rows.append(first + cells)
            columns.append(starts[cells // (size // len(starts))] + offsets)
            entries.append(flat[offsets, cells])
        first += size
    indices: Any = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(entries), indices), shape=(first, unknowns))
