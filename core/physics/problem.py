"""What is unknown, what must hold and what is to be least."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats
from .duals import Dual, Value, value_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Want(Enum):
    LEAST = auto()  # the sum of its squares
    ZERO = auto()
    NOT_NEGATIVE = auto()


class Term(NamedTuple):
    """`values` is (samples, ...), from the sample `first`.

    `name` and `unit` are for the report, in which a value is multiplied by `scale`.
    """

    want: Want
    values: Value
    name: str = ""
    first: int = 0
    unit: str = ""
    scale: float = 1.0


class Unmet(NamedTuple):
    """The worst that a term is off, in its `unit`, and the sample where."""

    name: str
    sample: int
    amount: float
    unit: str


class Problem:
    """`terms` is given a value (samples, width) for each of `guesses`, under the same names."""

    def __init__(self, guesses: Mapping[str, Floats], terms: Callable[[Mapping[str, Value]], Iterable[Term]]) -> None:
        self._terms = terms
        self._shapes = {name: guess.shape for name, guess in guesses.items()}
        self.guess: Floats = np.concatenate([guess.ravel() for guess in guesses.values()])

    def named(self, unknowns: Floats, *, dual: bool = False) -> dict[str, Value]:
        values, first = {}, 0
        for name, (samples, width) in self._shapes.items():
            own = unknowns[first : first + samples * width].reshape(samples, width)
            values[name], first = Dual.unknown(own, first) if dual else own, first + own.size
        return values

    def terms(self, unknowns: Floats, *, dual: bool = False) -> list[Term]:
        return list(self._terms(self.named(unknowns, dual=dual)))

    def unmet(self, unknowns: Floats, tolerance: float) -> list[Unmet]:
        """The worst first, and each name once."""
        worst: dict[str, tuple[float, Unmet]] = {}
        for term in (own for own in self.terms(unknowns) if own.want != Want.LEAST and own.values.size):
            off = (np.abs(term.values) if term.want == Want.ZERO else -term.values).reshape(len(term.values), -1)
            if (most := float(off.max())) > max(tolerance, worst.get(term.name, (0.0,))[0]):
                sample = term.first + int(off.max(axis=1).argmax())
                worst[term.name] = most, Unmet(term.name, sample, most * term.scale, term.unit)
        return [unmet for _, unmet in sorted(worst.values(), reverse=True)]


def flattened(terms: Sequence[Term]) -> Floats:
    return np.concatenate([np.ravel(value_of(term.values)) for term in terms])


def jacobian(terms: Sequence[Term], unknowns: int) -> "csr_array[np.float64]":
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
