"""Solves a set of goals over a whole clip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.patches import PatchBuffer
from ..math.arrays import Floats, Ints
from ..model.motion import Motion
from .foot_targets import find_feet
from .footstep_goals import PlantGoal, StepGoal
from .goals import Goal, Miss, SolveScope
from .step_length import limit_step_lengths
from .window import TOLERATED_SLIDE, Window, WindowSolution, even_spline

_SETTLE_SECONDS = 0.3  # for the body to prepare for a moved step, and to recover from it
_TOLERATED_MISS = 5e-4  # leg lengths
_REFINEMENTS, _WORTH_REFINING = 7, 0.7  # more knots are kept if they leave less than this share of the miss


class Solution(NamedTuple):
    """`slide` is the farthest that a planted foot is off, in leg lengths. Drafts give 0."""

    motion: Motion
    slide: float
    goals: tuple[Goal, ...]  # as far as they were granted
    misses: tuple[Miss, ...]
    knots: tuple[Floats, ...]  # the frames of each window's
    changed: slice  # the rows that were solved anew


@dataclass
class _Stretch:
    """Some goals near each other in time, by their indices, and the frames that they may change."""

    start: int
    end: int
    goals: list[int]


class _Solved(NamedTuple):
    window: Window  # before any knots were added
    answer: WindowSolution


class Solver:
    """Remembers its last solve, so that a drag repeats only the work that it changes."""

    def __init__(self) -> None:
        self._solved: list[tuple[object, _Solved]] = []
        self._canvas: PatchBuffer | None = None

    def solve(self, motion: Motion, goals: Sequence[Goal], scope: SolveScope, *, draft: bool = False) -> Solution:
        """An exact solve sets out from the source, so it never depends on the drags before it.

        A draft's motion is good until the next solve.
        """
        remembered, self._solved, goals = self._solved, [], limit_step_lengths(motion, goals, floating=scope.floating)
        misses: dict[int, Miss] = {}
        anew: list[slice] = []
        for stretch in _stretches(motion, goals, scope):
            stretch.goals.sort()
            own = [goals[index] for index in stretch.goals]
            rows = stretch.start - motion.first_frame, stretch.end - motion.first_frame
            key = (rows, scope, [goal.shape for goal in own])
            last = next((solved for known, solved in remembered if known == key), None)
            solved = _solved_again(motion, rows, own, scope, last, draft=draft)
            self._solved.append((key, solved))
            anew += [solved.answer.patch.rows] * (solved is not last or not draft)
            misses |= dict(zip(stretch.goals, solved.answer.misses, strict=True))
        answers = [solved.answer for _, solved in self._solved]
        canvas = self._canvas if draft and self._canvas and self._canvas.base is motion.channels else None
        canvas = canvas or PatchBuffer(motion.channels)
        self._canvas, channels = canvas if draft else None, canvas.patched([answer.patch for answer in answers])
        return Solution(
            replace(motion, channels=channels),
            max((answer.slide for answer in answers), default=0.0),
            tuple(goals),
            tuple(misses[index] for index in range(len(goals))),
            tuple(motion.first_frame + answer.window.spline.knots for answer in answers),
            slice(anew[0].start, anew[-1].stop) if anew else slice(None),
        )


def _solved_again(
    motion: Motion, rows: tuple[int, int], goals: list[Goal], scope: SolveScope, last: _Solved | None, *, draft: bool
) -> _Solved:
    if last and last.window.motion is motion:
        unchanged = all(goal.same_as(old) for goal, old in zip(goals, last.answer.goals, strict=True))
        if unchanged and (last.answer.exact or draft):
            return last
        window = last.window
    else:
        spline = even_spline(motion, *rows, scope)
        feet = find_feet(motion, np.arange(spline.first, spline.last + 1)) if scope.keep_contacts else []
        window = Window(motion, spline, goals, scope, feet)
    if draft:
        return _Solved(window, window.solve(goals, last.answer if last else None))
    return _Solved(window, _with_enough_knots(window.solve(goals)))


def _with_enough_knots(answer: WindowSolution) -> WindowSolution:
    """The cleanup of section 4.1: more knots where something is not met, for as long as that helps."""
    window, goals = answer.window, answer.goals
    # One goal on one frame is either met or out of reach.
    if sum(len(miss.frames) for miss in answer.misses) == 1 and answer.slide < TOLERATED_SLIDE:
        return answer
    best = answer
    for _ in range(_REFINEMENTS):
        if not answer.estimate or not (spline := answer.window.spline.refined(_shortfall(answer)[0])):
            break
        answer = Window(window.motion, spline, goals, window.scope, window.feet).solve(goals)
        if _shortfall(answer)[1] < _WORTH_REFINING * _shortfall(best)[1]:
            best = answer
        elif np.diff(spline.knots).min() < SolveScope.knot_seconds * window.motion.fps:
            break  # knots that are this close already and do not help will not help when closer
    return best


def _shortfall(answer: WindowSolution) -> tuple[Ints, float]:
    """The rows on which a goal is missed or a foot slides, and the sum of the worst of each."""
    rows: list[Ints] = [answer.window.spline.first + np.flatnonzero(answer.slides > TOLERATED_SLIDE)]
    rows += [miss.frames[miss.distances > _TOLERATED_MISS] - answer.window.motion.first_frame for miss in answer.misses]
    return np.concatenate(rows), answer.slide + sum(float(miss.distances.max()) for miss in answer.misses)


def _stretches(motion: Motion, goals: Sequence[Goal], scope: SolveScope) -> list[_Stretch]:
    """Goals far apart in time do not affect each other, and are solved apart."""
    stretches: list[_Stretch] = []
    for (start, end), index in sorted((_frames(motion, goal, scope), index) for index, goal in enumerate(goals)):
        if stretches and start <= stretches[-1].end:
            stretches[-1].end = max(stretches[-1].end, end)
            stretches[-1].goals.append(index)
        else:
            stretches.append(_Stretch(start, end, [index]))
    if motion.period and stretches:
        start, end = stretches[0].start, stretches[-1].end
        if start <= motion.first_frame or end >= motion.last_frame:
            return [_Stretch(start, end, list(range(len(goals))))]
    return stretches


def _frames(motion: Motion, goal: Goal, scope: SolveScope) -> tuple[int, int]:
    """The frames that one goal may change. On a loop they may run on beyond its ends."""
    start, end = needed = goal.frames
    margin = max(3, round(scope.falloff * motion.fps))
    if isinstance(goal, StepGoal):
        settle = round(_SETTLE_SECONDS * motion.fps)
        start, end = start - settle, end + settle
        if isinstance(goal, PlantGoal):
            start, end = min(start, goal.plant.start - margin), max(end, goal.plant.end + margin)
    else:
        start, end = start - margin, end + margin
    if scope.frames:
        start, end = scope.frames
        if not (start <= needed[0] and needed[1] <= end):
            frames = f"frame {needed[0]}" if needed[0] == needed[1] else f"frames {needed[0]} to {needed[1]}"
            raise SculptError(f"A constraint acts on {frames}, outside the range {start} to {end}. Widen the range.")
    if motion.period:
        return start, end
    return max(start, motion.first_frame), min(end, motion.last_frame)
