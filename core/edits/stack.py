"""Evaluates a stack of edits, recomputing from the first one that changed."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..dynamics.synthesis_run import Solutions
from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from ..math.blas import one_thread
from ..model.motion import Motion
from ..solver.constraints.grip import GripGoal
from ..solver.constraints.position import PointGoal
from .edit import Edit, Inputs, Outcome, Workspace
from .postprocess import run_edit

_NO_SOLUTION = "This edit has no answer on this clip. Ask for less, and check that no bone is scaled to nothing."


@dataclass(frozen=True)
class Step:
    """The evaluation of one edit. An edit that fails passes its input on, and says why in `error`."""

    edit: Edit
    input: Motion
    outcome: Outcome
    error: str | None
    seconds: float
    draft: bool

    @cached_property
    def frame_pairs(self) -> Floats:
        """(2, pairs): frames of the input, and those of the output that first show the same moments. Both rise."""
        before, after, rows = self.input, self.outcome.motion, self.outcome.warp
        if after.timing is before.timing:
            return np.full((2, 1), float(before.first_frame))
        if rows is None:
            known = _rising(before.source_rows)
            rows = np.interp(after.source_rows, before.source_rows[known], known)
        return np.array([before.first_frame + rows[_rising(rows)], after.first_frame + _rising(rows)])


class Stack:
    """A source motion, and the cached output of each edit last run on it."""

    def __init__(self, source: Motion, restate: Callable[[Edit, Motion], Edit] = lambda edit, _: edit) -> None:
        """`restate` gives the edit that is run in the place of each, on its input."""
        self.source, self.restate = source, restate
        self.steps: list[Step] = []
        self.inputs: Inputs = {}
        self.solutions: Solutions = {}
        self._workspaces: dict[int, Workspace] = {}

    @property
    def result(self) -> Motion:
        return self.steps[-1].outcome.motion if self.steps else self.source

    def is_retimed_after(self, step: Step) -> bool:
        """Whether a later edit changes the timing, so that this step's frame numbers differ from the result's."""
        return step.outcome.motion.timing is not self.result.timing

    def snapshot(self) -> "Stack":
        """The steps as they now are, which later runs leave alone."""
        stack = Stack(self.source, self.restate)
        stack.steps = self.steps
        return stack

    def to_result(self, index: int, frame: float) -> float:
        """The result's frame for a frame of the input of edit `index`."""
        for step in self.steps[index:]:
            frame = _extrapolated(frame, *step.frame_pairs)
        return frame

    def from_result(self, index: int, frame: float) -> float:
        """The inverse of `to_result`."""
        for step in reversed(self.steps[index:]):
            frame = _extrapolated(frame, *step.frame_pairs[::-1])
        return frame

    def use_inputs(self, inputs: Inputs) -> None:
        """Set the clips and objects that edits refer to, and drop the cached steps that use one that changed."""
        changed = {name for name in inputs if inputs[name] is not self.inputs.get(name)}
        if changed:
            self.steps = [step for step in self.steps if not changed.intersection(step.edit.references())]
        self.inputs = inputs

    def run(self, edits: Sequence[Edit], *, draft: bool = False) -> Motion:
        motion, steps = self.source, list[Step]()
        reusable = [step for step in self.steps if draft or not step.draft]
        for index, edit in enumerate(edits):
            cached = next((step for step in reusable if step.input is motion and step.edit == edit), None)
            if not cached:
                self._workspaces.setdefault(index, Workspace(source=self.source, solutions=self.solutions))
                self._workspaces[index].goals_above = _placed_points(steps)
            steps.append(cached or self._evaluate(index, edit, motion, draft))
            motion = steps[-1].outcome.motion
        self.steps = steps
        return motion

    def _evaluate(self, index: int, edit: Edit, motion: Motion, draft: bool) -> Step:
        workspace = self._workspaces[index]
        workspace.draft, workspace.inputs, workspace.carrying = draft, self.inputs, motion
        started, outcome, problem = time.perf_counter(), Outcome(motion), None
        try:
            if edit.active:
                with one_thread():
                    outcome = _require_finite(run_edit(self.restate(edit, motion), motion, workspace))
        except SculptError as error:
            problem = str(error)
        except np.linalg.LinAlgError:
            problem = _NO_SOLUTION
        except MemoryError:
            problem = "There is not enough memory for this edit. Limit it to a range, or shorten the clip."
        return Step(edit, motion, outcome, problem, time.perf_counter() - started, draft)


def _placed_points(steps: Sequence[Step]) -> list[tuple[Point, tuple[int, int]]]:
    """The points that these steps' goals have put somewhere, with the frames of the last one's output."""
    placed: list[tuple[Point, tuple[int, int]]] = []
    for step in steps:
        for index, (point, frames) in enumerate(placed):
            start, end = (round(_extrapolated(frame, *step.frame_pairs)) for frame in frames)
            placed[index] = point, (start, end)
        markers = (marker for marker in step.outcome.overlay.markers if isinstance(marker.goal, PointGoal | GripGoal))
        placed += [(marker.goal.points[0], marker.frames) for marker in markers]
    return placed


def _rising(values: Floats) -> Ints:
    """The indices of the values that exceed all before them."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(values), prepend=-np.inf) > 0)


def _extrapolated(frame: float, old: Floats, new: Floats) -> float:
    """Piecewise linear, and at normal speed beyond the ends."""
    return float(np.interp(frame, old, new) + frame - np.clip(frame, old[0], old[-1]))


def _require_finite(outcome: Outcome) -> Outcome:
    channels = outcome.motion.channels.take(outcome.changed)
    if not np.isfinite(channels.locations.sum() + channels.rotations.sum() + channels.scales.sum()):
        raise SculptError(_NO_SOLUTION)
    return outcome
