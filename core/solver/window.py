"""The spacetime problem for one stretch of a clip."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, norm, resample
from ..kinematics import Channels
from ..motion import Motion
from .cleanup import clean_up
from .constraints.footplant import footplant_terms
from .constraints.hinge import hinge_room, hinge_term
from .constraints.joint_range import range_term
from .constraints.position import PositionTerm
from .constraints.term import Term
from .feet import Foot, Hold
from .figure import Figure, State
from .freedoms import choose_freedoms
from .goals import Goal, PointGoal, Scope
from .objective import objective_bands
from .spline import Spline
from .sqp import Estimate, Program, Stage

_LEAST_SPANS = 8
_SAMPLES_A_SECOND = 30
_EASE = 0.25  # of the falloff: the change is all but gone when the window ends
# A goal pulls hard enough to make the body crouch to the floor. Where goals that are out of
# reach together drag a planted foot along, they pull less.
_GOAL_STIFFNESS, _GOAL_PULLS = 1e4, (2.0, 0.5, 0.1)
_LAST_PUSH, _NEARLY = 8.0, (3e-4, 0.02)  # times the pull, for misses between these leg lengths
# In leg lengths. The cost of a goal that was any farther would drown all else in the merit.
TOLERATED_SLIDE, _FARTHEST = 1e-3, 4.0

# From nothing, slack constraints first let the body find its way. A draft takes what a step or
# two can do, since the next mouse move goes on from there.
_SLACK, _FIRM, _DRAFT = Stage(0.03, 8, 0.02, 1e-2), Stage(1.0, 30, 1e-3, 1e-4), Stage(1.0, 3, 0.08, 1e-2)
_SETTLE, _PATIENT = Stage(1.0, 12, 0.02, 0.02), Stage(1.0, 40, 1e-6, 1e-8)


@dataclass(frozen=True, eq=False)
class Answer:
    """A solved window. `slide` is the farthest that a planted foot is off, in leg lengths."""

    window: "Window"
    goals: tuple[Goal, ...]
    estimate: Estimate | None
    channels: Channels
    exact: bool
    slide: float


class Window:
    """All that stays the same while goals are dragged: everything but their offsets."""

    def __init__(
        self, motion: Motion, first: int, last: int, goals: Sequence[Goal], scope: Scope, feet: Sequence[Foot]
    ) -> None:
        """`first` and `last` are rows of the motion."""
        self.motion = motion
        self._rows = np.arange(first, last + 1)
        self._source = motion.channels.take(slice(first, last + 1))
        spans = max(_LEAST_SPANS, round((last - first) / max(scope.knot_seconds * motion.fps, 2)))
        spline = Spline(first, last, spans, pinned_start=first > 0, pinned_end=last < len(motion) - 1)
        self._basis = spline.basis(self._rows)

        self._feet = feet
        points = [point for foot in self._feet for point in (foot.hip, *foot.points)]
        points += [goal.point for goal in goals if isinstance(goal, PointGoal)]
        self._freedoms = freedoms = choose_freedoms(motion.skeleton, motion.anatomy, points, scope.joints)
        self._shape = spline.controls, len(freedoms)
        self._legs = freedoms.of({joint for foot in self._feet for joint in foot.joints})
        self._every_frame = Figure(motion, self._rows, freedoms, points)
        self._room = hinge_room(motion, freedoms, self._rows)

        stride = max(1, int(min(motion.fps / _SAMPLES_A_SECOND, spline.spacing / 3)))
        wanted = [last, *(motion.row(frame) for goal in goals for frame in goal.frames)]
        sampled = np.union1d(self._rows[::stride], wanted)
        self._sampled: Ints = sampled - first
        self._seconds = np.gradient(sampled) / motion.fps
        ease = _EASE * min(scope.falloff * motion.fps, last - first)
        objective = objective_bands(motion, spline, freedoms, ease)
        objective[..., np.setdiff1d(np.arange(len(freedoms)), self._legs)] *= scope.body_stiffness
        self._program = Program(Figure(motion, sampled, freedoms, points), spline, sampled, objective)
        self._limits: list[Term] = [
            hinge_term(self._room[:, self._sampled], self._seconds),
            range_term(motion, freedoms, self._seconds),
        ]

    def solve(self, goals: Sequence[Goal], warm: Answer | None = None) -> Answer:
        """The exact answer, or a quick draft that sets out from the answer `warm`."""
        if not len(self._freedoms) or not any(any(goal.offset) for goal in goals):
            return Answer(self, tuple(goals), None, self._source, exact=True, slide=0.0)
        holds = [foot.hold(goals) for foot in self._feet]
        if warm is None or warm.window._shape != self._shape:
            return self._exact(goals, holds)
        start: Estimate | Floats = np.zeros(self._shape)
        if warm.estimate:
            start = warm.estimate if warm.window is self else warm.estimate.controls
        estimate = self._program.solve(self._terms(goals, holds, _GOAL_PULLS[0]), start, _DRAFT)
        added = clean_up(estimate.state, holds, self._sampled, self._legs, self._room[:, self._sampled], steps=1)
        displacement = self._displacement(estimate) + resample(self._rows, self._rows[self._sampled], added)
        return Answer(self, tuple(goals), estimate, self._displaced(displacement), exact=False, slide=0.0)

    def settle(self, holds: Sequence[Hold], *, thorough: bool) -> Answer:
        """The least change that puts the feet where these holds have them."""
        if thorough:
            return self._exact([], holds)
        return self._finish([], holds, self._program.solve(self._terms([], holds, 0.0), np.zeros(self._shape), _SETTLE))

    def _exact(self, goals: Sequence[Goal], holds: Sequence[Hold]) -> Answer:
        start: Estimate | Floats = np.zeros(self._shape)
        for pull in _GOAL_PULLS:
            terms = self._terms(goals, holds, pull)
            start = self._program.solve(terms, self._program.solve(terms, start, _SLACK), _FIRM)
            start = self._last_push(goals, holds, start, pull)
            answer = self._finish(goals, holds, start)
            if answer.slide < TOLERATED_SLIDE or not goals:
                break
        return answer

    def _last_push(self, goals: Sequence[Goal], holds: Sequence[Hold], estimate: Estimate, pull: float) -> Estimate:
        """Near full stretch a goal that is all but met closes slowly, so it gets a harder pull."""
        terms = self._terms(goals, holds, _LAST_PUSH * pull)
        misses = [float(norm(term.error(estimate.state)).max()) for term in terms if np.isfinite(term.give)]
        nearly = any(_NEARLY[0] < miss < _NEARLY[1] for miss in misses) and max(misses) < _NEARLY[1]
        return self._program.solve(terms, estimate, _PATIENT) if nearly else estimate

    def _finish(self, goals: Sequence[Goal], holds: Sequence[Hold], estimate: Estimate) -> Answer:
        displacement, rows = self._displacement(estimate), np.arange(len(self._rows))
        displacement += clean_up(State(self._every_frame, displacement), holds, rows, self._legs, self._room, steps=15)
        slide = _slide(State(self._every_frame, displacement), holds)
        return Answer(self, tuple(goals), estimate, self._displaced(displacement), exact=True, slide=slide)

    def _displacement(self, estimate: Estimate) -> Floats:
        return np.asarray(np.clip(self._basis @ estimate.controls, *self._room))

    def _displaced(self, displacement: Floats) -> Channels:
        return self._freedoms.displace(self._source, displacement, self._every_frame.travel_to_location)

    def _terms(self, goals: Sequence[Goal], holds: Sequence[Hold], pull: float) -> list[Term]:
        leg_length = self.motion.anatomy.leg_length
        terms = list(self._limits)
        for hold in holds:
            terms += footplant_terms(hold, self._sampled, self._seconds)
        for goal in goals:
            if isinstance(goal, PointGoal):
                row = self.motion.row(goal.frame) - self._rows[:1]
                offset = np.array(goal.offset) / leg_length
                offset *= _FARTHEST / max(float(norm(offset)), _FARTHEST)
                terms.append(
                    PositionTerm(
                        samples=np.searchsorted(self._sampled, row),
                        stiffness=np.array([_GOAL_STIFFNESS]),
                        give=pull / _GOAL_STIFFNESS,
                        points=(goal.point,),
                        targets=self._every_frame.source.positions([goal.point], row) + offset,
                    )
                )
        return terms


def _slide(state: State, holds: Sequence[Hold]) -> float:
    misses = (
        norm(state.positions(hold.points[:2], np.flatnonzero(hold.planted)) - hold.targets[hold.planted, :2])
        for hold in holds
    )
    return max((float(miss.max(initial=0.0)) for miss in misses), default=0.0)
