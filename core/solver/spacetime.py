"""Solves a set of goals over a whole clip, with one window for each group of goals that are close in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.patches import PatchBuffer
from ..math.arrays import Floats, Ints
from ..model.motion import Motion
from .displacement import even_spline
from .foot_targets import find_feet
from .footstep_goals import PlantGoal, StepGoal, limit_step_lengths
from .goals import Goal, Miss, SolveScope
from .window import TOLERATED_SLIDE, Window, WindowSolution


@dataclass(frozen=True)
class SpacetimeTuning:
    step_margin_seconds: float = 0.3  # for the body to prepare for a moved step, and to recover from it
    max_refinements: int = 7
    refinement_gain: float = 0.7  # added knots are kept if they leave less than this fraction of the error


TUNING = SpacetimeTuning()


class Solution(NamedTuple):
    motion: Motion
    slide: float  # the farthest that a planted foot is from its target; 0 for a draft
    goals: tuple[Goal, ...]  # after `limit_step_lengths`
    misses: tuple[Miss, ...]
    knots: tuple[Floats, ...]  # the frames of each window's knots
    changed: slice  # the rows that were solved anew


class _GoalGroup(NamedTuple):
    """The indices of some goals that are close in time, and the frames that they may change."""

    start: int
    end: int
    indices: list[int]


class _Cached(NamedTuple):
    window: Window  # before any knots were added
    solution: WindowSolution


class Solver:
    """Caches its last solve, so that a drag repeats only the work that it changes."""

    def __init__(self) -> None:
        self._cache: list[tuple[object, _Cached]] = []
        self._buffer: PatchBuffer | None = None

    def solve(self, motion: Motion, goals: Sequence[Goal], scope: SolveScope, *, draft: bool = False) -> Solution:
        """An exact solve starts from the source, so it never depends on the drags before it.

        A draft's motion is valid only until the next solve.
        """
        goals = limit_step_lengths(motion, goals, floating=scope.floating)
        cache, self._cache, misses, changed = self._cache, [], dict[int, Miss](), list[slice]()
        for start, end, indices in _group_goals(motion, goals, scope):
            group, rows = [goals[index] for index in indices], (start - motion.first_frame, end - motion.first_frame)
            key = (rows, scope, [goal.structure for goal in group])
            last = next((cached for cached_key, cached in cache if cached_key == key), None)
            solved = _solve_window(motion, rows, group, scope, last, draft=draft)
            self._cache.append((key, solved))
            if solved is not last or not draft:
                changed.append(solved.solution.patch.rows)
            misses |= dict(zip(indices, solved.solution.misses, strict=True))
        solutions = [cached.solution for _, cached in self._cache]
        buffer = self._buffer if draft and self._buffer and self._buffer.base is motion.channels else None
        buffer = buffer or PatchBuffer(motion.channels)
        self._buffer = buffer if draft else None
        return Solution(
            motion=replace(motion, channels=buffer.patched([solution.patch for solution in solutions])),
            slide=max((solution.slide for solution in solutions), default=0.0),
            goals=tuple(goals),
            misses=tuple(misses[index] for index in range(len(goals))),
            knots=tuple(motion.first_frame + solution.window.spline.knots for solution in solutions),
            changed=slice(changed[0].start, changed[-1].stop) if changed else slice(None),
        )


def _solve_window(
    motion: Motion, rows: tuple[int, int], goals: list[Goal], scope: SolveScope, last: _Cached | None, *, draft: bool
) -> _Cached:
    if last and last.window.motion is motion:
        unchanged = all(goal.same_as(old) for goal, old in zip(goals, last.solution.goals, strict=True))
        if unchanged and (last.solution.exact or draft):
            return last
        window = last.window
    else:
        spline = even_spline(motion, *rows, scope)
        feet = find_feet(motion, np.arange(spline.first, spline.last + 1)) if scope.keep_contacts else []
        window = Window(motion, spline, goals, scope, feet)
    if draft:
        return _Cached(window, window.solve(goals, last.solution if last else None))
    return _Cached(window, _refine_knots(window.solve(goals)))


def _refine_knots(solution: WindowSolution) -> WindowSolution:
    """Solves again with more knots where a goal is missed or a foot slides, while that helps (section 4.1)."""
    window, goals, best = solution.window, solution.goals, solution
    # One goal on one frame is either met or out of reach.
    if sum(len(miss.frames) for miss in solution.misses) == 1 and solution.slide < TOLERATED_SLIDE:
        return solution
    for _ in range(TUNING.max_refinements):
        if not solution.iterate or not (spline := solution.window.spline.refined(_unmet_rows(solution))):
            break
        solution = Window(window.motion, spline, goals, window.scope, window.feet).solve(goals)
        if _total_error(solution) < TUNING.refinement_gain * _total_error(best):
            best = solution
        elif np.diff(spline.knots).min() < SolveScope.knot_seconds * window.motion.fps:
            break  # the knots are already closer than the default, so more will not help
    return best


def _unmet_rows(solution: WindowSolution) -> Ints:
    """The rows on which a goal is missed or a foot slides."""
    window, tolerance = solution.window, solution.window.scope.tolerated_miss
    rows = [miss.frames[miss.distances > tolerance] - window.motion.first_frame for miss in solution.misses]
    return np.concatenate([window.spline.first + np.flatnonzero(solution.slides > TOLERATED_SLIDE), *rows])


def _total_error(solution: WindowSolution) -> float:
    return solution.slide + sum(float(miss.distances.max()) for miss in solution.misses)


def _group_goals(motion: Motion, goals: Sequence[Goal], scope: SolveScope) -> list[_GoalGroup]:
    """Groups the goals whose frames overlap. Goals in different groups do not affect each other."""
    groups: list[_GoalGroup] = []
    for (start, end), index in sorted((_frames_of(motion, goal, scope), index) for index, goal in enumerate(goals)):
        if groups and start <= groups[-1].end:
            groups[-1] = _GoalGroup(groups[-1].start, max(groups[-1].end, end), sorted([*groups[-1].indices, index]))
        else:
            groups.append(_GoalGroup(start, end, [index]))
    if motion.period and groups and (groups[0].start <= motion.first_frame or groups[-1].end >= motion.last_frame):
        return [_GoalGroup(groups[0].start, groups[-1].end, list(range(len(goals))))]
    return groups


def _frames_of(motion: Motion, goal: Goal, scope: SolveScope) -> tuple[int, int]:
    """The first and last frame that one goal may change. On a loop they may lie beyond its ends."""
    (first, last), falloff = goal.frames, max(3, round(scope.falloff * motion.fps))
    margin = round(TUNING.step_margin_seconds * motion.fps) if isinstance(goal, StepGoal) else falloff
    start, end = first - margin, last + margin
    if isinstance(goal, PlantGoal):
        start, end = min(start, goal.plant.start - falloff), max(end, goal.plant.end + falloff)
    if scope.frames:
        start, end = scope.frames
        if not (start <= first and last <= end):
            frames = f"frame {first}" if first == last else f"frames {first} to {last}"
            raise SculptError(f"A constraint acts on {frames}, outside the range {start} to {end}. Widen the range.")
    return (start, end) if motion.period else (max(start, motion.first_frame), min(end, motion.last_frame))
