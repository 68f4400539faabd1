"""Boxes that say what must hold, and what is to be least."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..optimize.residual import ResidualKind
from ..schema.kinds import FrameRange, Number
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, require, socket
from .operations import alike


@dataclass(frozen=True, kw_only=True)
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


@dataclass(frozen=True, kw_only=True)
class Equal(Output):
    """The value must equal another."""

    key: ClassVar[str] = "equal"
    label: ClassVar[str] = "Must Equal"
    kind: ClassVar[ResidualKind] = ResidualKind.EQUALITY
    sign: ClassVar[int] = 1

    b: Any = socket("Goal", "What it is compared with")

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return Signal(
            self.sign * (inputs[0].values - inputs[1].values), np.logical_and(inputs[0].valid, inputs[1].valid)
        )


@dataclass(frozen=True, kw_only=True)
class AtLeast(Equal):
    """The value must not be under another."""

    key: ClassVar[str] = "at_least"
    label: ClassVar[str] = "At Least"
    kind: ClassVar[ResidualKind] = ResidualKind.INEQUALITY


@dataclass(frozen=True, kw_only=True)
class AtMost(AtLeast):
    """The value must not be over another."""

    key: ClassVar[str] = "at_most"
    label: ClassVar[str] = "At Most"
    sign: ClassVar[int] = -1


@dataclass(frozen=True, kw_only=True)
class Minimise(Output):
    """The value is to be as near to zero as the rest allows. It is its square that counts."""

    key: ClassVar[str] = "minimise"
    label: ClassVar[str] = "Minimise"
    kind: ClassVar[ResidualKind] = ResidualKind.OBJECTIVE

    weight: float = parameter(Number(0, 1e6), "Weight", "How much it counts against the other objectives", 1.0)

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return inputs[0]
