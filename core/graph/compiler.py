"""A graph, checked and put in order. What repeats is worked out once, and what is constant beforehand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, Ints
from ..math.autodiff import Value, value_of
from ..optimize.residual import ResidualKind
from .box import Box, GraphContext, GraphSetup, Signal, ValueType
from .graph import Graph
from .inputs import BoneAxis, BonePoint, Unknown
from .operations import AtFrame, Maths, Pure, Sum
from .outputs import Output

_BEAT = 0.3  # seconds; with the body's size, the scale of speeds and accelerations
_RADIANS = 4.0  # of turn that count as much as a move by the body's size


class _Step(NamedTuple):
    """A `box` on the results of earlier steps, or else a `constant` (1, width)."""

    box: Box | None
    inputs: tuple[int, ...]
    form: ValueType
    constant: Floats | None = None
    couples: bool = False
    varies: bool = False


class GraphOutput(NamedTuple):
    """An output's `values` (samples, width) on some `samples`, divided by `scale` to be of the order of 1."""

    box: Output
    values: Value
    samples: Ints
    scale: float
    beats: Floats  # how long each sample lasts
    couples: bool


class Plots(NamedTuple):
    """Each box's values (samples, width) on some `frames`, NaN where it has none. An output's are its first input's."""

    graph: Graph
    frames: Ints
    values: Mapping[str, Floats]


