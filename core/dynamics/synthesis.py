"""A motion from its ends, its contacts and Newton's laws (sections 5 and 6)."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..math.arrays import UP, Floats
from ..math.autodiff import Value, acceleration, velocity
from ..optimize.problem import Problem
from ..optimize.residual import Residual, ResidualKind
from .mechanism import LinkPoint, Mechanism
from .rnea import ExternalForce, LinkPose, inverse_dynamics, link_poses

COORDINATES = "coordinates"
_FIRMNESS, _YIELDING = 3.0, 0.3


class SynthesisSetup:
    """All that is known before solving. `keyed` (samples, links) is the source, and the first guess."""

    def __init__(self, mechanism: Mechanism, gravity: float, soles: Sequence[LinkPoint]) -> None:
        self.mechanism, self.size = mechanism, mechanism.size
        self.keyed = mechanism.coordinates(mechanism.motion)
        self.step = float(np.sqrt(gravity / self.size) / mechanism.motion.fps)
        ends = [
            (mechanism.spot(end), own.radius / self.size) for own in mechanism.segments for end in (own.start, own.end)
        ]
        self.extremities = [*soles, *(spot for spot, _ in ends)]
        heights = self.keyed_places(self.extremities)[[0, -1], :, 2].min(axis=0)
        self.floor = float(heights.min())
        # A body keeps its radius from the floor, unless the two end poses have it nearer.
        self.thicknesses: Floats = np.minimum([0.0] * len(soles) + [radius for _, radius in ends], heights - self.floor)
        self.thicknesses[np.isin([spot.link for spot in self.extremities], [spot.link for spot in soles])] = 0.0

    def keyed_places(self, spots: Sequence[LinkPoint]) -> Floats:
        """(samples, spots, 3)."""
        return np.stack([self._keyed_pose[spot.link].point(spot.local) for spot in spots], axis=1)

    def distance(self, kind: ResidualKind, values: Value, name: str, first: int = 0) -> Residual:
        return firm(kind, values, name, first, "units", self.size)

    @cached_property
    def _keyed_pose(self) -> list[LinkPose]:
        return link_poses(self.mechanism.links, self.keyed)


class SynthesisState:
    """One trial motion. What terms share is worked out once. Speeds and efforts leave out the first and last sample."""

    def __init__(
        self, setting: SynthesisSetup, parts: Sequence["SynthesisTerm"], unknowns: Mapping[str, Value]
    ) -> None:
        self.unknowns, self.coordinates = unknowns, unknowns[COORDINATES]
        self.parts, self._setting = parts, setting
        self.pose = link_poses(setting.mechanism.links, self.coordinates)

    def place(self, spot: LinkPoint) -> Value:
        return self.pose[spot.link].point(spot.local)

    @cached_property
    def speeds(self) -> Value:
        return velocity(self.coordinates, self._setting.step)

    @cached_property
    def accelerations(self) -> Value:
        return acceleration(self.coordinates, self._setting.step)

    @cached_property
    def pushes(self) -> list[ExternalForce]:
        return [push for part in self.parts for push in part.pushes(self)]

    @cached_property
    def efforts(self) -> Value:
        """(samples - 2, links): what the muscles give. For a free root, it is the force that nothing explains."""
        inner = {id(own): own[1:-1] for link in self.pose for own in link if own is not None}
        pose = [LinkPose._make(inner.get(id(own)) for own in link) for link in self.pose]
        pushes = [ExternalForce(link, place[1:-1], force[1:-1]) for link, place, force in self.pushes]
        return inverse_dynamics(self._setting.mechanism.links, pose, self.speeds, self.accelerations, -UP, pushes)


class SynthesisTerm(ABC):
    """A contact, a goal or an objective. It gives values only: derivatives follow from them."""

    def guesses(self) -> Mapping[str, Floats]:
        """Any unknowns of its own, as (samples, width), under names of its own."""
        return {}

    def pushes(self, state: SynthesisState) -> Iterable[ExternalForce]:
        return ()

    @abstractmethod
    def terms(self, state: SynthesisState) -> Iterable[Residual]: ...


def firm(kind: ResidualKind, values: Value, name: str, first: int, unit: str, scale: float = 1.0) -> Residual:
    """A term on where things are. A small error there would buy a large force, so it counts for more."""
    return Residual(kind, _FIRMNESS * values, name, first, unit, scale / _FIRMNESS)


def yielding(kind: ResidualKind, values: Value, name: str, first: int, unit: str, scale: float = 1.0) -> Residual:
    """A term that the user asked for. If not all can hold, it is this that gives way and is reported."""
    return Residual(kind, _YIELDING * values, name, first, unit, scale / _YIELDING)


def problem_of(setting: SynthesisSetup, parts: Sequence[SynthesisTerm]) -> Problem:
    def terms(unknowns: Mapping[str, Value]) -> Iterator[Residual]:
        state = SynthesisState(setting, parts, unknowns)
        return (term for part in parts for term in part.terms(state))

    return Problem(
        {COORDINATES: setting.keyed} | {name: own for part in parts for name, own in part.guesses().items()}, terms
    )
