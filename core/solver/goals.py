"""What a solve is asked for. Frames are Blender frames, and vectors are in world units."""

from dataclasses import dataclass
from typing import TypeAlias

from ..arrays import Vector
from ..contacts import Footplant
from ..skeleton import Point


@dataclass(frozen=True)
class PointGoal:
    """A point, on one frame, moved from where the input has it."""

    point: Point
    frame: int
    offset: Vector

    @property
    def frames(self) -> tuple[int, int]:
        return self.frame, self.frame


@dataclass(frozen=True)
class PlantGoal:
    """A whole footplant, moved from where the input has it."""

    plant: Footplant
    offset: Vector

    @property
    def frames(self) -> tuple[int, int]:
        return self.plant.start, self.plant.end


Goal: TypeAlias = PointGoal | PlantGoal


@dataclass(frozen=True)
class Scope:
    """What a solve may change. `falloff` is in seconds either side of a goal."""

    falloff: float
    frames: tuple[int, int] | None = None
    joints: frozenset[int] | None = None
    keep_contacts: bool = True
    knot_seconds: float = 0.125
    body_stiffness: float = 1.0  # scales the cost of all but the legs
