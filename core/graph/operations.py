"""Boxes that work on numbers and vectors, frame by frame or over time."""

from abc import abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..math.autodiff import Value, cross, dot, length, stack, sum_over_time
from ..schema.kinds import Choice, Flag, Frame, FrameRange
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, require, socket

_A, _B = "A number or a vector", "The second one"


class _Operation(NamedTuple):
    """`powers` says how much each input's unit counts in the result's, or with None that they are alike."""

    label: str
    tooltip: str
    function: Callable[..., Value]
    powers: tuple[float, ...] | None
    width: int = 3


def _arcsine(x: Value) -> Value:
    return np.arctan2(x, np.sqrt(np.maximum(1 - x * x, 1e-12)))


# Files store places in these, so only append.
_MATHS = {
    "add": _Operation("Add", "A + B", np.add, None),
    "subtract": _Operation("Subtract", "A - B", np.subtract, None),
    "multiply": _Operation("Multiply", "A times B", np.multiply, (1, 1)),
    "divide": _Operation("Divide", "A divided by B", np.true_divide, (1, -1)),
    "power": _Operation("Power", "A to the power of B", np.power, (0, 0)),
    "minimum": _Operation("Minimum", "The lesser of A and B", np.minimum, None),
    "maximum": _Operation("Maximum", "The greater of A and B", np.maximum, None),
    "absolute": _Operation("Absolute", "A without its sign", np.absolute, (1,)),
    "square_root": _Operation("Square Root", "The square root of A", lambda x: np.sqrt(np.maximum(x, 1e-12)), (0.5,)),
    "exponent": _Operation("Exponent", "e to the power of A", np.exp, (0,)),
    "sine": _Operation("Sine", "The sine of A radians", np.sin, (0,)),
    "cosine": _Operation("Cosine", "The cosine of A radians", np.cos, (0,)),
    "tangent": _Operation("Tangent", "The tangent of A radians", lambda x: np.sin(x) / np.cos(x), (0,)),
    "arcsine": _Operation("Arcsine", "The radians whose sine is A", _arcsine, (0,)),
    "arccosine": _Operation("Arccosine", "The radians whose cosine is A", lambda x: np.pi / 2 - _arcsine(x), (0,)),
    "arctan2": _Operation("Arctan2", "The radians of the point (B, A)", np.arctan2, (0, 0)),
}
_VECTOR_MATHS = {
    "length": _Operation("Length", "How long A is", lambda a: length(a)[:, None], (1,), 1),
    "distance": _Operation("Distance", "How far A is from B", lambda a, b: length(a - b)[:, None], None, 1),
    "normalize": _Operation("Normalize", "A with a length of 1", lambda a: a / length(a)[:, None], (0,)),
    "dot": _Operation("Dot Product", "The dot product of A and B", lambda a, b: dot(a, b)[:, None], (1, 1), 1),
    "cross": _Operation("Cross Product", "A vector square to A and B", cross, (1, 1)),
    "x": _Operation("X Part", "The X of A", lambda a: a[:, 0:1], (1,), 1),
    "y": _Operation("Y Part", "The Y of A", lambda a: a[:, 1:2], (1,), 1),
    "z": _Operation("Z Part", "The Z of A", lambda a: a[:, 2:3], (1,), 1),
}


def _choice(operations: dict[str, _Operation]) -> Any:
    options = {key: (own.label, own.tooltip) for key, own in operations.items()}
    return parameter(Choice(options), "Kind", "What is worked out", next(iter(operations)))


def alike(width: int, *inputs: ValueType) -> ValueType:
    """For values in one unit. A constant has none, and takes the other's."""
    return next((own for own in inputs if own[1:] != (0, 0)), inputs[0])._replace(width=width)


def _united(operation: _Operation, width: int, inputs: tuple[ValueType, ...]) -> ValueType:
    if operation.powers is None:
        return alike(width, *inputs)
    return ValueType(width, *(np.array(operation.powers) @ [own[1:] for own in inputs]).tolist())


class Pure(Box):
    """Its output on a frame follows from its inputs on that frame, so constants can be folded through it."""

    category: ClassVar[str] = "Math"

    @abstractmethod
    def value(self, *inputs: Value) -> Value: ...

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return Signal(
            self.value(*(own.values for own in inputs)), reduce(np.logical_and, (own.valid for own in inputs))
        )


