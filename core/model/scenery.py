"""What edits may know of other objects in the scene. All is in world space and world units."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..math.arrays import Floats, interpolate, norm


@dataclass(frozen=True, eq=False)
class Polyline:
    """A curve as `points` (count, 3). If it is `closed`, the last repeats the first."""

    points: Floats
    closed: bool

    @cached_property
    def distances(self) -> Floats:
        """(count,): how far along each point is, seen from above."""
        return np.concatenate([[0.0], np.cumsum(norm(np.diff(self.points[:, :2], axis=0)))])

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def at(self, distances: Floats) -> Floats:
        return interpolate(distances, self.distances, self.points)


class Terrain(ABC):
    """A surface to walk on."""

    @abstractmethod
    def under(self, places: Floats) -> tuple[Floats, Floats]:
        """For `places` (count, 2): its top's heights, NaN where it is not, and its normals (count, 3)."""


class MovingObject(ABC):
    """Any object, as it moves. `bounds` (2, 3) are the corners of its box, in its own space."""

    bounds: Floats

    @abstractmethod
    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        """(frames, 4, 4): to world space from its own, or from a point along one of its bones."""
