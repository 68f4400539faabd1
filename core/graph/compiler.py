"""The runtime system (Witkin and Kass, section 4.3): a graph compiled to a list of steps, and its evaluation.

Compiling sorts the boxes topologically, checks their types, folds constants and eliminates common subexpressions.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, Ints, Vector
from ..math.autodiff import Value, value_of
from ..optimize.residual import ResidualKind
from .box import Box, GraphContext, GraphSetup, Signal, ValueType
from .graph import Graph
from .inputs import BoneAxis, BonePoint, Unknown
from .operations import AtFrame, Maths, Pure, Sum
from .outputs import Output

_TIME_SCALE = 0.3  # seconds; the unit of time in residuals, as the body's size is their unit of length
_ANGLE_SCALE = 4.0  # radians; divides a residual that has no unit of length


class _Step(NamedTuple):
    """A `box` applied to the results of earlier steps, or else a `constant` (1, width)."""

    box: Box | None
    inputs: tuple[int, ...]
    value_type: ValueType
    constant: Floats | None = None
    couples: bool = False  # whether it or any step upstream couples frames
    varies: bool = False  # whether it varies over time


class GraphOutput(NamedTuple):
    """An output's residual `values` (samples, width) on some `samples`, divided by `scale` to be of the order of 1."""

    box: Output
    values: Value
    samples: Ints
    scale: float
    durations: Floats  # each sample's duration, in units of `_TIME_SCALE`
    couples: bool
    unit: str  # of a value times `scale`, as it follows a number


class Plots(NamedTuple):
    """Each box's values (samples, width) on some `frames`, NaN where invalid. An output shows its first input."""

    graph: Graph
    frames: Ints
    values: Mapping[str, Floats]


