"""A graph of function boxes as a part of a physical problem."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..graph.box import GraphContext, Signal
from ..graph.compiler import CompiledGraph
from ..graph.outputs import Minimise
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from ..math.autodiff import Value
from ..optimize.residual import Residual
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, firm


class DynamicsContext(GraphContext):
    """`place` gives a point's path, and `force` the ground's on all samples but the two ends."""

    def __init__(
        self,
        wiring: "SampledGraph",
        unknowns: Mapping[str, Value],
        place: Callable[[Point], Value],
        force: Value = None,
    ) -> None:
        super().__init__(wiring.program.setup, wiring.frames, wiring.objects, int(wiring.frames[1] - wiring.frames[0]))
        self._unknowns, self._place, self._force = unknowns, place, force

    def place(self, point: Point) -> Value:
        return self._place(point)

    def unknown(self, number: int) -> Value:
        return self._unknowns[f"unknown {number}"]

    def force(self, joint: int | None) -> Signal:
        return self._with_ends(self._force)

    def _with_ends(self, inner: Value) -> Signal:
        return Signal(inner[np.clip(np.arange(-1, len(inner) + 1), 0, len(inner) - 1)], self.inner)


class SampledGraph:
    """A program on evenly spaced `frames`. `objects` gives the `Mover` for a name, and `size` is the unit of length."""

    def __init__(self, program: CompiledGraph, frames: Ints, objects: Any, size: float) -> None:
        program.require_sound()
        self.program, self.frames, self.objects, self._size = program, frames, objects, size

    def guesses(self) -> dict[str, Floats]:
        shapes = enumerate(self.program.shapes())
        return {
            f"unknown {number}": np.zeros((len(self.frames) if varies else 1, width))
            for number, (varies, width) in shapes
        }

    def terms(self, stage: GraphContext) -> Iterator[Residual]:
        for box, values, samples, scale, beats, _ in self.program.demands(stage, self._size):
            if isinstance(box, Minimise):
                yield Residual(box.kind, values * np.sqrt(box.weight * beats)[:, None])
            else:
                yield firm(box.kind, values, f'The box "{box.id}"', int(samples[0]), "in its own units", scale)


class GraphTerm(SynthesisTerm):
    """In a synthesis."""

    def __init__(self, setting: SynthesisSetup, program: CompiledGraph, objects: Any) -> None:
        frames = program.setup.motion.first_frame + np.arange(len(setting.keyed))
        self.setting, self.wiring = setting, SampledGraph(program, frames, objects, setting.size)

    def guesses(self) -> Mapping[str, Floats]:
        return self.wiring.guesses()

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        return self.wiring.terms(self.stage(state))

    def stage(self, state: SynthesisState) -> GraphContext:
        return _SynthesisStage(self, state)


class _SynthesisStage(DynamicsContext):
    def __init__(self, part: GraphTerm, state: SynthesisState) -> None:
        self._mechanism, self._state = part.setting.mechanism, state
        super().__init__(
            part.wiring, state.unknowns, lambda point: state.place(self._mechanism.spot(point)) * part.setting.size
        )

    def torque(self, joint: int) -> Signal:
        links = [own for own in self._mechanism.joints.get(joint, ()) if not self._mechanism.links[own].slides]
        parts = (self._state.pose[own].axis[1:-1] * self._state.efforts[:, own, None] for own in links)
        return self._with_ends(sum(parts, self._nothing()) * self._mechanism.size)

    def force(self, joint: int | None) -> Signal:
        link = None if joint is None else self._mechanism.link_of(joint)
        return self._with_ends(
            sum((own.force[1:-1] for own in self._state.pushes if link in (None, own.link)), self._nothing())
        )

    def _nothing(self) -> Value:
        return np.zeros((len(self.frames) - 2, 3))
