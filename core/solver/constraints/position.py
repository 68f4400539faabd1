"""Points at given places."""

from dataclasses import dataclass

from ...arrays import Floats, Ints
from ...skeleton import Point
from ..figure import State
from .term import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class PositionTerm(Term):
    """p(t) = target(t), with `targets` (samples, points, 3) in world space and leg lengths."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, state: State) -> Floats:
        return (state.positions(self.points, self.samples) - self.targets).reshape(len(self.samples), -1)

    def jacobian(self, state: State, samples: Ints) -> Floats:
        return state.jacobian(self.points, samples).reshape(len(samples), 3 * len(self.points), -1)