class CompiledGraph:
    """`faults` has a message for each box that is at fault. Only those that feed an output stop it from running."""

    def __init__(self, graph: Graph, setup: GraphSetup) -> None:
        self.graph, self.setup, self.faults = graph, setup, dict[str, str]()
        self.steps: list[_Step] = []
        self._known: dict[object, int] = {}
        self._results: dict[str, int] = {}
        self._boxes = {box.id: box for box in graph.boxes}
        for name in self._in_order():
            try:
                self._add(self._boxes[name])
            except SculptError as error:
                self.faults[name] = str(error)
        self._outputs = [box for box in graph.boxes if isinstance(box, Output)]
        self._needed = self._feeding([self._results[box.id] for box in self._outputs if box.id in self._results])
        self.unknowns = [number for number in self._needed if isinstance(self.steps[number].box, Unknown)]

    def require_sound(self) -> None:
        pending, seen = [box.id for box in self._outputs], set()
        for name in pending:
            if name in self.faults:
                raise SculptError(self.graph.fault(name, self.faults[name]))
            if name not in seen:
                seen.add(name)
                pending += self._wires(self._boxes[name])

    def points(self, *, held: bool = False) -> tuple[Point, ...]:
        """Those that the outputs depend on, or only those that they take hold of."""
        boxes = (self.steps[number].box for number in self._needed)
        read = (box for box in boxes if box and (not held or isinstance(box, BonePoint | BoneAxis)))
        return tuple(dict.fromkeys(point for box in read for point in box.points(self.setup)))

    def frames(self) -> tuple[int, int] | None:
        """The first and the last that the outputs depend on."""
        motion, boxes = self.setup.motion, (self.steps[number].box for number in self._needed)
        spans = [span for box in boxes if box and (span := box.span())]
        spans += [
            box.range or (motion.first_frame, motion.last_frame) for box in self._outputs if self._step(box).varies
        ]
        if not spans:
            return (motion.first_frame, motion.last_frame) if self._outputs else None
        return max(min(spans)[0], motion.first_frame), min(max(end for _, end in spans), motion.last_frame)

    def shapes(self) -> list[tuple[bool, int]]:
        """Whether each unknown varies with time, and its width."""
        return [(getattr(self.steps[own].box, "varies", False), self.steps[own].form.width) for own in self.unknowns]

    def demands(self, stage: GraphContext, size: float) -> Iterator[GraphOutput]:
        """`size` is the length that counts as 1."""
        signals = self._run(stage, self._needed)
        for box in self._outputs:
            step, (values, valid), within = self._step(box), signals[self._results[box.id]], stage.within(box.range)
            scale = (size**step.form.length if step.form.length else _RADIANS) * _BEAT**step.form.time
            if step.varies:
                samples = np.flatnonzero(within & valid)
                values, beats = values[samples], stage.seconds[samples] / _BEAT
            else:
                samples, beats = np.flatnonzero(within)[:1], np.ones(1)
            if len(samples):
                yield GraphOutput(box, values / scale, samples, scale, beats, step.couples)

    def require_numbers(self, stage: GraphContext) -> None:
        """On the first guess."""
        for number, signal in self._run(stage, self._needed).items():
            if not np.isfinite(signal.values[np.broadcast_to(signal.valid, len(signal.values))]).all():
                name = next(name for name, own in self._results.items() if own == number)
                self.faults[name] = "It gives no number, as when dividing by zero. Change its inputs."
                self.require_sound()

    def plots(self, stage: GraphContext) -> Plots:
        signals, values = self._run(stage, range(len(self.steps))), {}
        for name, number in self._results.items():
            own, valid = signals[self.steps[number].inputs[0] if isinstance(self._boxes[name], Output) else number]
            shown: Bools = np.broadcast_to(valid, len(stage.frames))
            values[name] = np.where(shown[:, None], value_of(own), np.nan)
        return Plots(self.graph, stage.frames, values)

    def _run(self, stage: GraphContext, numbers: Sequence[int]) -> dict[int, Signal]:
        signals: dict[int, Signal] = {}
        with np.errstate(all="ignore"):
            for number in numbers:
                box, inputs, form, constant, _, varies = self.steps[number]
                values, valid = box.signal(stage, *(signals[own] for own in inputs)) if box else Signal(constant)
                if number in self.unknowns:
                    values = values + stage.unknown(self.unknowns.index(number))[:, : form.width]
                signals[number] = Signal(
                    values + np.zeros((len(stage.frames), 1)) if varies and len(values) == 1 else values, valid
                )
        return signals

    def _step(self, box: Box) -> _Step:
        return self.steps[self._results[box.id]]

    def _wires(self, box: Box) -> list[str]:
        return [own for name in box.sockets() if isinstance(own := getattr(box, name), str) and own in self._boxes]

    def _in_order(self) -> list[str]:
        wires = {box.id: self._wires(box) for box in self.graph.boxes}
        while True:
            try:
                return [name for name in TopologicalSorter(wires).static_order() if name not in self.faults]
            except CycleError as error:
                for name in error.args[1]:
                    self.faults[name], wires[name] = (
                        "It is wired in a circle, and so depends on itself. Cut a wire.",
                        [],
                    )

    def _add(self, box: Box) -> None:
        if any(name not in self._results for name in self.graph.wires_into(box)):
            return  # the fault is further up
        given = [getattr(box, name) for name in box.sockets()]
        inputs = tuple(
            self._results[own] if isinstance(own, str) else self._constant(np.ravel(own)[None]) for own in given
        )
        before = [self.steps[own] for own in inputs]
        form, reads = box.form(self.setup, *(own.form for own in before)), box.points(self.setup)
        if isinstance(box, Pure) and all(own.box is None for own in before):
            with np.errstate(all="ignore"):
                self._results[box.id] = self._constant(box.value(*(own.constant for own in before)))
            return
        if isinstance(box, Maths) and box.operation == "power" and (power := before[1].constant) is not None:
            form = ValueType(form.width, *(float(power.mean()) * own for own in before[0].form[1:]))
        if isinstance(box, Unknown) and before[0].box:
            raise SculptError("Its guess must be a constant. Cut that wire.")
        varies = (
            box.varies if isinstance(box, Unknown) else bool(reads or not before or any(own.varies for own in before))
        )
        step = _Step(
            box,
            inputs,
            form,
            None,
            box.couples or any(own.couples for own in before),
            varies and not isinstance(box, AtFrame | Sum),
        )
        # Two unknowns are two, however alike they are.
        blank = box if isinstance(box, Unknown) else replace(box, id="", **dict.fromkeys(box.sockets(), 0.0))
        self._results[box.id] = self._shared((blank, inputs), step)

    def _constant(self, value: Floats) -> int:
        return self._shared(tuple(value[0].tolist()), _Step(None, (), ValueType(value.shape[1]), value.astype(float)))

    def _shared(self, key: object, step: _Step) -> int:
        if key not in self._known:
            self._known[key] = len(self.steps)
            self.steps.append(step)
        return self._known[key]

    def _feeding(self, results: Sequence[int]) -> list[int]:
        needed = set(results)
        for number in reversed(range(len(self.steps))):
            needed.update(self.steps[number].inputs if number in needed else ())
        return sorted(needed)


def shortfall(demand: GraphOutput) -> Floats:
    """(samples,): how far a constraint is from holding, in its scaled units. An objective never is."""
    off = {ResidualKind.EQUALITY: np.abs(demand.values), ResidualKind.INEQUALITY: np.maximum(-demand.values, 0)}
    return np.asarray(off.get(demand.box.kind, 0 * demand.values).max(axis=1))
