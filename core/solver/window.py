"""The spacetime problem for one stretch of a clip, on one set of knots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..kinematics.jacobian import DisplacedPose, SampledSkeleton
from ..kinematics.patches import Patch
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints, interpolate, norm
from ..model.motion import SAMPLES_PER_SECOND, Motion
from ..optimize.residual import ResidualKind
from .cleanup import clean_up_coupled, clean_up_feet, clean_up_goals
from .constraints.body_support import kept_supports, support_terms
from .constraints.footplant import footplant_terms
from .constraints.hinge import hinge_bounds, hinge_term
from .constraints.joint_limit import rig_limit_terms
from .constraints.joint_range import range_term
from .constraints.position import PositionTerm
from .constraints.term import Term
from .displacement import DisplacementSpline
from .floating_plants import FloatingPlants
from .foot_targets import HeldFoot, SourceFoot
from .free_joints import choose_dofs
from .goals import GOAL_STIFFNESS, Goal, Miss, Sampling, SolveScope
from .heel_lift import with_heel_lifted, with_toes_flat
from .objective import dof_costs, objective_bands
from .reach import Reach, is_reach
from .sqp import DisplacementSqp, SqpIterate, SqpOptions

TOLERATED_SLIDE = 1e-3  # leg lengths
_ALREADY_MET = 1e-7


@dataclass(frozen=True)
class WindowTuning:
    # A goal's Huber loss caps its force. The first cap is enough to make the body crouch to the floor. The second is
    # tried if a planted foot slides, as when goals that are out of reach drag it along.
    goal_forces: tuple[float, float] = (2.0, 0.5)
    # Penalty continuation: the first steps use soft constraints, since a stiff inequality can stall the solve.
    soft: SqpOptions = SqpOptions(penalty_scale=0.03, max_steps=8, min_step=0.02, min_gain=1e-2, active_set_rounds=3)
    exact: SqpOptions = SqpOptions(max_steps=30, min_step=1e-3, min_gain=1e-4, active_set_rounds=6)
    # The exact solve can end on a slow step among collisions. Heavily damped steps then do little but meet the goals.
    projection: SqpOptions = SqpOptions(max_steps=3, min_step=1e-3, min_gain=1e-4, damping=100.0, active_set_rounds=3)
    # A draft takes a step or two, since the next mouse move goes on from there. Damping keeps a light arm steady.
    draft: SqpOptions = SqpOptions(max_steps=3, min_step=0.08, min_gain=1e-2, trusted_step=0.02, damping=3.0)
    # One step would leave a goal that lasts for many frames lagging at its ends.
    draft_of_ranges: SqpOptions = SqpOptions(max_steps=3, min_step=0.005, min_gain=1e-2, damping=5.0)


TUNING = WindowTuning()


@dataclass(frozen=True, eq=False)
class WindowSolution:
    window: "Window"
    goals: tuple[Goal, ...]
    iterate: SqpIterate | None  # None if the source meets the goals already
    patch: Patch
    exact: bool
    misses: list[Miss]
    slides: Floats  # (rows,): the farthest that a planted foot is from its target

    @property
    def slide(self) -> float:
        return float(self.slides.max())


class Window:
    """Everything that stays the same while goals are dragged: the spline, the DOFs, the samples and the objective."""

    def __init__(
        self,
        motion: Motion,
        spline: DisplacementSpline,
        goals: Sequence[Goal],
        scope: SolveScope,
        feet: Sequence[SourceFoot],
    ) -> None:
        self.motion, self.spline, self.scope, self.feet = motion, spline, scope, feet
        self._rows, sampled_rows = np.arange(spline.first, spline.last + 1), _sampled_rows(motion, spline, goals)
        self._basis, self._samples = spline.basis(self._rows), sampled_rows - spline.first
        self._sampling = Sampling(motion.first_frame + sampled_rows, np.gradient(sampled_rows) / motion.fps)
        self._all_frames = Sampling(motion.first_frame + self._rows, np.full(len(self._rows), 1 / motion.fps))

        points = [point for foot in feet for point in (foot.hip, *foot.points)]
        points += [point for goal in goals for point in goal.points]
        frames = motion.first_frame + spline.first, motion.first_frame + spline.last
        supports = kept_supports(motion, goals, frames) if scope.keep_contacts else []
        points += [Point(support.joint) for support in supports]
        self._reach = reach = (
            Reach(motion, goals, scope, self._sampling, points) if is_reach(motion, goals, scope) else None
        )
        points += reach.points if reach else []
        self._dofs = dofs = choose_dofs(
            motion, points, reach.joints if reach else scope.joints, reach.bases if reach else None
        )
        self._leg_dofs = dofs.rotations_of({joint for foot in feet for joint in foot.joints})
        self._bounds = hinge_bounds(motion, dofs, self._rows)
        self._dense = SampledSkeleton(motion, self._rows, dofs, points, motion.leg_length)
        sampled = SampledSkeleton(motion, sampled_rows, dofs, points, motion.leg_length)

        *self._first_anchors, anchors = accumulate((goal.anchors for goal in goals), initial=0)
        self._floating = FloatingPlants(motion, self._all_frames.frames, goals, scope, first_anchor=anchors)
        self._costs = dof_costs(motion, spline, dofs, scope, reaches=bool(reach))
        objective = objective_bands(motion, spline, dofs, self._costs, self._leg_dofs, scope, reaches=bool(reach))
        # With floating footplants, longer steps make a loop travel further.
        periodic = np.setdiff1d(np.arange(len(dofs)), dofs.translations[:2] if scope.floating else [])
        self._sqp = DisplacementSqp(sampled, spline, sampled_rows, objective, self._floating.anchor_costs, periodic)
        self._on_toes: list[HeldFoot] = []
        self._foot_terms: dict[HeldFoot, list[Term]] = {}
        self._limit_terms: list[Term] = [
            hinge_term(self._bounds[:, self._samples], self._sampling.seconds),
            range_term(motion, dofs, goals, self._sampling.seconds, reaches=bool(reach)),
            *rig_limit_terms(motion, dofs, sampled_rows, self._sampling.seconds),
            *support_terms(motion, supports, self._sampling),
            *(reach.posture if reach else []),
        ]

    def solve(self, goals: Sequence[Goal], warm_start: WindowSolution | None = None) -> WindowSolution:
        """The exact solution. With a `warm_start`, a quick draft that goes on from it."""
        targets = [foot.target(goals) for foot in self.feet]
        if self._reach:
            lifts = self._reach.heel_lifts(goals, self._all_frames.frames)[:, [foot.index for foot in self.feet]].T
            targets = list(map(with_heel_lifted, targets, lifts))
            self._on_toes = [target for target, lift in zip(targets, lifts, strict=True) if lift.any()]
        misses = [goal.miss(self._dense.source, self._all_frames) for goal in goals]
        is_missed = any(miss.distances.max() > _ALREADY_MET for miss in misses)
        needs_change = is_missed or any(foot.moved.any() for foot in targets) or any(g.has_objective for g in goals)
        if not needs_change or not len(self._dofs):
            patch = Patch(self.spline.first, self._dense.joints, self._dense.channels)
            return WindowSolution(self, tuple(goals), None, patch, True, misses, np.zeros(1))
        if warm_start is None or warm_start.window._sqp.shapes != self._sqp.shapes:
            return self._solve_exactly(goals, targets)
        start = warm_start.iterate
        options = TUNING.draft_of_ranges if any(len(miss.frames) > 2 for miss in misses) else TUNING.draft
        terms = self._terms(goals, targets, TUNING.goal_forces[0])
        iterate = self._sqp.solve(terms, start.unknowns if start and warm_start.window is not self else start, options)
        targets, bounds = self._floating.moved(targets, iterate.pose.anchors), self._bounds[:, self._samples]
        added = clean_up_feet(iterate.pose, targets, self._samples, self._leg_dofs, bounds, draft=True)
        displacement = self._displacement(iterate) + interpolate(self._rows, self._rows[self._samples], added)
        misses = [goal.miss(iterate.pose, self._sampling) for goal in goals]
        return WindowSolution(self, tuple(goals), iterate, self._patch(displacement), False, misses, np.zeros(1))

    def _solve_exactly(self, goals: Sequence[Goal], targets: Sequence[HeldFoot]) -> WindowSolution:
        iterate = None
        if self._reach and (detours := self._reach.detours(goals)):
            iterate = self._sqp.solve(
                self._terms(detours, targets, TUNING.goal_forces[0], yielding=False), None, TUNING.soft
            )
        for force in TUNING.goal_forces:
            iterate = self._sqp.solve(self._terms(goals, targets, force, yielding=False), iterate, TUNING.soft)
            terms = self._terms(goals, targets, force)
            iterate = self._sqp.solve(terms, iterate, TUNING.exact)
            iterate = self._sqp.solve(terms, iterate, TUNING.projection) if self._reach else iterate
            solution = self._clean_up(goals, targets, iterate)
            if solution.slide < TOLERATED_SLIDE or not any(goal.terms(self._sampling, 0) for goal in goals):
                break
        return solution

    def _clean_up(self, goals: Sequence[Goal], targets: Sequence[HeldFoot], iterate: SqpIterate) -> WindowSolution:
        """Evaluates the spline on every frame, and removes the error that is left at the feet and the goals."""
        targets, rows = self._floating.moved(targets, iterate.pose.anchors), np.arange(len(self._rows))
        pose = DisplacedPose(self._dense, self._displacement(iterate), iterate.pose.anchors)
        pose = pose.plus(clean_up_feet(pose, targets, rows, self._leg_dofs, self._bounds))
        terms = self._goal_terms(goals, self._all_frames)
        per_frame = [term for term in terms if not term.couples and term.kind is not ResidualKind.OBJECTIVE]
        needs_coupled = any(term.couples for term in terms) or any(goal.has_objective for goal in goals)
        if needs_coupled and len(free := self._dofs_above_feet(goals)):
            pose = pose.plus(clean_up_coupled(pose, terms, free, self._costs, self._bounds, self.motion.fps))
        if any(len(term.samples) > 1 for term in per_frame):
            per_frame += [_keep_in_place(foot, pose) for foot in targets if foot.planted.any()]
            pose = pose.plus(clean_up_goals(pose, per_frame, self._costs, self._bounds, self.motion.fps))
        misses, slides = [goal.miss(pose, self._all_frames) for goal in goals], np.zeros(len(rows))
        for foot in targets:
            distances = norm(pose.positions(foot.points[:2], rows) - foot.positions[:, :2]).max(axis=1)
            slides = np.maximum(slides, distances * foot.planted)
        return WindowSolution(self, tuple(goals), iterate, self._patch(pose.displacement), True, misses, slides)

    def _dofs_above_feet(self, goals: Sequence[Goal]) -> Ints:
        """The DOFs that move the goals' points and no foot."""
        skeleton = self.motion.skeleton
        moving = set(skeleton.with_ancestors(point.joint for goal in goals for point in goal.points))
        return self._dofs.rotations_of(moving - set(skeleton.with_ancestors(foot.joints[-1] for foot in self.feet)))

    def _displacement(self, iterate: SqpIterate) -> Floats:
        return np.asarray(np.clip(self._basis @ self._sqp.controls(iterate.unknowns), *self._bounds))

    def _patch(self, displacement: Floats) -> Patch:
        channels = with_toes_flat(self._dense, self._dense.displaced(displacement), self._on_toes)
        return Patch(self.spline.first, self._dense.joints, channels)

    def _goal_terms(self, goals: Sequence[Goal], sampling: Sampling) -> list[Term]:
        pairs = zip(goals, self._first_anchors, strict=False)
        return [term for goal, first_anchor in pairs for term in goal.terms(sampling, first_anchor)]

    def _terms(
        self, goals: Sequence[Goal], targets: Sequence[HeldFoot], goal_force: float, *, yielding: bool = True
    ) -> list[Term]:
        """All of the problem's terms. A foot whose target is unchanged keeps its terms, whose costs are cached."""
        cached, self._foot_terms, terms = self._foot_terms, {}, list(self._limit_terms)
        for foot in targets:
            fixed = footplant_terms(foot, self._samples, self._sampling.seconds)
            self._foot_terms[foot] = cached.get(foot) or self._floating.terms(foot, fixed, self._samples)
            terms += self._foot_terms[foot]
        terms += self._reach.collision_terms(goals, yielding=yielding) if self._reach else []
        for term in self._goal_terms(goals, self._sampling):
            is_objective = term.kind is ResidualKind.OBJECTIVE
            terms.append(term if is_objective else replace(term, huber_delta=goal_force / GOAL_STIFFNESS))
        return terms


def _sampled_rows(motion: Motion, spline: DisplacementSpline, goals: Sequence[Goal]) -> Ints:
    """The rows on which constraints are sampled: about 30 a second, at least 3 a span, and both ends of every goal."""
    rows = np.arange(spline.first, spline.last + 1)
    span_lengths = np.diff(spline.knots)[spline.spans(rows)]
    steps = np.maximum(np.minimum(motion.fps / SAMPLES_PER_SECOND, span_lengths / 3 + 1e-9), 1).astype(int)
    ends = [spline.last, *(motion.row(frame) for goal in goals for frame in goal.frames)]
    return np.union1d(rows[(rows - spline.first) % steps == 0], ends)


def _keep_in_place(foot: HeldFoot, pose: DisplacedPose) -> Term:
    """A term that keeps a foot where `pose` has it, on the frames when it is planted."""
    samples = np.flatnonzero(foot.planted)
    targets = pose.positions(foot.points, samples)
    return PositionTerm(samples=samples, stiffness=np.ones(len(samples)), points=foot.points, targets=targets)
