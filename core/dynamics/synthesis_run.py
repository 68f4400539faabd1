"""A synthesis being solved. It goes on from where it was left, so that it can be watched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph.compiler import Plots
from ..kinematics.channels import Channels
from ..math.arrays import Floats, norm
from ..optimize.augmented_lagrangian import TOLERANCE, Iterate, iterates
from ..optimize.problem import Violation
from .graph_terms import GraphTerm
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, problem_of

_CLOSE_ENOUGH = 10 * TOLERANCE


class SynthesisResult(NamedTuple):
    """`forces` and `places` (frames, 3) are the whole contact force in weights, and where it acts in the world."""

    iterate: Iterate
    steps: int
    unmet: list[Violation]
    channels: Channels
    forces: Floats
    places: Floats
    plots: Plots | None


class SynthesisRun:
    def __init__(self, setting: SynthesisSetup, parts: Sequence[SynthesisTerm]) -> None:
        self._setting, self._parts, self._problem = setting, parts, problem_of(setting, parts)
        self._wired = next((part for part in parts if isinstance(part, GraphTerm)), None)
        if self._wired:
            self._wired.wiring.program.require_numbers(self._wired.stage(self._state(self._problem.guess)))
        self._more, self._iterates = iterates(self._problem), list[Iterate]()

    def best(self, steps: int | None) -> SynthesisResult:
        """The answer, or within so many steps the motion nearest to being physical, and of those the least effort."""
        made = self._iterates
        while (steps is None or len(made) < steps) and not (made and made[-1].final):
            made.append(next(self._more))
        *_, last = within = made[:steps]
        best = last if last.final else min(within, key=lambda own: (max(own.violation, _CLOSE_ENOUGH), own.cost))
        state = self._state(best.unknowns)
        return SynthesisResult(
            best._replace(progress=last.progress),
            len(within),
            self._problem.unmet(best.unknowns, _CLOSE_ENOUGH),
            self._setting.mechanism.channels(state.coordinates),
            *self._ground_forces(state),
            self._wired.wiring.program.plots(self._wired.stage(state)) if self._wired else None,
        )

    def _state(self, unknowns: Floats) -> SynthesisState:
        return SynthesisState(self._setting, self._parts, self._problem.named(unknowns))

    def _ground_forces(self, state: SynthesisState) -> tuple[Floats, Floats]:
        """The end frames have no physics, and borrow their neighbours'."""
        forces, places, loads = np.zeros((3, len(state.coordinates), 3))
        for push in state.pushes:
            load = norm(push.force)[:, None]
            forces, places, loads = forces + push.force, places + load * push.place, loads + load
        inner = np.clip(np.arange(len(forces)), 1, len(forces) - 2)
        return forces[inner], (places / np.maximum(loads, 1e-9) * self._setting.size)[inner]
