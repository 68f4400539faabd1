"""Boxes that work on numbers and vectors, frame by frame or over time."""

from abc import abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..math.autodiff import Value, cross, dot, length, stack, sum_over_time
from ..schema.kinds import Choice, Flag, Frame, FrameRange
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, require_width, socket

_VALUE_TOOLTIP = "A number or a vector"


class _Operation(NamedTuple):
    label: str
    tooltip: str
    function: Callable[..., Value]
    powers: tuple[float, ...] | None  # each input's exponent in the result's unit; None for two inputs in one unit
    width: int = 3  # of a vector operation's result


def _arcsine(x: Value) -> Value:
    return np.arctan2(x, np.sqrt(np.maximum(1 - x * x, 1e-12)))


# A .blend file stores an operation as its index in one of these tables, so only append.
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
    options = {key: (operation.label, operation.tooltip) for key, operation in operations.items()}
    return parameter(Choice(options), "Kind", "What is worked out", next(iter(operations)))


def common_type(width: int, *inputs: ValueType) -> ValueType:
    """The type of a result in the same unit as its inputs. A constant has no unit, and takes the others'."""
    return next((source for source in inputs if source.length or source.time), inputs[0])._replace(width=width)


def _result_type(operation: _Operation, width: int, inputs: tuple[ValueType, ...]) -> ValueType:
    if operation.powers is None:
        return common_type(width, *inputs)
    exponents = np.array(operation.powers) @ [(source.length, source.time) for source in inputs]
    return ValueType(width, *exponents.tolist())


class Pure(Box):
    """A box whose output on a frame depends only on its inputs on that frame, which allows constant folding."""

    category: ClassVar[str] = "Math"

    @abstractmethod
    def value(self, *inputs: Value) -> Value: ...

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        valid = reduce(np.logical_and, (signal.valid for signal in inputs))
        return Signal(self.value(*(signal.values for signal in inputs)), valid)


class Constant(Pure, key="constant", label="Constant"):
    """A number or a vector that several boxes can share."""

    category: ClassVar[str] = "Input"

    a: Any = socket("Value", _VALUE_TOOLTIP)

    def value(self, *inputs: Value) -> Value:
        return inputs[0]


class Maths(Pure, key="math", label="Math"):
    """Arithmetic, and trigonometry in radians. A vector is taken part by part."""

    operations: ClassVar[dict[str, _Operation]] = _MATHS

    operation: str = _choice(_MATHS)
    a: Any = socket("A", _VALUE_TOOLTIP)
    b: Any = socket("B", "The second one")

    def sockets(self) -> list[str]:
        powers = self.operations[self.operation].powers
        return ["a"] if powers and len(powers) == 1 else ["a", "b"]

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        if self.operation in ("add", "subtract"):
            require_width(inputs[0].width, *inputs)
        return _result_type(_MATHS[self.operation], max(source.width for source in inputs), inputs)

    def value(self, *inputs: Value) -> Value:
        return self.operations[self.operation].function(*inputs)


class VectorMaths(Maths, key="vector_math", label="Vector Math"):
    """Lengths, products and parts of vectors."""

    operations: ClassVar[dict[str, _Operation]] = _VECTOR_MATHS

    operation: str = _choice(_VECTOR_MATHS)
    a: Any = socket("A", "A vector", (0.0, 0.0, 0.0))
    b: Any = socket("B", "The second one", (0.0, 0.0, 1.0))

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        require_width(3, *inputs)
        return _result_type(_VECTOR_MATHS[self.operation], _VECTOR_MATHS[self.operation].width, inputs)


class Combine(Pure, key="combine", label="Combine XYZ"):
    """A vector from three numbers."""

    x: Any = socket("X", "A number")
    y: Any = socket("Y", "A number")
    z: Any = socket("Z", "A number")

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        require_width(1, *inputs)
        return common_type(3, *inputs)

    def value(self, *inputs: Value) -> Value:
        return stack([values[:, 0] for values in inputs])


class OverTime(Box):
    category: ClassVar[str] = "Time"
    couples: ClassVar[bool] = True

    a: Any = socket("Value", _VALUE_TOOLTIP)

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        setup.motion.span(self.span())  # raises if the frames are outside the clip
        return inputs[0]


class Velocity(OverTime, key="velocity", label="Velocity"):
    """How fast it changes, a second."""

    order: ClassVar[int] = 1

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return inputs[0]._replace(time=inputs[0].time - self.order)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        """Three-point finite differences (section 4.5), which allow unevenly spaced samples."""
        (values, valid), (before, after) = inputs[0], context.neighbours
        if len(values) == 1:
            return Signal(0 * values)
        back = np.maximum(context.frames - context.frames[before], 1)[:, None] / context.fps
        ahead = np.maximum(context.frames[after] - context.frames, 1)[:, None] / context.fps
        incoming, outgoing = (values - values[before]) / back, (values[after] - values) / ahead
        rate = (incoming * ahead + outgoing * back if self.order == 1 else 2 * (outgoing - incoming)) / (back + ahead)
        valid = np.broadcast_to(valid, len(values))
        return Signal(rate, context.has_neighbours & valid & valid[before] & valid[after])


class Acceleration(Velocity, key="acceleration", label="Acceleration"):
    """How fast its velocity changes, a second."""

    order: ClassVar[int] = 2


class AtFrame(OverTime, key="at_frame", label="At Frame"):
    """Its value on one frame, for all frames."""

    frame: int = parameter(Frame(), "Frame", "The frame", 1)

    def span(self) -> tuple[int, int]:
        return self.frame, self.frame

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        values, valid = inputs[0]
        known = np.flatnonzero(np.broadcast_to(valid, len(values)))
        if len(values) == 1 or not len(known):
            return Signal(values[:1])
        sample = np.interp([self.frame], context.frames[known], known)
        before, after, fraction = values[sample.astype(int)], values[np.ceil(sample).astype(int)], float(sample[0] % 1)
        return Signal(before + fraction * (after - before) if fraction else before)


class Sum(OverTime, key="sum", label="Sum"):
    """The sum over some frames, each counting for the seconds that it lasts."""

    range: tuple[int, int] | None = parameter(
        FrameRange(single=True), "Over a Range", "The frames. If unset, all", None
    )
    mean: bool = parameter(Flag(), "Mean", "Divide by the time that the frames last", False)

    def span(self) -> tuple[int, int]:
        return self.range or (-(2**31), 2**31)

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return super().output_type(setup, *inputs)._replace(time=inputs[0].time + (not self.mean))

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        weights = context.sample_seconds * (context.range_mask(self.range) & inputs[0].valid)
        if self.mean:
            weights = weights / max(weights.sum(), 1e-12)
        return Signal(sum_over_time(inputs[0].values * weights[:, None]))
