"""The function box (Witkin and Kass, section 4.1), the signals between boxes, and the motion that boxes read."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, Ints, Vector
from ..math.autodiff import Value
from ..model.motion import Motion
from ..model.segments import Segment
from ..schema.kinds import BoneName, Kind, Number, ObjectName, Triple
from ..schema.parameters import Declared, parameter

_CONSTANT = Number(-1e9, 1e9)


class Socket(Kind):
    """A box's input: a constant, or the id of another box. Text is never evaluated."""

    def describe(self) -> str:
        return "the id of another box, a number, or [x, y, z]"

    def parse(self, value: object) -> str | float | Vector | None:
        if isinstance(value, str):
            return BoneName().parse(value) or None
        return Triple().parse(value) if isinstance(value, list | tuple) else _CONSTANT.parse(value)


class Name(BoneName):
    def describe(self) -> str:
        return "a name"


class ValueType(NamedTuple):
    """A signal's width (1 or 3), and the exponents of length and time in its unit, by which residuals are scaled."""

    width: int
    length: float = 0
    time: float = 0

    @property
    def unit(self) -> str:
        """For a message, after a number. Nothing for a pure number, an angle in radians or any odd product."""
        return {0: " units", -1: " units a second", -2: " units a second squared"}.get(round(self.time), "") * (
            self.length == 1
        )


class Signal(NamedTuple):
    """`values` is (samples, width), or (1, width) if constant. Finite differences are not `valid` near the ends."""

    values: Value
    valid: Bools | bool = True


class GraphSetup(NamedTuple):
    """The body that a graph applies to. `offers` lists which of "torque" and "force" the edit can compute."""

    motion: Motion
    segments: Sequence[Segment]
    offers: frozenset[str] = frozenset()


class GraphContext(ABC):
    """A trial motion as boxes read it: sampled on some `frames`, in world units."""

    def __init__(self, setup: GraphSetup, frames: Ints, objects: Any, stride: int | None = None) -> None:
        """`objects` finds a `MovingObject` by name. Finite differences span at least `stride` frames each way."""
        self.setup, self.frames, self._objects, self.fps = setup, frames, objects, setup.motion.fps
        stride = stride or setup.motion.sample_step
        before = np.searchsorted(frames, frames - stride, "right") - 1
        after = np.searchsorted(frames, frames + stride)
        self.has_neighbours: Bools = (before >= 0) & (after < len(frames))
        self.neighbours = np.maximum(before, 0), np.minimum(after, len(frames) - 1)
        self.sample_seconds: Floats = np.gradient(frames) / self.fps

    @abstractmethod
    def position(self, point: Point) -> Value:
        """(samples, 3): a point of the body, in the world."""

    @abstractmethod
    def unknown(self, index: int, /) -> Value:
        """(samples or 1, width or more): the offset of one of the graph's unknowns from its initial guess."""

    def torque(self, joint: int) -> Signal:
        raise NotImplementedError

    def force(self, joint: int | None) -> Signal:
        raise NotImplementedError

    def object_positions(self, name: ObjectName) -> Floats:
        first = int(self.frames[0])
        return np.asarray(self._objects(name).transforms((first, int(self.frames[-1])))[self.frames - first, :3, 3])

    def range_mask(self, frames: tuple[int, int] | None) -> Bools:
        """(samples,): the samples in a frame range, or the nearest ones if the range has none."""
        start, end = frames or (self.frames[0], self.frames[-1])
        distances = np.maximum(start - self.frames, self.frames - end)
        return np.asarray(distances <= max(distances.min(), 0))


def socket(label: str, tooltip: str, default: object = 0.0) -> Any:
    return parameter(Socket(), label, tooltip, default)


class Box(Declared, ABC):
    """A function from some input signals to one output signal."""

    category: ClassVar[str]
    couples: ClassVar[bool] = False  # whether its value on one frame depends on more than the pose on that frame

    id: str = parameter(Name(), "Name", "What other boxes call it")

    def sockets(self) -> list[str]:
        """The names of the inputs in use."""
        return [field.name for field in self.parameters() if isinstance(field.kind, Socket)]

    def source_ids(self) -> list[str]:
        """The ids that are wired into the inputs, whether or not such boxes exist."""
        return [value for name in self.sockets() if isinstance(value := getattr(self, name), str)]

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        """By default the first input's type. Raises a SculptError if the inputs or the setup do not suit the box."""
        return inputs[0]

    @abstractmethod
    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal: ...

    def points(self, setup: GraphSetup) -> list[Point]:
        """The points of the body that the box reads."""
        return []

    def span(self) -> tuple[int, int] | None:
        """The first and last frame that the box reads, if it names any."""
        return None


def require_width(width: int, *inputs: ValueType) -> None:
    if any(value_type.width != width for value_type in inputs):
        wanted, given = ("a vector", "a number") if width == 3 else ("a number", "a vector")
        remedy = "Make one with Combine XYZ." if width == 3 else "Take its length, or one of its parts."
        raise SculptError(f"It needs {wanted}, and is given {given}. {remedy}")