class CompiledGraph:
    """`faults` has an error message for each faulty box, by id. A fault is fatal only if its box feeds an output."""

    def __init__(self, graph: Graph, setup: GraphSetup) -> None:
        self.graph, self.setup, self.faults = graph, setup, dict[str, str]()
        self.steps: list[_Step] = []
        self._index_by_expression: dict[object, int] = {}
        self._index_by_id: dict[str, int] = {}
        for name in self._topological_order():
            try:
                self._compile(graph.by_id[name])
            except SculptError as error:
                self.faults[name] = str(error)
        self._outputs = [box for box in graph.boxes if isinstance(box, Output)]
        self._live = self._live_steps()
        self._live_boxes = [box for index in self._live if (box := self.steps[index].box)]
        self._unknowns = [index for index in self._live if isinstance(self.steps[index].box, Unknown)]

    def require_no_faults(self) -> None:
        """Raises the first fault of an output, or of a box upstream of one."""
        pending, seen = [box.id for box in self._outputs], set()
        for name in pending:
            if name in self.faults:
                raise SculptError(self.graph.fault(name, self.faults[name]))
            if name not in seen:
                seen.add(name)
                pending += self.graph.by_id[name].source_ids()

    def points(self, *, driven: bool = False) -> tuple[Point, ...]:
        """The body points that the outputs depend on. With `driven`, only Point and Orientation boxes count."""
        boxes = (box for box in self._live_boxes if not driven or isinstance(box, BonePoint | BoneAxis))
        return tuple(dict.fromkeys(point for box in boxes for point in box.points(self.setup)))

    def frames(self) -> tuple[int, int] | None:
        """The first and last frame that the outputs depend on, or None if there is no output."""
        clip = self.setup.motion.first_frame, self.setup.motion.last_frame
        spans = [span for box in self._live_boxes if (span := box.span())]
        spans += [box.range or clip for box in self._outputs if self.steps[self._index_by_id[box.id]].varies]
        if not spans:
            return clip if self._outputs else None
        return max(min(spans)[0], clip[0]), min(max(end for _, end in spans), clip[1])

    def unknown_shapes(self) -> list[tuple[bool, int]]:
        """For each unknown: whether it varies over time, and its width."""
        return [(self.steps[index].varies, self.steps[index].value_type.width) for index in self._unknowns]

    def evaluate_outputs(self, context: GraphContext, size: float) -> Iterator[GraphOutput]:
        """Evaluates each output that has a valid sample in its range. `size` is the unit of length."""
        signals = self._evaluate(context, self._live)
        for box in self._outputs:
            index, in_range = self._index_by_id[box.id], context.range_mask(box.range)
            step, (values, valid) = self.steps[index], signals[index]
            _, length_power, time_power = step.value_type
            scale = (size**length_power if length_power else _ANGLE_SCALE) * _TIME_SCALE**time_power
            if step.varies:
                samples = np.flatnonzero(in_range & valid)
                values, durations = values[samples], context.sample_seconds[samples] / _TIME_SCALE
            else:
                samples, durations = np.flatnonzero(in_range)[:1], np.ones(1)
            if len(samples):
                yield GraphOutput(box, values / scale, samples, scale, durations, step.couples, step.value_type.unit)

    def require_finite(self, context: GraphContext) -> None:
        """Raises a fault if a box that feeds an output is not finite in `context`, which is the initial guess."""
        for index, (values, valid) in self._evaluate(context, self._live).items():
            if not np.isfinite(values[np.broadcast_to(valid, len(values))]).all():
                name = next(name for name, other in self._index_by_id.items() if other == index)
                self.faults[name] = "It gives no number, as when dividing by zero. Change its inputs."
                self.require_no_faults()

    def plots(self, context: GraphContext) -> Plots:
        signals, curves = self._evaluate(context, range(len(self.steps))), {}
        for name, index in self._index_by_id.items():
            is_output = isinstance(self.graph.by_id[name], Output)
            values, valid = signals[self.steps[index].inputs[0] if is_output else index]
            shown: Bools = np.broadcast_to(valid, len(context.frames))
            curves[name] = np.where(shown[:, None], value_of(values), np.nan)
        return Plots(self.graph, context.frames, curves)

    def _evaluate(self, context: GraphContext, indices: Sequence[int]) -> dict[int, Signal]:
        signals: dict[int, Signal] = {}
        with np.errstate(all="ignore"):
            for index in indices:
                step = self.steps[index]
                inputs = [signals[source] for source in step.inputs]
                values, valid = step.box.evaluate(context, *inputs) if step.box else Signal(step.constant)
                if index in self._unknowns:
                    values = values + context.unknown(self._unknowns.index(index))[:, : step.value_type.width]
                if step.varies and len(values) == 1:
                    values = values + np.zeros((len(context.frames), 1))
                signals[index] = Signal(values, valid)
        return signals

    def _topological_order(self) -> list[str]:
        """The boxes' ids, sources first. Boxes on a cycle get a fault, and are left out."""
        boxes = self.graph.by_id
        sources = {name: [source for source in box.source_ids() if source in boxes] for name, box in boxes.items()}
        while True:
            try:
                return [name for name in TopologicalSorter(sources).static_order() if name not in self.faults]
            except CycleError as error:
                for name in error.args[1]:
                    self.faults[name] = "It is wired in a circle, and so depends on itself. Cut a wire."
                    sources[name] = []

    def _compile(self, box: Box) -> None:
        if any(name not in self._index_by_id for name in self.graph.wires_into(box)):
            return  # the fault is upstream
        inputs = tuple(self._input_step(getattr(box, name)) for name in box.sockets())
        sources = [self.steps[index] for index in inputs]
        value_type = box.output_type(self.setup, *(source.value_type for source in sources))
        if isinstance(box, Pure) and all(source.box is None for source in sources):
            with np.errstate(all="ignore"):
                self._index_by_id[box.id] = self._constant_step(box.value(*(source.constant for source in sources)))
            return
        if isinstance(box, Maths) and box.operation == "power" and sources[1].constant is not None:
            base, exponent = sources[0].value_type, float(sources[1].constant.mean())
            value_type = ValueType(value_type.width, exponent * base.length, exponent * base.time)
        if isinstance(box, Unknown):
            if sources[0].box:
                raise SculptError("Its guess must be a constant. Cut that wire.")
            varies = box.varies
            operation: Box = box  # with its id, so that two unknowns are never merged
        else:
            varies = bool(box.points(self.setup)) or not sources or any(source.varies for source in sources)
            operation = replace(box, id="", **dict.fromkeys(box.sockets(), 0.0))
        couples = box.couples or any(source.couples for source in sources)
        step = _Step(box, inputs, value_type, None, couples, varies and not isinstance(box, AtFrame | Sum))
        self._index_by_id[box.id] = self._intern((operation, inputs), step)

    def _input_step(self, value: str | float | Vector) -> int:
        return self._index_by_id[value] if isinstance(value, str) else self._constant_step(np.ravel(value)[None])

    def _constant_step(self, value: Floats) -> int:
        return self._intern(tuple(value[0].tolist()), _Step(None, (), ValueType(value.shape[1]), value.astype(float)))

    def _intern(self, expression: object, step: _Step) -> int:
        """The index of the step that computes `expression`. `step` is appended if there is none yet."""
        if expression not in self._index_by_expression:
            self._index_by_expression[expression] = len(self.steps)
            self.steps.append(step)
        return self._index_by_expression[expression]

    def _live_steps(self) -> list[int]:
        """The indices of the outputs' steps and of all steps upstream, in order."""
        live = {self._index_by_id[box.id] for box in self._outputs if box.id in self._index_by_id}
        for index in reversed(range(len(self.steps))):
            live.update(self.steps[index].inputs if index in live else ())
        return sorted(live)


def output_violation(output: GraphOutput) -> Floats:
    """(samples,): a constraint's violation, in scaled units. Zero for an objective."""
    by_kind = {ResidualKind.EQUALITY: np.abs(output.values), ResidualKind.INEQUALITY: np.maximum(-output.values, 0)}
    return np.asarray(by_kind.get(output.box.kind, 0 * output.values).max(axis=1))