class Constant(Pure, key="constant", label="Constant"):
    """A number or a vector that several boxes can share."""

    category: ClassVar[str] = "Input"

    a: Any = socket("Value", _A)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return inputs[0]

    def value(self, *inputs: Value) -> Value:
        return inputs[0]


class Maths(Pure, key="math", label="Math"):
    """Arithmetic, and trigonometry in radians. A vector is taken part by part."""

    operations: ClassVar[dict[str, _Operation]] = _MATHS

    operation: str = _choice(_MATHS)
    a: Any = socket("A", _A)
    b: Any = socket("B", _B)

    def sockets(self) -> list[str]:
        return ["a", "b"][: len(self.operations[self.operation].powers or "ab")]

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        if self.operation in ("add", "subtract"):
            require(inputs[0].width, *inputs)
        return _united(_MATHS[self.operation], max(own.width for own in inputs), inputs)

    def value(self, *inputs: Value) -> Value:
        return self.operations[self.operation].function(*inputs)


class VectorMaths(Maths, key="vector_math", label="Vector Math"):
    """Lengths, products and parts of vectors."""

    operations: ClassVar[dict[str, _Operation]] = _VECTOR_MATHS

    operation: str = _choice(_VECTOR_MATHS)
    a: Any = socket("A", "A vector", (0.0, 0.0, 0.0))
    b: Any = socket("B", _B, (0.0, 0.0, 1.0))

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        require(3, *inputs)
        return _united(_VECTOR_MATHS[self.operation], _VECTOR_MATHS[self.operation].width, inputs)


class Combine(Pure, key="combine", label="Combine XYZ"):
    """A vector from three numbers."""

    x: Any = socket("X", "A number")
    y: Any = socket("Y", "A number")
    z: Any = socket("Z", "A number")

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        require(1, *inputs)
        return alike(3, *inputs)

    def value(self, *inputs: Value) -> Value:
        return stack([own[:, 0] for own in inputs])


class OverTime(Box):
    category: ClassVar[str] = "Time"
    couples: ClassVar[bool] = True

    a: Any = socket("Value", _A)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        setup.motion.span(self.span())
        return inputs[0]


class Velocity(OverTime, key="velocity", label="Velocity"):
    """How fast it changes, a second."""

    order: ClassVar[int] = 1

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return inputs[0]._replace(time=inputs[0].time - self.order)

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        (values, valid), (before, after) = inputs[0], stage.neighbours
        if len(values) == 1:
            return Signal(0 * values)
        back, on = (
            np.maximum(np.abs(stage.frames - stage.frames[own]), 1)[:, None] / stage.fps for own in (before, after)
        )
        arriving, leaving = (values - values[before]) / back, (values[after] - values) / on
        rate = (arriving * on + leaving * back if self.order == 1 else 2 * (leaving - arriving)) / (back + on)
        valid = np.broadcast_to(valid, len(values))
        return Signal(rate, stage.inner & valid & valid[before] & valid[after])


class Acceleration(Velocity, key="acceleration", label="Acceleration"):
    """How fast its velocity changes, a second."""

    order: ClassVar[int] = 2


class AtFrame(OverTime, key="at_frame", label="At Frame"):
    """Its value on one frame, for all frames."""

    frame: int = parameter(Frame(), "Frame", "The frame", 1)

    def span(self) -> tuple[int, int]:
        return self.frame, self.frame

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        values, valid = inputs[0]
        known = np.flatnonzero(np.broadcast_to(valid, len(values)))
        if len(values) == 1 or not len(known):
            return Signal(values[:1])
        place = np.interp([self.frame], stage.frames[known], known)
        share = float(place[0] % 1)
        before, after = values[place.astype(int)], values[np.ceil(place).astype(int)]
        return Signal(before + share * (after - before) if share else before)


class Sum(OverTime, key="sum", label="Sum"):
    """The sum over some frames, each counting for the seconds that it lasts."""

    range: tuple[int, int] | None = parameter(
        FrameRange(single=True), "Over a Range", "The frames. If unset, all", None
    )
    mean: bool = parameter(Flag(), "Mean", "Divide by the time that the frames last", False)

    def span(self) -> tuple[int, int]:
        return self.range or (-(2**31), 2**31)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return super().form(setup, *inputs)._replace(time=inputs[0].time + (not self.mean))

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        weights = stage.seconds * (stage.within(self.range) & inputs[0].valid)
        return Signal(
            sum_over_time(inputs[0].values * (weights / (max(weights.sum(), 1e-12) if self.mean else 1))[:, None])
        )
