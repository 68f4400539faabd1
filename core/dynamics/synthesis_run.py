"""A resumable SQP solve of a synthesis (Witkin and Kass, section 3.2), so that its iterates can be shown."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple, TypeAlias

import numpy as np

from ..graph.compiler import Plots
from ..kinematics.channels import Channels
from ..math.arrays import Floats, norm
from ..optimize.augmented_lagrangian import Iterate, iterates
from ..optimize.problem import Violation
from ..optimize.residual import stack_values
from .graph_terms import GraphTerm
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, spacetime_problem
from .synthesis_tuning import TUNING


class SolvedSynthesis(NamedTuple):
    unknowns: Floats
    cost: float
    steps: int


Solutions: TypeAlias = dict[str, SolvedSynthesis]
"""By a digest of the problem."""


class SynthesisResult(NamedTuple):
    iterate: Iterate
    steps: int
    unmet: list[Violation]
    channels: Channels
    forces: Floats  # (frames, 3): the total contact force, in body weights
    pressure_points: Floats  # (frames, 3): where that force acts, in the world
    plots: Plots | None


class SynthesisRun:
    def __init__(self, setup: SynthesisSetup, terms: Sequence[SynthesisTerm], solved: Solutions, settings: str) -> None:
        """A solution in `solved` for the same problem is taken as it is, and a new one is put there."""
        self._setup, self._terms, self._problem = setup, terms, spacetime_problem(setup, terms)
        self._graph_term = next((term for term in terms if isinstance(term, GraphTerm)), None)
        if term := self._graph_term:
            term.graph.compiled.require_finite(term.context(self._state(self._problem.guess)))
        self._solver, self._history = iterates(self._problem), list[Iterate]()
        guess = self._problem.guess
        fingerprint = np.append(guess, stack_values(self._problem.residuals(guess))).round(4) + 0.0
        self.key, self._solved = sha256(settings.encode() + fingerprint.tobytes()).hexdigest()[:32], solved
        self._earlier_steps = 0

    def best(self, steps: int | None) -> SynthesisResult:
        """The solution, or if `steps` steps do not reach it, the best iterate: by violation first, and then by cost."""
        history, tolerance, term = self._history, TUNING.accepted_violation, self._graph_term
        if steps is None and not history and (known := self._solved.get(self.key)):
            history.append(Iterate(known.unknowns, known.cost, 0.0, 1.0, final=True))
            self._earlier_steps = known.steps - 1
        while (steps is None or len(history) < steps) and not (history and history[-1].final):
            history.append(next(self._solver))
        candidates = history[:steps]
        best = last = candidates[-1]
        if not last.final:
            best = min(candidates, key=lambda iterate: (max(iterate.violation, tolerance), iterate.cost))
        state, unmet = self._state(best.unknowns), self._problem.violations(best.unknowns, tolerance)
        count = self._earlier_steps + len(candidates)
        if last.final and not unmet:
            self._solved[self.key] = SolvedSynthesis(best.unknowns, best.cost, count)
        return SynthesisResult(
            best._replace(progress=last.progress),
            count,
            unmet,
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
