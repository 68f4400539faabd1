"""Backtracking line search, with a second-order correction."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from ..math.arrays import Floats


class HasMerit(Protocol):
    @property
    def merit(self) -> float: ...


Trial = TypeVar("Trial", bound=HasMerit)


def line_search(
    evaluate: Callable[[Floats], Trial],
    origin: Floats,
    step: Floats,
    lengths: Iterable[float],
    merit_to_beat: float,
    correction: Floats | float = 0.0,
    uncorrected: Trial | None = None,
) -> tuple[Trial, float] | None:
    """The first trial on the arc `origin + length * step + length^2 * correction` that is good enough, and its length.

    Any straight step violates a stiff constraint at second order, so a plain search would creep (the Maratos effect).
    The `correction` cancels that error. `uncorrected` is the trial at `origin + step`, which competes at length 1.
    """
    for length in lengths:
        trial = evaluate(origin + length * step + length**2 * correction)
        if length == 1 and uncorrected is not None and uncorrected.merit <= trial.merit:
            trial = uncorrected
        if trial.merit < merit_to_beat:
            return trial, length
    return None
