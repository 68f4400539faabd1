"""Soles on the ground. They only push, within friction, and they stick or else slide along a curve."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import SculptError
from ..math.arrays import UP, Floats, norm
from ..math.autodiff import Value, chain_rule, cross, dot, length, stack
from ..optimize.residual import Residual, ResidualKind
from .mechanism import LinkPoint
from .rnea import ExternalForce
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm

_SHARING = 0.1  # a little cost, which spreads the load over the points of a sole
_CURVE_POINTS, _CREEP = 48, 0.05


class StickingContact(SynthesisTerm):
    """A `sole` that stays put on the samples `first` to `last`."""

    def __init__(
        self, setting: SynthesisSetup, name: str, sole: Sequence[LinkPoint], first: int, last: int, friction: float
    ) -> None:
        self.name, self.sole, self.first, self.last = name, sole, first, last
        self._setting, self._friction, self._rows = setting, friction, slice(first, last + 1)
        self._keyed, self._normal = setting.keyed_places(sole), setting.mechanism.normal
        self._width = 3 if self._normal is None else 2
        self._key = f"force {id(self)}"

    def guesses(self) -> Mapping[str, Floats]:
        """For each point of the sole: up, along and across."""
        return {
            self._key: np.tile(np.eye(self._width)[0] / len(self.sole), (self.last + 1 - self.first, len(self.sole)))
        }

    def pushes(self, state: SynthesisState) -> Iterator[ExternalForce]:
        samples = np.arange(len(self._keyed))
        nearest = np.clip(samples, self.first, self.last) - self.first
        # A push as the sole leaves would be the ground kicking it off, for no effort at all.
        within = (samples >= self.first) & (samples < self.last)
        for spot, force in zip(self.sole, self._forces(state), strict=True):
            yield ExternalForce(spot.link, state.place(spot), force[nearest] * within[:, None])

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        parts = state.unknowns[self._key]
        yield Residual(ResidualKind.OBJECTIVE, _SHARING * np.sqrt(self._setting.step) * parts)
        upward, *sideways = (parts[:, axis :: self._width] for axis in range(self._width))
        # In 3D, the square that lies inside the friction cone.
        most = self._friction / np.sqrt(len(sideways)) * upward
        for room in (most + sign * own for own in sideways for sign in (1, -1)):
            yield Residual(
                ResidualKind.INEQUALITY, room, f"Pushing with {self.name} within friction", self.first, "body weights"
            )
        yield from self._touching(state, stack([state.place(spot)[self._rows] for spot in self.sole], -2))

    def _touching(self, state: SynthesisState, places: Value) -> Iterator[Residual]:
        name, ends = (
            f"Standing on {self.name}",
            [end for end in (0, len(self._keyed) - 1) if self.first <= end <= self.last],
        )
        if ends:
            yield self._setting.distance(ResidualKind.EQUALITY, places - self._keyed[ends[0]], name, self.first)
        else:  # where is left to the solver, on the level that the clip starts from
            yield self._setting.distance(ResidualKind.EQUALITY, places[1:] - places[:-1], name, self.first + 1)
            yield self._setting.distance(
                ResidualKind.EQUALITY, places[:1, :, 2] - self._setting.floor, name, self.first
            )

    def _axes(self, state: SynthesisState) -> list[Value]:
        """The ground's up, along and across."""
        return [UP, *np.eye(3)[:2]] if self._normal is None else [UP, cross(self._normal, UP)]

    def _forces(self, state: SynthesisState) -> Iterator[Value]:
        parts, axes = state.unknowns[self._key], self._axes(state)
        for point in range(len(self.sole)):
            yield sum(parts[:, point * self._width + number, None] * axis for number, axis in enumerate(axes))


class SlidingContact(StickingContact):
    """A sole that lies along a curve, anywhere on it. It can brake by as much as friction allows (section 6.2)."""

    def __init__(self, points: Floats, *stance: Any) -> None:
        """`points` (count, 3) are the curve, in world units. The rest is as for `StickingContact`."""
        from scipy.interpolate import CubicSpline

        super().__init__(*stance)
        points = points[np.append(True, norm(np.diff(points, axis=0)) > 0)] / self._setting.size
        if len(points) < 2:
            raise SculptError("A curve to slide along has no length. Draw it in Edit Mode.")
        along = np.concatenate([[0], np.cumsum(norm(np.diff(points, axis=0)))])
        self._even = np.linspace(0, along[-1], _CURVE_POINTS)
        spline = CubicSpline(self._even, CubicSpline(along, points)(self._even))
        self._curve, self._way = [spline, spline.derivative(), spline.derivative(2)], f"way {id(self)}"

    def guesses(self) -> Mapping[str, Floats]:
        fine = np.linspace(0, self._even[-1], 10 * _CURVE_POINTS)
        apart = norm((self._curve[0](fine) - self._keyed[self._rows].mean(axis=1)[:, None])[..., :2])
        return {**super().guesses(), self._way: fine[apart.argmin(axis=1), None]}

    def _touching(self, state: SynthesisState, places: Value) -> Iterator[Residual]:
        way, (up, _, *across) = state.unknowns[self._way], self._axes(state)
        name, lengthwise = f"Sliding on {self.name}", places[:, 0] - places[:, 1]
        off = (places[:, 0] + places[:, 1]) / 2 - chain_rule(self._curve[0], self._curve[1], way[:, 0])
        tilts = [dot(lengthwise, up)] + (
            [dot(lengthwise, across[0]), dot(places[:, 2] - places[:, 3], up)] if across else []
        )
        # In a plane the curve counts wherever it is, as seen across that plane.
        off = off if self._normal is None else off - dot(off, self._normal)[:, None] * self._normal
        for values in (off, stack(tilts)):
            yield self._setting.distance(ResidualKind.EQUALITY, values, name, self.first)
        yield self._setting.distance(ResidualKind.INEQUALITY, stack([way, self._even[-1] - way]), name, self.first)
        going = np.tanh((way[1:] - way[:-1]) / self._setting.step / _CREEP)
        yield Residual(
            ResidualKind.INEQUALITY,
            -going * state.unknowns[self._key][1:, 1 :: self._width],
            name,
            self.first,
            "body weights",
        )

    def _axes(self, state: SynthesisState) -> list[Value]:
        along = chain_rule(self._curve[1], self._curve[2], state.unknowns[self._way][:, 0])
        along, across = along / length(along)[:, None], cross(UP, along)
        across = across / length(across)[:, None]
        return [cross(along, across), along, across][: self._width]
