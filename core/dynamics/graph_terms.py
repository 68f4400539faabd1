"""Function boxes as the constraints and objectives of a physical problem (Witkin and Kass, section 4.3)."""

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
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, kinematic_constraint


class SampledGraph:
    """A graph on evenly spaced `frames`. `objects` finds a `MovingObject` by name, and `size` is the unit of length."""

    def __init__(self, compiled: CompiledGraph, frames: Ints, objects: Any, size: float) -> None:
        compiled.require_no_faults()
        self.compiled, self.frames, self.objects, self._size = compiled, frames, objects, size

    def guesses(self) -> dict[str, Floats]:
        shapes = [(len(self.frames) if varies else 1, width) for varies, width in self.compiled.unknown_shapes()]
        return {f"unknown {index}": np.zeros(shape) for index, shape in enumerate(shapes)}

    def residuals(self, context: GraphContext) -> Iterator[Residual]:
        for box, values, samples, scale, durations, *_ in self.compiled.evaluate_outputs(context, self._size):
            if isinstance(box, Minimise):
                yield Residual(box.kind, values * np.sqrt(box.weight * durations)[:, None])
            else:
                name = f'The box "{box.id}"'
                yield kinematic_constraint(box.kind, values, name, int(samples[0]), "in its own units", scale)


class DynamicsContext(GraphContext):
    """`locate` gives a point's world positions. `force` is the ground's, on all samples but the first and last."""

    def __init__(
        self, graph: SampledGraph, unknowns: Mapping[str, Value], locate: Callable[[Point], Value], force: Value = None
    ) -> None:
        super().__init__(graph.compiled.setup, graph.frames, graph.objects, int(graph.frames[1] - graph.frames[0]))
        self._unknowns, self._locate, self._force = unknowns, locate, force

    def position(self, point: Point) -> Value:
        return self._locate(point)

    def unknown(self, index: int) -> Value:
        return self._unknowns[f"unknown {index}"]

    def force(self, joint: int | None) -> Signal:
        return self._pad_ends(self._force)

    def _pad_ends(self, values: Value) -> Signal:
        """Repeats the first and last of `values` (samples - 2, 3), and marks the copies as invalid."""
        return Signal(values[np.clip(np.arange(-1, len(values) + 1), 0, len(values) - 1)], self.has_neighbours)


class GraphTerm(SynthesisTerm):
    def __init__(self, setup: SynthesisSetup, compiled: CompiledGraph, objects: Any) -> None:
        frames = compiled.setup.motion.first_frame + np.arange(len(setup.keyed))
        self.mechanism, self.graph = setup.mechanism, SampledGraph(compiled, frames, objects, setup.size)

    def guesses(self) -> Mapping[str, Floats]:
        return self.graph.guesses()

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        return self.graph.residuals(self.context(state))

    def context(self, state: SynthesisState) -> GraphContext:
        return _SynthesisContext(self, state)


class _SynthesisContext(DynamicsContext):
    """Adds what only a synthesis knows: each muscle's torque, and the contact force on each bone."""

    def __init__(self, term: GraphTerm, state: SynthesisState) -> None:
        mechanism, size = term.mechanism, term.mechanism.size
        super().__init__(term.graph, state.unknowns, lambda point: state.position(mechanism.link_point(point)) * size)
        self._mechanism, self._state, self._zero = mechanism, state, np.zeros((len(self.frames) - 2, 3))

    def torque(self, joint: int) -> Signal:
        mechanism, state = self._mechanism, self._state
        hinges = [link for link in mechanism.joints.get(joint, ()) if not mechanism.links[link].slides]
        torques = (state.poses[link].axis[1:-1] * state.generalised_forces[:, link, None] for link in hinges)
        return self._pad_ends(sum(torques, self._zero) * mechanism.size)

    def force(self, joint: int | None) -> Signal:
        link = None if joint is None else self._mechanism.link_of(joint)
        forces = (contact.force[1:-1] for contact in self._state.contact_forces if link in (None, contact.link))
        return self._pad_ends(sum(forces, self._zero))
