"""The spacetime problem for one stretch of a clip, on one set of knots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..kinematics.jacobian import DisplacedPose, SampledSkeleton
from ..kinematics.patches import Patch
from ..math.arrays import Floats, Ints, interpolate, norm
from ..model.motion import SAMPLES_A_SECOND, Motion
from .cleanup import clean_up
from .constraints.footplant import footplant_terms
from .constraints.hinge import hinge_room, hinge_term
from .constraints.joint_limit import rig_limit_terms
from .constraints.joint_range import range_term
from .constraints.position import PositionTerm
from .constraints.term import Term
from .displacement import DisplacementSpline
from .floating_plants import FloatingPlants
from .foot_targets import FootTarget, SourceFoot
from .free_joints import choose_freedoms
from .goals import GOAL_STIFFNESS, Goal, Miss, Sampling, SolveScope
from .objective import objective_bands, sensitivities
from .polish import polish, polish_together
from .sqp import DisplacementSqp, SqpIterate, SqpOptions

_LEAST_SPANS = 8
_SEAM_SECONDS = 0.3
_EASE = 0.25  # of the falloff: the change is all but gone when the window ends
# A goal pulls hard enough to make the body crouch to the floor. Where goals that are out of
# reach together drag a planted foot along, they pull less.
_GOAL_PULLS = (2.0, 0.5, 0.1)
_FLOATING_TRAVEL = 0.1  # a body whose steps can lengthen walks on rather than leans
_LAST_PUSH, _NEARLY = 8.0, (3e-4, 0.02)  # times the pull, for misses between these leg lengths
TOLERATED_SLIDE, _UNMOVED = 1e-3, 1e-7  # leg lengths

# From nothing, slack constraints first let the body find its way. A draft takes what a step or
# two can do, since the next mouse move goes on from there.
_SLACK, _FIRM, _DRAFT = (
    SqpOptions(0.03, 8, 0.02, 1e-2),
    SqpOptions(1.0, 30, 1e-3, 1e-4),
    SqpOptions(1.0, 3, 0.08, 1e-2, 0.02),
)
_DRAFT_OF_HOLDS = SqpOptions(1.0, 3, 0.005, 1e-2)  # one step leaves a goal that lasts lagging at its ends
_SETTLE, _PATIENT = SqpOptions(1.0, 12, 0.02, 0.02), SqpOptions(1.0, 40, 1e-6, 1e-8)


@dataclass(frozen=True, eq=False)
class WindowSolution:
    """A solved window. `slides` (rows,) is the farthest that a planted foot is off, in leg lengths."""

    window: "Window"
    goals: tuple[Goal, ...]
    estimate: SqpIterate | None
    patch: Patch
    exact: bool
    misses: list[Miss]
    slides: Floats

    @property
    def slide(self) -> float:
        return float(self.slides.max())


def even_spline(motion: Motion, first: int, last: int, scope: SolveScope) -> DisplacementSpline:
    """Equal spans between two rows, pinned wherever the clip goes on.

    On a loop, rows that reach an end go on across the seam, and the spline runs right round.
    """
    if motion.period and (first <= 0 or last >= len(motion) - 1):
        whole = even_spline(replace(motion, seam=None), 0, len(motion) - 1, scope)
        margin = round(_SEAM_SECONDS * motion.fps)
        first = min(first, -margin) if first <= 0 else first
        last = max(last, motion.period + margin) if last >= len(motion) - 1 else last
        quiet = (last, first + motion.period) if first < 0 else (last - motion.period, first)
        return replace(whole, loops=True, quiet=quiet if quiet[1] - quiet[0] > margin else (0, -1))
    # Few enough knots are what the user asked for, but by default a short window still needs some.
    least = _LEAST_SPANS if scope.knot_seconds <= SolveScope.knot_seconds else _LEAST_SPANS // 2
    spans = max(least, round((last - first) / max(scope.knot_seconds * motion.fps, 2)))
    return DisplacementSpline(np.linspace(first, last, spans + 1), first > 0, last < len(motion) - 1, scope.curve)


class Window:
    """All that stays the same while goals are dragged: everything but their places."""

    def __init__(
        self,
        motion: Motion,
        spline: DisplacementSpline,
        goals: Sequence[Goal],
        scope: SolveScope,
        feet: Sequence[SourceFoot],
    ) -> None:
        self.motion, self.spline, self.scope, self.feet = motion, spline, scope, feet
        self._rows = np.arange(spline.first, spline.last + 1)
        self._basis = spline.basis(self._rows)

        points = [point for foot in feet for point in (foot.hip, *foot.points)]
        points += [point for goal in goals for point in goal.points]
        self._freedoms = freedoms = choose_freedoms(motion.skeleton, motion.anatomy, points, scope.joints)
        self._legs = freedoms.of({joint for foot in feet for joint in foot.joints})
        self._every_frame = SampledSkeleton(
            motion, self._rows, freedoms, points, motion.anatomy.root, motion.anatomy.leg_length
        )
        self._room = hinge_room(motion, freedoms, self._rows)

        sampled = _sampled_rows(motion, spline, goals)
        self._sampled: Ints = sampled - spline.first
        self._sampling = Sampling(motion.first_frame + sampled, np.gradient(sampled) / motion.fps)
        self._all = Sampling(motion.first_frame + self._rows, np.full(len(self._rows), 1 / motion.fps))
        *self._anchors, count = accumulate((goal.anchors for goal in goals), initial=0)
        self._floating = FloatingPlants(motion, self._all.frames, goals, scope, first_anchor=count)

        self._costs = sensitivities(motion, spline, freedoms)
        self._costs[np.setdiff1d(np.arange(len(freedoms)), self._legs)] *= scope.body_stiffness
        self._costs[freedoms.turns :] *= _FLOATING_TRAVEL if scope.floating else 1.0
        for joint, stiffness in scope.stiffness.items():
            self._costs[freedoms.with_travel(joint)] *= stiffness
        ease = _EASE * min(scope.falloff * motion.fps, spline.last - spline.first)
        objective = objective_bands(motion, spline, freedoms, self._costs, ease)
        if scope.floating and ease > (quick := _EASE * motion.fps):  # a longer step changes the legs within it
            of_legs = objective_bands(motion, spline, freedoms, self._costs * quick / ease, quick)
            objective[..., self._legs] = of_legs[..., self._legs]
        figure = SampledSkeleton(motion, sampled, freedoms, points, motion.anatomy.root, motion.anatomy.leg_length)
        # Longer steps make a longer lap.
        along = np.arange(freedoms.turns, len(freedoms))[: 2 * scope.floating]
        looping = np.setdiff1d(np.arange(len(freedoms)), along)
        self._program = DisplacementSqp(figure, spline, sampled, objective, self._floating.anchor_costs, looping)
        self._of_holds: dict[FootTarget, list[Term]] = {}
        self._limits: list[Term] = [
            hinge_term(self._room[:, self._sampled], self._sampling.seconds),
            range_term(motion, freedoms, goals, self._sampling.seconds),
            *rig_limit_terms(motion, freedoms, sampled, self._sampling.seconds),
        ]

    def solve(self, goals: Sequence[Goal], warm: WindowSolution | None = None) -> WindowSolution:
        """The exact answer, or a quick draft that sets out from the answer `warm`."""
        holds = [foot.hold(goals) for foot in self.feet]
        misses = [goal.miss(self._every_frame.source, self._all) for goal in goals]
        asked = any(hold.moved.any() for hold in holds) or any(miss.distances.max() > _UNMOVED for miss in misses)
        if not len(self._freedoms) or not (asked or any(goal.wishes for goal in goals)):
            patch = Patch(self.spline.first, self._every_frame.joints, self._every_frame.channels)
            return WindowSolution(self, tuple(goals), None, patch, True, misses, np.zeros(1))
        if warm is None or warm.window._program.shapes != self._program.shapes:
            return self._exact(goals, holds)
        lasting = any(len(miss.frames) > 2 for miss in misses)
        start = warm.estimate if warm.window is self or not warm.estimate else warm.estimate.unknowns
        estimate = self._program.solve(
            self._terms(goals, holds, _GOAL_PULLS[0]), start, _DRAFT_OF_HOLDS if lasting else _DRAFT
        )
        holds = self._floating.settled(holds, estimate.state.anchors)
        added = clean_up(estimate.state, holds, self._sampled, self._legs, self._room[:, self._sampled], steps=1)
        displacement = self._displacement(estimate) + interpolate(self._rows, self._rows[self._sampled], added)
        misses = [goal.miss(estimate.state, self._sampling) for goal in goals]
        return WindowSolution(self, tuple(goals), estimate, self._displaced(displacement), False, misses, np.zeros(1))

    def settle(self, holds: Sequence[FootTarget], *, thorough: bool) -> WindowSolution:
        """The least change that puts the feet where these holds have them."""
        if thorough:
            return self._exact([], holds)
        return self._finish([], holds, self._program.solve(self._terms([], holds, 0.0), None, _SETTLE))

    def _exact(self, goals: Sequence[Goal], holds: Sequence[FootTarget]) -> WindowSolution:
        estimate = None
        for pull in _GOAL_PULLS:
            terms = self._terms(goals, holds, pull)
            estimate = self._program.solve(terms, self._program.solve(terms, estimate, _SLACK), _FIRM)
            estimate = self._last_push(goals, holds, estimate, pull)
            answer = self._finish(goals, holds, estimate)
            if answer.slide < TOLERATED_SLIDE or not any(goal.terms(self._sampling, 0) for goal in goals):
                break
        return answer

    def _last_push(
        self, goals: Sequence[Goal], holds: Sequence[FootTarget], estimate: SqpIterate, pull: float
    ) -> SqpIterate:
        """Near full stretch a goal that is all but met closes slowly, so it gets a harder pull."""
        misses = [goal.miss(estimate.state, self._sampling) for goal in goals]
        worst = max((miss.distances.max() for miss in misses if len(miss.frames) <= 2), default=0.0)
        if not _NEARLY[0] < worst < _NEARLY[1] or any(miss.distances.max() > _NEARLY[1] for miss in misses):
            return estimate
        return self._program.solve(self._terms(goals, holds, _LAST_PUSH * pull), estimate, _PATIENT)

    def _finish(self, goals: Sequence[Goal], holds: Sequence[FootTarget], estimate: SqpIterate) -> WindowSolution:
        anchors = estimate.state.anchors
        holds = self._floating.settled(holds, anchors)
        state = DisplacedPose(self._every_frame, self._displacement(estimate), anchors)
        state = state.plus(clean_up(state, holds, np.arange(len(self._rows)), self._legs, self._room, steps=15))
        terms = self._goal_terms(goals, self._all)
        if any(term.couples or term.is_wish for term in terms) and len(free := self._above_the_feet(goals)):
            state = state.plus(polish_together(state, terms, free, self._costs, self._room, self.motion.fps))
        terms = [term for term in terms if not (term.couples or term.is_wish)]
        if any(len(term.samples) > 1 for term in terms):
            terms += [_staying(hold, state) for hold in holds if hold.planted.any()]
            state = state.plus(polish(state, terms, self._costs, self._room, self.motion.fps))
        misses = [goal.miss(state, self._all) for goal in goals]
        return WindowSolution(
            self, tuple(goals), estimate, self._displaced(state.displacement), True, misses, _slides(state, holds)
        )

    def _above_the_feet(self, goals: Sequence[Goal]) -> Ints:
        """The freedoms that move the goals' points and no foot."""
        skeleton = self.motion.skeleton
        moving = set(skeleton.with_ancestors(point.joint for goal in goals for point in goal.points))
        return self._freedoms.of(moving - set(skeleton.with_ancestors(foot.joints[-1] for foot in self.feet)))

    def _displacement(self, estimate: SqpIterate) -> Floats:
        return np.asarray(np.clip(self._basis @ self._program.controls(estimate.unknowns), *self._room))

    def _displaced(self, displacement: Floats) -> Patch:
        return Patch(self.spline.first, self._every_frame.joints, self._every_frame.displaced(displacement))

    def _goal_terms(self, goals: Sequence[Goal], sampling: Sampling) -> list[Term]:
        return [
            term for goal, anchor in zip(goals, self._anchors, strict=False) for term in goal.terms(sampling, anchor)
        ]

    def _holding(self, hold: FootTarget) -> list[Term]:
        own = footplant_terms(hold, self._sampled, self._sampling.seconds)
        return list(self._floating.terms(hold, own, self._sampled))

    def _terms(self, goals: Sequence[Goal], holds: Sequence[FootTarget], pull: float) -> list[Term]:
        self._of_holds = {hold: self._of_holds.get(hold) or self._holding(hold) for hold in holds}
        return [*self._limits, *(term for own in self._of_holds.values() for term in own)] + [
            term if term.is_wish else replace(term, huber_delta=pull / GOAL_STIFFNESS)
            for term in self._goal_terms(goals, self._sampling)
        ]


