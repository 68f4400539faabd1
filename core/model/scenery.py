"""Other objects in the scene, as edits see them: curves, terrain and moving objects, in world space and units."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, interpolate, norm


@dataclass(frozen=True, eq=False)
class Polyline:
    """A curve as `points` (count, 3). If it is `closed`, the last repeats the first."""

    points: Floats
    closed: bool
    newest: "Polyline | None" = None  # for the first spline of an object that has several, the last

    @cached_property
    def distances(self) -> Floats:
        """(count,): the horizontal arc length up to each point."""
        return np.concatenate([[0.0], np.cumsum(norm(np.diff(self.points[:, :2], axis=0)))])

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def at(self, distances: Floats) -> Floats:
        return interpolate(distances, self.distances, self.points)


class Terrain(ABC):
    """A surface to walk on."""

    @abstractmethod
    def heights_and_normals(self, points: Floats) -> tuple[Floats, Floats]:
        """The top surface's heights (NaN off the terrain) and normals (count, 3) at horizontal `points` (count, 2)."""


class Holder(NamedTuple):
    """A joint that carries a prop, and its bone-to-world transform (4, 4) when the prop's was read."""

    joint: int
    bone_to_world: Floats


class MovingObject(ABC):
    """An animated object. `bounds` (2, 3) are opposite corners of its bounding box, in object space."""

    bounds: Floats
    is_prop = False  # whether the edited character ever carries it

    @abstractmethod
    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        """(frames, 4, 4): object to world or, given a `bone`, bone to world with the origin `at` of the way along."""

    def holders(self, frames: tuple[int, int]) -> list[Holder | None]:
        """For each frame, the joint of the edited character that carries this object, if one does."""
        return [None] * (frames[1] + 1 - frames[0])

    @abstractmethod
    def triangles(self, frame: int) -> Floats:
        """(triangles, 3, 3): the corners of its faces on one frame, in object space. Only a mesh has any."""
