"""Solves a set of goals over a whole clip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics import Channels
from ..motion import Motion
from .feet import between_plants, find_feet
from .goals import Goal, PlantGoal, Scope
from .strides import within_stride
from .window import Answer, Window

_SETTLE_SECONDS = 0.3  # for the body to prepare for a moved step, and to recover from it


class Solution(NamedTuple):
    """`slide` is the farthest that a planted foot is off, in leg lengths. Drafts give 0."""

    motion: Motion
    slide: float


@dataclass
class _Stretch:
    """Some goals near each other in time, and the frames that they may change."""

    start: int
    end: int
    goals: list[Goal]


class Solver:
    """Remembers its last solve, so that a drag repeats only the work that it changes."""

    def __init__(self) -> None:
        self._solved: dict[object, Answer] = {}

    def solve(self, motion: Motion, goals: Sequence[Goal], scope: Scope, *, draft: bool = False) -> Solution:
        """An exact solve sets out from the source, so it never depends on the drags before it."""
        remembered, self._solved = self._solved, {}
        parts: list[tuple[int, Channels]] = []
        for stretch in _stretches(motion, within_stride(motion, goals), scope):
            first, last = motion.row(stretch.start), motion.row(stretch.end)
            key = (first, last, scope, tuple(replace(goal, offset=(0.0, 0.0, 0.0)) for goal in stretch.goals))
            answer = remembered.get(key)
            current = answer is not None and answer.window.motion is motion
            if not (answer and current and answer.goals == tuple(stretch.goals) and (answer.exact or draft)):
                window = answer.window if answer and current else _window(motion, first, last, stretch.goals, scope)
                answer = window.solve(stretch.goals, answer if draft else None)
            self._solved[key] = answer
            parts.append((first, answer.channels))
        slide = max((answer.slide for answer in self._solved.values()), default=0.0)
        return Solution(replace(motion, channels=motion.channels.with_parts(parts)), slide)


def _window(motion: Motion, first: int, last: int, goals: Sequence[Goal], scope: Scope) -> Window:
    feet = find_feet(motion, np.arange(first, last + 1)) if scope.keep_contacts else []
    return Window(motion, first, last, goals, scope, feet)


def _stretches(motion: Motion, goals: Sequence[Goal], scope: Scope) -> list[_Stretch]:
    """Goals far apart in time do not affect each other, and are solved apart."""
    stretches: list[_Stretch] = []
    for (start, end), goal in sorted(
        ((_frames(motion, goal, scope), goal) for goal in goals), key=lambda pair: pair[0]
    ):
        if stretches and start <= stretches[-1].end:
            stretches[-1].end = max(stretches[-1].end, end)
            stretches[-1].goals.append(goal)
        else:
            stretches.append(_Stretch(start, end, [goal]))
    return stretches


def _frames(motion: Motion, goal: Goal, scope: Scope) -> tuple[int, int]:
    """The frames that one goal may change."""
    start, end = needed = goal.frames
    margin = max(3, round(scope.falloff * motion.fps))
    start, end = start - margin, end + margin
    if isinstance(goal, PlantGoal):
        needed = between_plants(motion, goal.plant.limb, *goal.frames)
        margin = round(_SETTLE_SECONDS * motion.fps)
        start, end = min(start, needed[0] - margin), max(end, needed[1] + margin)
    if scope.frames:
        start, end = scope.frames
        if not (start <= needed[0] and needed[1] <= end):
            frames = f"frame {needed[0]}" if needed[0] == needed[1] else f"frames {needed[0]} to {needed[1]}"
            raise SculptError(f"A constraint acts on {frames}, outside the range {start} to {end}. Widen the range.")
    return max(start, motion.first_frame), min(end, motion.last_frame)