def _sampled_rows(motion: Motion, spline: DisplacementSpline, goals: Sequence[Goal]) -> Ints:
    """About thirty a second, at least three a span, and both ends of every goal."""
    rows = np.arange(spline.first, spline.last + 1)
    spans = np.diff(spline.knots)[np.clip(np.searchsorted(spline.knots, rows, "right") - 1, 0, len(spline.knots) - 2)]
    strides = np.maximum(np.minimum(motion.fps / SAMPLES_A_SECOND, spans / 3 + 1e-9), 1).astype(int)
    wanted = [spline.last, *(motion.row(frame) for goal in goals for frame in goal.frames)]
    return np.union1d(rows[(rows - spline.first) % strides == 0], wanted)


def _staying(hold: FootTarget, state: DisplacedPose) -> Term:
    """A planted foot, held where this state has it."""
    samples = np.flatnonzero(hold.planted)
    targets = state.positions(hold.points, samples)
    return PositionTerm(samples=samples, stiffness=np.ones(len(samples)), points=hold.points, targets=targets)


def _slides(state: DisplacedPose, holds: Sequence[FootTarget]) -> Floats:
    rows = np.arange(len(state.displacement))
    misses = (
        norm(state.positions(hold.points[:2], rows) - hold.targets[:, :2]).max(axis=1) * hold.planted for hold in holds
    )
    return np.asarray(np.max([np.zeros(len(rows)), *misses], axis=0))
