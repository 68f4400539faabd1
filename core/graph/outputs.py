"""Boxes that mark a signal as a constraint or as an objective (Witkin and Kass, section 4.2)."""

from typing import Any, ClassVar

import numpy as np

from ..optimize.residual import ResidualKind
from ..schema.kinds import FrameRange, Number
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, require_width, socket
from .operations import common_type


class Output(Box):
    """A box whose signal is a residual of some `kind`."""

    category: ClassVar[str] = "Output"
    kind: ClassVar[ResidualKind]

    range: tuple[int, int] | None = parameter(
        FrameRange(single=True), "Over a Range", "The frames on which it counts. If unset, all", None
    )
    a: Any = socket("Value", "A number or a vector")

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        setup.motion.span(self.range)  # raises if the frames are outside the clip
        if inputs[0].width == 1:  # a vector may be compared with a number, but not a number with a vector
            require_width(1, *inputs[1:])
        return common_type(inputs[0].width, *inputs)


class Equal(Output, key="equal", label="Must Equal"):
    """The value must equal another."""

    kind: ClassVar[ResidualKind] = ResidualKind.EQUALITY
    sign: ClassVar[int] = 1

    b: Any = socket("Goal", "What it is compared with")

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        value, goal = inputs
        return Signal(self.sign * (value.values - goal.values), np.logical_and(value.valid, goal.valid))


class AtLeast(Equal, key="at_least", label="At Least"):
    """The value must not be under another."""

    kind: ClassVar[ResidualKind] = ResidualKind.INEQUALITY


class AtMost(AtLeast, key="at_most", label="At Most"):
    """The value must not be over another."""

    sign: ClassVar[int] = -1


class Minimise(Output, key="minimise", label="Minimise"):
    """The value is to be as near to zero as the rest allows. It is its square that counts."""

    kind: ClassVar[ResidualKind] = ResidualKind.OBJECTIVE

    weight: float = parameter(Number(0, 1e6), "Weight", "How much it counts against the other objectives", 1.0)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        return inputs[0]
