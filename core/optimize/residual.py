"""The residual: values that a solver is to minimise, make zero or keep non-negative."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..math.arrays import Floats
from ..math.autodiff import Dual, Value, value_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class ResidualKind(Enum):
    OBJECTIVE = auto()  # the sum of its squares
    EQUALITY = auto()
    INEQUALITY = auto()


class Residual(NamedTuple):
    """`values` is (samples, ...), from the sample `first`.

    `name` and `unit` are for the report, in which a value is multiplied by `scale`.
    """

    kind: ResidualKind
    values: Value
    name: str = ""
    first: int = 0
    unit: str = ""
    scale: float = 1.0


def stack_values(terms: Sequence[Residual]) -> Floats:
    return np.concatenate([np.ravel(value_of(term.values)) for term in terms])


def sparse_jacobian(terms: Sequence[Residual], unknowns: int) -> "csr_array[np.float64]":
    """Of `flattened`, from terms that were evaluated on duals."""
    from scipy.sparse import csr_array

    entries: list[Floats] = [np.empty(0)]
    rows, columns, first = [np.empty(0, int)], [np.empty(0, int)], 0
    for term in terms:
        size = np.size(value_of(term.values))
        for starts, slopes in term.values.blocks if isinstance(term.values, Dual) and size else ():
            flat = slopes.reshape(len(slopes), size)
            offsets, cells = np.nonzero(flat)
            rows.append(first + cells)
            columns.append(starts[cells // (size // len(starts))] + offsets)
            entries.append(flat[offsets, cells])
        first += size
    places: Any = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(entries), places), shape=(first, unknowns))
