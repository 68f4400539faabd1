"""What every box is, and what flows between boxes."""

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
    """An input. Text only ever names another box."""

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
    """A number or a vector, and the powers of length and time in its unit, by which terms are scaled."""

    width: int
    length: float = 0
    time: float = 0


class Signal(NamedTuple):
    """`values` is (samples, width), or (1, width) if it does not vary. Near the ends some are not `valid`."""

    values: Value
    valid: Bools | bool = True


class GraphSetup(NamedTuple):
    """What a graph is about. `offers` may hold "torque" and "force"."""

    motion: Motion
    segments: Sequence[Segment]
    offers: frozenset[str] = frozenset()


class GraphContext(ABC):
    """A trial motion, as boxes see it: on some `frames`, in world units."""

    def __init__(self, setup: GraphSetup, frames: Ints, objects: Any, reach: int | None = None) -> None:
        """`objects` gives the `Mover` for a name. Differences are taken over `reach` frames."""
        self.setup, self.frames, self._objects, self.fps = setup, frames, objects, setup.motion.fps
        reach = reach or setup.motion.sample_step
        before = np.searchsorted(frames, frames - reach, "right") - 1
        after = np.searchsorted(frames, frames + reach)
        self.inner: Bools = (before >= 0) & (after < len(frames))
        self.neighbours = np.maximum(before, 0), np.minimum(after, len(frames) - 1)
        self.seconds: Floats = np.gradient(frames) / self.fps

    @abstractmethod
    def place(self, point: Point) -> Value:
        """(samples, 3)."""

    @abstractmethod
    def unknown(self, number: int) -> Value:
        """(samples or 1, width or more): how far one of the graph's unknowns is from its first guess."""

    def torque(self, joint: int) -> Signal:
        raise NotImplementedError

    def force(self, joint: int | None) -> Signal:
        raise NotImplementedError

    def object_places(self, name: ObjectName) -> Floats:
        first = int(self.frames[0])
        return np.asarray(self._objects(name).transforms((first, int(self.frames[-1])))[self.frames - first, :3, 3])

    def within(self, frames: tuple[int, int] | None) -> Bools:
        """Some samples, even if the frames lie between two."""
        start, end = frames or (self.frames[0], self.frames[-1])
        apart = np.maximum(start - self.frames, self.frames - end)
        return np.asarray(apart <= max(apart.min(), 0))


def socket(label: str, tooltip: str, default: object = 0.0) -> Any:
    return parameter(Socket(), label, tooltip, default)


class Box(Declared, ABC):
    """It has one output."""

    category: ClassVar[str]
    couples: ClassVar[bool] = False  # whether its value on one frame depends on more than the pose on that frame

    id: str = parameter(Name(), "Name", "What other boxes call it")

    def sockets(self) -> list[str]:
        """The inputs that it uses."""
        return [own.name for own in self.parameters() if isinstance(own.kind, Socket)]

    @abstractmethod
    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        """That of its output. This is where it refuses what it cannot work with."""

    @abstractmethod
    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal: ...

    def points(self, setup: GraphSetup) -> list[Point]:
        """Those of the body that it reads."""
        return []

    def span(self) -> tuple[int, int] | None:
        """The frames that it reads, if it names any."""
        return None


def require(width: int, *inputs: ValueType) -> None:
    if any(own.width != width for own in inputs):
        wanted, given = ("a vector", "a number") if width == 3 else ("a number", "a vector")
        remedy = "Make one with Combine XYZ." if width == 3 else "Take its length, or one of its parts."
        raise SculptError(f"It needs {wanted}, and is given {given}. {remedy}")
