"""A resumable SQP solve of a synthesis (Witkin and Kass, section 3.2), so that its iterates can be shown."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph.compiler import Plots
from ..kinematics.channels import Channels
from ..math.arrays import Floats, norm
from ..optimize.augmented_lagrangian import Iterate, iterates
from ..optimize.problem import Violation
from .graph_terms import GraphTerm
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, spacetime_problem
from .synthesis_tuning import TUNING


class SynthesisResult(NamedTuple):
    iterate: Iterate
    steps: int
    unmet: list[Violation]
    channels: Channels
    forces: Floats  # (frames, 3): the total contact force, in body weights
    pressure_points: Floats  # (frames, 3): where that force acts, in the world
    plots: Plots | None


class SynthesisRun:
    def __init__(self, setup: SynthesisSetup, terms: Sequence[SynthesisTerm]) -> None:
        self._setup, self._terms, self._problem = setup, terms, spacetime_problem(setup, terms)
        self._graph_term = next((term for term in terms if isinstance(term, GraphTerm)), None)
        if term := self._graph_term:
            term.graph.compiled.require_finite(term.context(self._state(self._problem.guess)))
        self._solver, self._history = iterates(self._problem), list[Iterate]()

    def best(self, steps: int | None) -> SynthesisResult:
        """The solution, or if `steps` steps do not reach it, the best iterate: by violation first, and then by cost."""
        history, tolerance, term = self._history, TUNING.accepted_violation, self._graph_term
        while (steps is None or len(history) < steps) and not (history and history[-1].final):
            history.append(next(self._solver))
        candidates = history[:steps]
        best = last = candidates[-1]
        if not last.final:
            best = min(candidates, key=lambda iterate: (max(iterate.violation, tolerance), iterate.cost))
        state = self._state(best.unknowns)
        return SynthesisResult(
            best._replace(progress=last.progress),
            len(candidates),
            self._problem.violations(best.unknowns, tolerance),
            self._setup.mechanism.channels(state.coordinates),
            *self._ground_reaction(state),
            term.graph.compiled.plots(term.context(state)) if term else None,
        )

    def _state(self, unknowns: Floats) -> SynthesisState:
        return SynthesisState(self._setup, self._terms, self._problem.named(unknowns))

    def _ground_reaction(self, state: SynthesisState) -> tuple[Floats, Floats]:
        """The total contact force, and the mean of the contact points weighted by load."""
        forces, positions, loads = np.zeros((3, len(state.coordinates), 3))
        for _, position, force in state.contact_forces:
            load = norm(force)[:, None]
            forces, positions, loads = forces + force, positions + load * position, loads + load
        # The first and last frame have no physics constraint, so they copy their neighbours.
        rows = np.clip(np.arange(len(forces)), 1, len(forces) - 2)
        return forces[rows], (positions / np.maximum(loads, 1e-9) * self._setup.size)[rows]
