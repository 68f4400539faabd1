"""What is unknown, what must hold and what is to be least."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats
from ..math.autodiff import Dual, Value
from .residual import Residual, ResidualKind


class Violation(NamedTuple):
    """The worst that a term is off, in its `unit`, and the sample where."""

    name: str
    sample: int
    amount: float
    unit: str


class Problem:
    """`terms` is given a value (samples, width) for each of `guesses`, under the same names."""

    def __init__(
        self, guesses: Mapping[str, Floats], terms: Callable[[Mapping[str, Value]], Iterable[Residual]]
    ) -> None:
        self._terms = terms
        self._shapes = {name: guess.shape for name, guess in guesses.items()}
        self.guess: Floats = np.concatenate([guess.ravel() for guess in guesses.values()])

    def named(self, unknowns: Floats, *, dual: bool = False) -> dict[str, Value]:
        values, first = {}, 0
        for name, (samples, width) in self._shapes.items():
            own = unknowns[first : first + samples * width].reshape(samples, width)
            values[name], first = Dual.unknown(own, first) if dual else own, first + own.size
        return values

    def terms(self, unknowns: Floats, *, dual: bool = False) -> list[Residual]:
        return list(self._terms(self.named(unknowns, dual=dual)))

    def unmet(self, unknowns: Floats, tolerance: float) -> list[Violation]:
        """The worst first, and each name once."""
        worst: dict[str, tuple[float, Violation]] = {}
        for term in (own for own in self.terms(unknowns) if own.kind != ResidualKind.OBJECTIVE and own.values.size):
            off = (np.abs(term.values) if term.kind == ResidualKind.EQUALITY else -term.values).reshape(
                len(term.values), -1
            )
            if (most := float(off.max())) > max(tolerance, worst.get(term.name, (0.0,))[0]):
                sample = term.first + int(off.max(axis=1).argmax())
                worst[term.name] = most, Violation(term.name, sample, most * term.scale, term.unit)
        return [unmet for _, unmet in sorted(worst.values(), reverse=True)]
