"""A constrained least-squares problem over named arrays of unknowns, with derivatives by automatic differentiation."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats
from ..math.autodiff import Dual, Value
from .residual import Residual, ResidualKind

ResidualFunction = Callable[[Mapping[str, Value]], Iterable[Residual]]


class Violation(NamedTuple):
    """The largest violation of a named constraint, in its `unit`, and the sample on which it happens."""

    name: str
    sample: int
    amount: float
    unit: str


class Problem:
    """`function` is called with an array (samples, width) for each of the initial `guesses`, under the same names."""

    def __init__(self, guesses: Mapping[str, Floats], function: ResidualFunction) -> None:
        self._function = function
        self._shapes = {name: guess.shape for name, guess in guesses.items()}
        self.guess: Floats = np.concatenate([guess.ravel() for guess in guesses.values()])

    def named(self, unknowns: Floats, *, dual: bool = False) -> dict[str, Value]:
        """The flat vector of unknowns, split into its named arrays."""
        arrays, first = {}, 0
        for name, (samples, width) in self._shapes.items():
            array = unknowns[first : first + samples * width].reshape(samples, width)
            arrays[name] = Dual.unknown(array, first) if dual else array
            first += array.size
        return arrays

    def residuals(self, unknowns: Floats, *, dual: bool = False) -> list[Residual]:
        return list(self._function(self.named(unknowns, dual=dual)))

    def violations(self, unknowns: Floats, tolerance: float) -> list[Violation]:
        """One violation for each name whose constraint is off by more than `tolerance`, the largest first."""
        worst: dict[str, tuple[float, Violation]] = {}
        for residual in self.residuals(unknowns):
            if residual.kind is not ResidualKind.OBJECTIVE and residual.values.size:
                sizes = np.abs(residual.active_values()).reshape(len(residual.values), -1).max(axis=1)
                name, largest = residual.name, float(sizes.max())
                if largest > max(tolerance, worst.get(name, (0.0,))[0]):
                    sample = residual.first + int(sizes.argmax())
                    worst[name] = largest, Violation(name, sample, largest * residual.scale, residual.unit)
        return [violation for _, violation in sorted(worst.values(), reverse=True)]
