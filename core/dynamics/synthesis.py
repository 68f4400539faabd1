"""The spacetime problem, discretised to one sample a frame (Witkin and Kass, sections 3.1 and 4.5)."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..math.arrays import UP, Floats
from ..math.autodiff import Value, acceleration, velocity
from ..optimize.problem import Problem
from ..optimize.residual import Residual, ResidualKind
from .anatomy import anatomy_of
from .mechanism import LinkPoint, Mechanism
from .rnea import ExternalForce, LinkPose, inverse_dynamics, link_poses
from .synthesis_tuning import TUNING

_COORDINATES = "coordinates"


class SynthesisSetup:
    """What is known before solving. `keyed` (samples, links) has the source's coordinates, the initial guess."""

    def __init__(self, mechanism: Mechanism, gravity: float, soles: Sequence[LinkPoint]) -> None:
        self.mechanism, self.size = mechanism, mechanism.size
        self.anatomy = anatomy_of(mechanism)
        self.keyed = mechanism.coordinates(mechanism.motion)
        self._keyed_poses = link_poses(mechanism.links, self.keyed)
        self.time_step = float(np.sqrt(gravity / self.size) / mechanism.motion.fps)
        ends = [mechanism.link_point(end) for segment in mechanism.segments for end in (segment.start, segment.end)]
        radii = np.repeat([segment.radius / self.size for segment in mechanism.segments], 2)
        self.collision_points = [*soles, *ends]
        heights = self.keyed_positions(self.collision_points)[[0, -1], :, 2].min(axis=0)
        self.floor = float(heights.min())
        # A segment stays its radius above the floor, unless the first or last pose has it lower, or it has a sole.
        self.collision_radii: Floats = np.minimum([0.0] * len(soles) + list(radii), heights - self.floor)
        sole_links = {point.link for point in soles}
        self.collision_radii[[point.link in sole_links for point in self.collision_points]] = 0.0

    def keyed_positions(self, points: Sequence[LinkPoint]) -> Floats:
        """(samples, points, 3), in the source."""
        return np.stack([self._keyed_poses[point.link].point(point.local) for point in points], axis=1)

    def distance_constraint(self, kind: ResidualKind, values: Value, name: str, first: int = 0) -> Residual:
        """A kinematic constraint on lengths, which is reported in world units."""
        return kinematic_constraint(kind, values, name, first, "units", self.size)

    def objective(self, weight: float, values: Value) -> Residual:
        """`weight` times the integral over time of the square of `values` (eq. 5)."""
        return Residual(ResidualKind.OBJECTIVE, values * np.sqrt(weight * self.time_step))


class SynthesisState:
    """One trial motion, and what its terms share. Derivatives and generalised forces omit the first and last sample."""

    def __init__(self, setup: SynthesisSetup, terms: Sequence["SynthesisTerm"], unknowns: Mapping[str, Value]) -> None:
        self.unknowns, self.coordinates = unknowns, unknowns[_COORDINATES]
        self._setup, self._terms = setup, terms
        self.poses = link_poses(setup.mechanism.links, self.coordinates)

    def position(self, point: LinkPoint) -> Value:
        return self.poses[point.link].point(point.local)

    @cached_property
    def velocities(self) -> Value:
        """Central differences, where eq. 2 has backward ones."""
        return velocity(self.coordinates, self._setup.time_step)

    @cached_property
    def accelerations(self) -> Value:
        """Second differences (eq. 3)."""
        return acceleration(self.coordinates, self._setup.time_step)

    @cached_property
    def contact_forces(self) -> list[ExternalForce]:
        return [force for term in self._terms for force in term.contact_forces(self)]

    @cached_property
    def generalised_forces(self) -> Value:
        """(samples - 2, links): what each joint must exert for the equations of motion (eq. 6) to hold."""
        # Links that share an array must still share it once trimmed: the RNEA skips work by identity.
        trimmed = {id(array): array[1:-1] for pose in self.poses for array in pose if array is not None}
        poses = [LinkPose._make(trimmed.get(id(array)) for array in pose) for pose in self.poses]
        forces = [ExternalForce(link, position[1:-1], force[1:-1]) for link, position, force in self.contact_forces]
        return inverse_dynamics(self._setup.mechanism.links, poses, self.velocities, self.accelerations, -UP, forces)


class SynthesisTerm(ABC):
    """A contact, a goal or an objective. It computes values only, and automatic differentiation gives the Jacobian."""

    def guesses(self) -> Mapping[str, Floats]:
        """Initial values (samples, width) of any unknowns that the term adds, by unique names."""
        return {}

    def contact_forces(self, state: SynthesisState) -> Iterable[ExternalForce]:
        return ()

    @abstractmethod
    def residuals(self, state: SynthesisState) -> Iterable[Residual]: ...


def kinematic_constraint(
    kind: ResidualKind, values: Value, name: str, first: int, unit: str, scale: float = 1.0
) -> Residual:
    """A constraint on positions or angles. It is scaled up, since a small error there can hide a large force."""
    return Residual(kind, TUNING.kinematic_gain * values, name, first, unit, scale / TUNING.kinematic_gain)


def force_limit(margin: Value, name: str, first: int, unit: str, scale: float = 1.0) -> Residual:
    """A user's limit, `margin` >= 0. It is scaled down, so that in a conflict it fails first and is reported."""
    gain = TUNING.force_limit_gain
    return Residual(ResidualKind.INEQUALITY, gain * margin, name, first, unit, scale / gain)


def spacetime_problem(setup: SynthesisSetup, terms: Sequence[SynthesisTerm]) -> Problem:
    """The canonical form of section 3.2: the unknowns, and the residuals of all constraints and objectives."""

    def residuals(unknowns: Mapping[str, Value]) -> Iterator[Residual]:
        state = SynthesisState(setup, terms, unknowns)
        return (residual for term in terms for residual in term.residuals(state))

    guesses = {name: guess for term in terms for name, guess in term.guesses().items()}
    return Problem({_COORDINATES: setup.keyed} | guesses, residuals)
