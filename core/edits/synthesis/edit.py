"""The Synthesize edit: Witkin and Kass's spacetime constraints, solved by core/dynamics."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.quality import slide_notes
from ...dynamics.goals import (
    ClearanceConstraint,
    PoseConstraint,
    PoseObjective,
    SelfCollisionConstraint,
    ZeroVelocityConstraint,
)
from ...dynamics.graph_terms import GraphTerm
from ...dynamics.mechanism import Mechanism
from ...dynamics.muscles import Muscles
from ...dynamics.plausibility import Plausibility
from ...dynamics.synthesis import SynthesisSetup, SynthesisTerm
from ...dynamics.synthesis_run import SynthesisRun
from ...errors import SculptError
from ...graph.box import GraphSetup
from ...graph.compiler import CompiledGraph
from ...graph.graph import Graph, graph_parameter
from ...kinematics.skeleton import Point
from ...math.arrays import UP, Floats, cross, norm, unit
from ...model.contacts import Contact, merge_contacts
from ...model.joint_roles import JointRole, joint_roles
from ...model.motion import Motion
from ...model.segments import rigid_bodies
from ...schema.kinds import Choice, Count, Flag, FrameRange, Number
from ...schema.parameters import Items, parameter
from ..edit import Edit, Outcome, Workspace
from ..foot_lock import FootLock
from ..overlay import Overlay
from ..physics_parameters import (
    Mass,
    describe_gravity,
    describe_violations,
    gravity_for,
    gravity_parameter,
    segments_with,
)
from .body import JointSetting, Stance, clip_stances, default_stances, timed_for_height, with_toes_flat
from .gap import cut_gap, splice
from .goals import GOALS, Place, SynthesisGoal
from .tuning import TUNING

_SPACES = {
    "plane": ("In a Plane", "It moves in the upright plane through its start and its end, which is quick to solve"),
    "3d": ("In 3D", "It moves every way"),
}


def _weight(label: str, tooltip: str, default: float) -> Any:
    return parameter(Number(0, 1000), label, tooltip, default)


class Synthesis(Edit, key="synthesize", label="Synthesize"):
    """Get from the clip's first pose to its last by the body's own muscles, with as little effort as it takes."""

    ignores = frozenset({"keep_contacts"})
    offers = frozenset({"torque", "force"})
    is_checked = False  # only the input's first and last poses are used

    stances: tuple[Stance, ...] = parameter(Items("stance", (Stance,)), "On the Ground", "When it stands on what", ())
    free_timing: bool = parameter(
        Flag(), "Time the Jump", "Take-off and landing move to suit the height of a Position goal in the air", False
    )
    range: tuple[int, int] | None = parameter(
        FrameRange(),
        "Fill a Gap",
        "Replace only these frames, and meet the clip's pose and velocity at both ends",
        None,
    )
    space: str = parameter(Choice(_SPACES), "Moves", "How freely it moves", "plane")
    starts_at_rest: bool = parameter(Flag(), "Starts at Rest", "It is still on the first frame", True)
    ends_at_rest: bool = parameter(Flag(), "Ends at Rest", "It is still on the last frame", True)
    power: float = _weight("Save Power", "How much the muscles' power counts as effort", 1.0)
    torque: float = _weight("Save Torque", "How much the muscles' torque counts as effort, even without moving", 1.0)
    smoothness: float = _weight("Smoothness", "How much acceleration counts as effort", 0.1)
    springiness: float = _weight("Springiness", "How much the muscles prefer to be springs that do not change", 0.0)
    closeness: float = _weight("Follow the Keys", "How much it keeps to the clip between the two ends", 0.0)
    goals: tuple[SynthesisGoal, ...] = parameter(GOALS, "Goals", "What else it must do", (), folded=True)
    masses: tuple[Mass, ...] = parameter(
        Items("mass", (Mass,)), "Masses", "Bones that are heavier or thicker than usual", (), folded=True
    )
    joints: tuple[JointSetting, ...] = parameter(
        Items("joint", (JointSetting,)),
        "Joints",
        "Bones that are joined otherwise than usual, or are weak",
        (),
        folded=True,
    )
    graph: Graph | None = graph_parameter()
    gravity: float | None = gravity_parameter()
    keep_ends: bool = parameter(Flag(), "Keep the End Poses", "It starts and ends as it is keyed", True, advanced=True)
    jet: bool = parameter(
        Flag(), "Jet", "The root may push against nothing, and that counts as torque", False, advanced=True
    )
    stop_after: int | None = parameter(
        Count(0, 1000),
        "Stop Early",
        "Show the motion after this many steps of the solver. At 0 it is not solved",
        None,
        advanced=True,
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if self.range is None:
            return self._synthesised(motion, workspace)
        gap = workspace.cached(cut_gap, motion, motion.span(self.range))
        stances = self.stances or clip_stances(motion, gap.first_frame, gap.last_frame)
        inside = tuple(
            replace(stance, start=max(stance.start, gap.first_frame), end=min(stance.end, gap.last_frame))
            for stance in stances
            if stance.start < gap.last_frame and stance.end > gap.first_frame
        )
        outcome = replace(self, stances=inside)._synthesised(gap, workspace)
        if outcome.motion is gap:
            return replace(outcome, motion=motion)
        result = splice(motion, outcome.motion)
        if not (inside and motion.character.legs):
            return replace(outcome, motion=result)
        # The splice has moved the feet a little.
        locked = FootLock(range=self.range, level=False).apply(result, workspace)
        notes = outcome.notes + slide_notes(locked.slide, "Widen the gap, or choose In 3D.", self.range[0])
        return replace(outcome, motion=locked.motion, notes=notes)

    def _synthesised(self, motion: Motion, workspace: Workspace) -> Outcome:
        gravity = gravity_for(self.gravity, motion, workspace, measure=self.range is not None)
        if self.free_timing:
            stances = self.stances or default_stances(motion)
            for place in (goal for goal in self.goals if isinstance(goal, Place)):
                stances = timed_for_height(stances, motion, place, gravity)
            return replace(self, stances=stances, free_timing=False)._synthesised(motion, workspace)
        before = self._plausibility(motion, gravity)
        inputs = tuple(map(workspace.input, self.references()))
        if self.stop_after == 0 or (workspace.draft and self.stop_after is None):  # a solve cannot keep up with a drag
            overlay = Overlay(plausibility=(replace(before, judged=False),))
            fact = "Mark when it is on the ground, and press Solve."
            return Outcome(motion, facts=(fact,), progress=0, overlay=overlay)
        # The run is cached, so raising `stop_after` continues the solve.
        run = workspace.cached(Synthesis._start_run, self.problem_settings, motion, gravity, workspace, inputs)
        best = run.best(self.stop_after)
        unmet = describe_violations(best.unmet, motion)
        if unmet and best.iterate.final:
            raise SculptError(f"{unmet} Give it longer on the ground or in the air, or ask for less.")

        result = replace(motion, channels=best.channels, contacts=self._contacts(motion), seam=None, relocated=True)
        result = with_toes_flat(result, self.stances)
        facts = (
            f"Effort {best.iterate.cost:.4g} after {best.steps} steps. {describe_gravity(gravity, motion)}",
            f"The ground pushes with up to {norm(best.forces).max():.3g} body weights.",
        )
        notes = (f"It was stopped early. {unmet} Press Solve to finish.",) if unmet else self._end_notes(before, result)
        after = replace(before, motion=result, known_reaction=(best.forces, best.pressure_points))
        overlay = Overlay(plausibility=(after,), plots=best.plots)
        return Outcome(
            result, notes=notes, facts=facts, progress=best.iterate.progress, solution=run.key, overlay=overlay
        )

    @property
    def problem_settings(self) -> "Synthesis":
        """A copy without the settings that do not affect the optimisation problem, for comparing two edits."""
        return replace(self, stop_after=None, enabled=True)

    def _plausibility(self, motion: Motion, gravity: float) -> Plausibility:
        friction = max((stance.friction for stance in self.stances), default=1)
        return Plausibility(motion, segments_with(motion, self.masses), gravity, friction)

    def _start_run(self, motion: Motion, gravity: float, workspace: Workspace, _cache_key: object) -> SynthesisRun:
        setup = self.build_setup(self._plausibility(motion, gravity))
        return SynthesisRun(setup, list(self.build_terms(setup, workspace)), workspace.solutions, repr(self.to_data()))

    def build_setup(self, before: Plausibility) -> SynthesisSetup:
        motion, bone = before.motion, before.motion.skeleton.bone
        if len(motion) < TUNING.min_frames:
            raise SculptError(f"It needs at least {TUNING.min_frames} frames. Key the end pose later.")
        joint_types = {bone(item.bone): item.joint_type for item in self.joints}
        normal = _plane_normal(motion) if self.space == "plane" else None
        mechanism = Mechanism(motion, before.segments, joint_types, normal)
        if not mechanism.links:
            raise SculptError("Every joint is fixed, so nothing can move. Free one.")
        if (count := len(motion) * len(mechanism.links)) > TUNING.max_unknowns:
            problem = f"There would be {count:,} unknowns, and {TUNING.max_unknowns:,} is the most."
            raise SculptError(f"{problem} Use fewer frames or joints.")
        soles = [point for stance in self.stances for point in mechanism.sole(bone(stance.bone))]
        return SynthesisSetup(mechanism, before.gravity, soles)

    def build_terms(self, setup: SynthesisSetup, workspace: Workspace) -> Iterator[SynthesisTerm]:
        links, last = list(range(len(setup.mechanism.links))), len(setup.keyed) - 1
        yield self._muscles(setup)
        if self.keep_ends:
            yield from (
                PoseConstraint(setup, "The start pose", 0, links),
                PoseConstraint(setup, "The end pose", last, links),
            )
        if self.range:
            velocity_weight = TUNING.velocity_weight
            yield from (
                PoseObjective(setup, setup.keyed[row], slice(row, row + 1), velocity_weight, links)
                for row in (1, last - 1)
            )
        if self.starts_at_rest and not self.range:
            yield ZeroVelocityConstraint("Starting at rest", 0)
        if self.ends_at_rest and not self.range:
            yield ZeroVelocityConstraint("Ending at rest", last - 1)
        yield from (stance.term(setup, workspace) for stance in self.stances)
        if self.stances and not any(stance.curve for stance in self.stances):
            yield ClearanceConstraint(setup, "Staying above the floor")
        yield SelfCollisionConstraint(setup)
        yield from (goal.term(setup, workspace) for goal in self.goals)
        if self.graph:
            graph_setup = GraphSetup(setup.mechanism.motion, setup.mechanism.segments, self.offers)
            yield GraphTerm(setup, CompiledGraph(self.graph, graph_setup), workspace.input)

    def _muscles(self, setup: SynthesisSetup) -> Muscles:
        mechanism, keyed, skeleton = setup.mechanism, setup.keyed, setup.mechanism.motion.skeleton
        roles = joint_roles(skeleton, mechanism.motion.character)
        spine = [link for joint, links in mechanism.joints.items() for link in links if roles[joint] == JointRole.TRUNK]
        margins = np.full(len(mechanism.links), np.inf)
        margins[[link for link in mechanism.muscled if not mechanism.links[link].slides]] = TUNING.joint_margin
        margins[spine] = TUNING.spine_margin
        ranges = np.array([keyed.min(axis=0) - margins, keyed.max(axis=0) + margins])
        ranges = np.where(np.isfinite(setup.anatomy.ranges), setup.anatomy.ranges, ranges)
        ranges = np.array([np.minimum(ranges[0], keyed.min(axis=0)), np.maximum(ranges[1], keyed.max(axis=0))])
        for link, (low, high) in mechanism.bend_ranges().items():
            ranges[:, link] = min(low, keyed[:, link].min()), max(high, keyed[:, link].max())
        strengths = {skeleton.bone(item.bone): item.strength for item in self.joints if item.strength}
        max_torques = {link: limit for joint, limit in strengths.items() for link in mechanism.joints.get(joint, ())}
        weights = self.power, self.torque, self.smoothness, self.closeness, self.springiness
        return Muscles(setup, *weights, self.jet, max_torques, ranges)

    def _end_notes(self, before: Plausibility, result: Motion) -> tuple[str, ...]:
        """A warning if the mechanism has too few degrees of freedom to reach the keyed end pose."""
        keyed, solved = (rigid_bodies(clip, before.segments, np.array([-1])).ends for clip in (before.motion, result))
        miss, body_size = norm(solved - keyed).max(), norm(np.ptp(keyed, axis=(0, 1, 2)))
        if self.range or not self.keep_ends or miss < TUNING.end_pose_tolerance * body_size + 1e-4:
            return ()
        remedy = "Choose In 3D" if self.space == "plane" else "Free more joints"
        return (f"It ends up to {miss:.3g} units from the keyed pose, which its joints cannot make. {remedy}.",)

    def _contacts(self, motion: Motion) -> tuple[Contact, ...]:
        return merge_contacts(
            Contact(index, part, *(stance.flat_frames(motion) if part == "heel" else (stance.start, stance.end)))
            for stance in self.stances
            for index, limb in enumerate(motion.character.limbs)
            if limb.end in motion.skeleton.lineage(motion.skeleton.bone(stance.bone)) and not stance.curve
            for part in limb.sole
        )


def _plane_normal(motion: Motion) -> Floats:
    """The normal of the vertical plane of motion: from the root's travel, or else the hips, or else the first pose."""
    travel = np.diff(motion.track([Point(motion.character.root)], np.array([0, -1]))[:, 0], axis=0)[0] * (1, 1, 0)
    if norm(travel) > TUNING.min_travel * motion.leg_length:
        return unit(cross(UP, travel))
    if len(legs := motion.character.legs) > 1:
        return unit(np.diff(motion.track([Point(leg.upper) for leg in legs[:2]], slice(1))[0], axis=0)[0] * (1, 1, 0))
    # The horizontal direction in which the bones' tails are least spread out.
    tails = motion.track([motion.skeleton.point(joint, 1.0) for joint in range(len(motion.skeleton))], slice(1))[0]
    offsets = tails[1:, :2] - tails[1:2, :2]
    return np.append(np.linalg.eigh(offsets.T @ offsets + 1e-12 * np.diag([0, 1]))[1][:, 0], 0.0)
