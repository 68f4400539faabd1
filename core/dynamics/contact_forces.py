"""Soles on the ground: their kinematic constraints, and contact forces as unknowns within the friction cone."""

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
from .synthesis_tuning import TUNING

_HEEL = 1


class StickingContact(SynthesisTerm):
    """The floor constraint (Witkin and Kass, section 6.1): a `sole` is fixed from sample `first` to `last`.

    Its unknowns are a force at each point of the sole, in components along `_ground_axes`. A foot's heel, which is its
    second point, is down only on the samples `flat`, and may lift before and after them.
    """

    def __init__(
        self, setup: SynthesisSetup, name: str, sole: Sequence[LinkPoint], first: int, last: int, friction: float
    ) -> None:
        self.name, self.sole, self.first, self.last = name, sole, first, last
        self._setup, self._friction, self._rows = setup, friction, slice(first, last + 1)
        self._keyed, self._plane_normal = setup.keyed_positions(sole), setup.mechanism.normal
        self._dimensions = 3 if self._plane_normal is None else 2
        self._force_key, self.flat = f"force {id(self)}", (first, last)

    def guesses(self) -> Mapping[str, Floats]:
        force = np.eye(self._dimensions)[0] / len(self.sole)
        return {self._force_key: np.tile(force, (self.last + 1 - self.first, len(self.sole)))}

    def contact_forces(self, state: SynthesisState) -> Iterator[ExternalForce]:
        components, axes = state.unknowns[self._force_key], self._ground_axes(state)
        samples = np.arange(len(self._keyed))
        nearest = np.clip(samples, self.first, self.last) - self.first
        # No force on the last sample: there the ground could launch the sole at no cost to the muscles.
        for index, point in enumerate(self.sole):
            first, last = self.flat if index == _HEEL else (self.first, self.last)
            active = (samples >= first) & (samples < last)
            force = sum(components[:, column, None] * axis for column, axis in enumerate(axes, index * len(axes)))
            yield ExternalForce(point.link, state.position(point), force[nearest] * active[:, None])

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        components = state.unknowns[self._force_key]
        yield self._setup.objective(self._setup.anatomy.effort.contact_force**2, components)
        normal, *tangential = (components[:, axis :: self._dimensions] for axis in range(self._dimensions))
        # In 3D, this is the pyramid inscribed in the friction cone.
        limit, name = self._friction / np.sqrt(len(tangential)) * normal, f"Pushing with {self.name} within friction"
        for margin in (limit + sign * force for force in tangential for sign in (1, -1)):
            yield Residual(ResidualKind.INEQUALITY, margin, name, self.first, "body weights")
        positions = stack([state.position(point)[self._rows] for point in self.sole], -2)
        yield from self._surface_constraint(state, positions)

    def _surface_constraint(self, state: SynthesisState, positions: Value) -> Iterator[Residual]:
        name, constraint = f"Standing on {self.name}", self._setup.distance_constraint
        clip_ends = [end for end in (0, len(self._keyed) - 1) if self.first <= end <= self.last]
        samples, down = np.arange(self.first, self.last + 1), np.ones((self.last + 1 - self.first, len(self.sole), 1))
        down[:, _HEEL, 0] = (self.flat[0] <= samples) & (samples <= self.flat[1])
        if clip_ends:
            yield constraint(ResidualKind.EQUALITY, (positions - self._keyed[clip_ends[0]]) * down, name, self.first)
        else:  # the solver chooses where on the floor
            steps, row = (positions[1:] - positions[:-1]) * (down[1:] * down[:-1]), self.flat[0] - self.first
            yield constraint(ResidualKind.EQUALITY, steps, name, self.first + 1)
            yield constraint(
                ResidualKind.EQUALITY, positions[row : row + 1, :, 2] - self._setup.floor, name, self.flat[0]
            )

    def _ground_axes(self, state: SynthesisState) -> list[Value]:
        """The ground's normal, then its tangent, and in 3D a second tangent."""
        return [UP, *np.eye(3)[:2]] if self._plane_normal is None else [UP, cross(self._plane_normal, UP)]


class SlidingContact(StickingContact):
    """The ski jump (section 6.2): a sole slides tangent to a curve, and may brake as hard as friction allows."""

    def __init__(self, points: Floats, *stance: Any) -> None:
        """`points` (count, 3) are the curve, in world units. `stance` has the arguments of `StickingContact`."""
        from scipy.interpolate import CubicSpline

        super().__init__(*stance)
        points = points[np.append(True, norm(np.diff(points, axis=0)) > 0)] / self._setup.size
        if len(points) < 2:
            raise SculptError("A curve to slide along has no length. Draw it in Edit Mode.")
        arc_lengths = np.concatenate([[0], np.cumsum(norm(np.diff(points, axis=0)))])
        self._length, self._arc_key = arc_lengths[-1], f"arc length {id(self)}"
        knots = np.linspace(0, self._length, TUNING.curve_knots)
        self._curve = CubicSpline(knots, CubicSpline(arc_lengths, points)(knots))
        self._tangent, self._curvature = self._curve.derivative(), self._curve.derivative(2)

    def guesses(self) -> Mapping[str, Floats]:
        """Adds the sole's arc length along the curve, starting from the point nearest to its keys in plan view."""
        candidates = np.linspace(0, self._length, 10 * TUNING.curve_knots)
        distances = norm((self._curve(candidates) - self._keyed[self._rows].mean(axis=1)[:, None])[..., :2])
        return {**super().guesses(), self._arc_key: candidates[distances.argmin(axis=1), None]}

    def _surface_constraint(self, state: SynthesisState, positions: Value) -> Iterator[Residual]:
        name, constraint = f"Sliding on {self.name}", self._setup.distance_constraint
        arc, (up, _, *across) = state.unknowns[self._arc_key], self._ground_axes(state)
        front, back = positions[:, 0], positions[:, 1]
        offset = (front + back) / 2 - chain_rule(self._curve, self._tangent, arc[:, 0])
        tilts = [dot(front - back, up)]
        if self._plane_normal is None:
            tilts += [dot(front - back, across[0]), dot(positions[:, 2] - positions[:, 3], up)]
        else:  # the curve need not lie in the plane of motion: its projection counts
            offset = offset - dot(offset, self._plane_normal)[:, None] * self._plane_normal
        yield constraint(ResidualKind.EQUALITY, offset, name, self.first)
        yield constraint(ResidualKind.EQUALITY, stack(tilts), name, self.first)
        yield constraint(ResidualKind.INEQUALITY, stack([arc, self._length - arc]), name, self.first)
        # Friction may only oppose the sliding.
        direction = np.tanh((arc[1:] - arc[:-1]) / self._setup.time_step / TUNING.creep_speed)
        friction = state.unknowns[self._force_key][1:, 1 :: self._dimensions]
        yield Residual(ResidualKind.INEQUALITY, -direction * friction, name, self.first, "body weights")

    def _ground_axes(self, state: SynthesisState) -> list[Value]:
        along = chain_rule(self._tangent, self._curvature, state.unknowns[self._arc_key][:, 0])
        across = cross(UP, along)
        along, across = along / length(along)[:, None], across / length(across)[:, None]
        return [cross(along, across), along, across][: self._dimensions]
