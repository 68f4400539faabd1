"""Boxes that say what must hold, and what is to be least."""

from typing import Any, ClassVar

import numpy as np

from ..optimize.residual import ResidualKind
from ..schema.kinds import FrameRange, Number
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, require, socket
from .operations import alike


class Output(Box):
    """Its signal is what the solver is to make zero, not negative, or least."""

    category: ClassVar[str] = "Output"
    kind: ClassVar[ResidualKind]

    range: tuple[int, int] | None = parameter(
        FrameRange(single=True), "Over a Range", "The frames on which it counts. If unset, all", None
    )
    a: Any = socket("Value", "A number or a vector")

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        setup.motion.span(self.range)
        # One number may stand for all three parts of a vector, but not the reverse.
        require(1, *inputs[1:] if inputs[0].width == 1 else ())
        return alike(inputs[0].width, *inputs)


class Equal(Output, key="equal", label="Must Equal"):
    """The value must equal another."""

    kind: ClassVar[ResidualKind] = ResidualKind.EQUALITY
    sign: ClassVar[int] = 1

    b: Any = socket("Goal", "What it is compared with")

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return Signal(
            self.sign * (inputs[0].values - inputs[1].values), np.logical_and(inputs[0].valid, inputs[1].valid)
        )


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

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return inputs[0]
