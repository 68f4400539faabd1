"""The Synthesize edit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ...dynamics.goals import Above, AtRest, Posed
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
from ...schema.kinds import Choice, Count, Flag, Number
from ...schema.parameters import Items, parameter
from ..edit import Edit, Outcome, Workspace
from ..overlay import Overlay
from ..physics_parameters import Mass, gravity_for, gravity_parameter, segments_with, shortfalls
from .body import JointSetting, Stance
from .goals import GOALS, SynthesisGoal

_SPACES = {
    "plane": ("In a Plane", "It moves in the upright plane through its start and its end, which is quick to solve"),
    "3d": ("In 3D", "It moves every way"),
}
_FEWEST_FRAMES, _MOST_UNKNOWNS = 5, 20_000
_GIVE, _GIVE_OF_A_SPINE = np.radians([85, 15])  # how far a joint goes beyond its keys
_NEAR_ITS_KEY = 5e-3  # of the body's size


def _weight(label: str, tooltip: str, default: float) -> Any:
    return parameter(Number(0, 1000), label, tooltip, default)


class Synthesis(Edit, key="synthesize", label="Synthesize"):
    """Get from the clip's first pose to its last by the body's own muscles, with as little effort as it takes."""

    ignores: ClassVar[frozenset[str]] = frozenset({"keep_contacts"})
    offers: ClassVar[frozenset[str]] = frozenset({"torque", "force"})

    stances: tuple[Stance, ...] = parameter(Items("stance", (Stance,)), "On the Ground", "When it stands on what", ())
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
        gravity = gravity_for(self.gravity, motion, workspace, measure=False)
        audit = Plausibility(
            motion, segments_with(motion, self.masses), gravity, max([own.friction for own in self.stances] or [1])
        )
        inputs = tuple(map(workspace.input, self.references()))
        if self.stop_after == 0 or (workspace.draft and self.stop_after is None):  # it is too slow to follow a drag
            return Outcome(
                motion,
                facts=("Mark when it is on the ground, and press Solve.",),
                progress=0,
                overlay=Overlay(plausibility=(replace(audit, judged=False),)),
            )
        found = workspace.keep(_Kept).search(self.asked, audit, inputs, workspace).best(self.stop_after)
        missed = shortfalls(found.unmet, motion)
        if missed and found.iterate.final:
            raise SculptError(f"{missed} Give it longer on the ground or in the air, or ask for less.")

        result = replace(motion, channels=found.channels, contacts=self._contacts(motion), seam=None, relocated=True)
        facts = (
            f"Effort {found.iterate.cost:.4g} after {found.steps} steps, with gravity {gravity:.4g}.",
            f"The ground pushes with up to {norm(found.forces).max():.3g} body weights.",
        )
        notes = (
            (f"It was stopped early. {missed} Press Solve to finish.",) if missed else self._end_notes(audit, result)
        )
        audits = (replace(audit, motion=result, stated=(found.forces, found.places)),)
        return Outcome(
            result,
            notes=notes,
            facts=facts,
            progress=found.iterate.progress,
            overlay=Overlay(plausibility=audits, plots=found.plots),
        )

    @property
    def asked(self) -> "Synthesis":
        """Without the settings that leave the problem as it is."""
        return replace(self, stop_after=None, enabled=True)

    def setting(self, audit: Plausibility) -> SynthesisSetup:
        motion = audit.motion
        if len(motion) < _FEWEST_FRAMES:
            raise SculptError(f"It needs at least {_FEWEST_FRAMES} frames. Key the end pose later.")
        jointings = {motion.skeleton.bone(own.bone): own.jointing for own in self.joints}
        mechanism = Mechanism(motion, audit.segments, jointings, _across(motion) if self.space == "plane" else None)
        if not mechanism.links:
            raise SculptError("Every joint is fixed, so nothing can move. Free one.")
        if (count := len(motion) * len(mechanism.links)) > _MOST_UNKNOWNS:
            raise SculptError(
                f"There would be {count:,} unknowns, and {_MOST_UNKNOWNS:,} is the most. Use fewer frames or joints."
            )
        soles = [spot for own in self.stances for spot in mechanism.sole(motion.skeleton.bone(own.bone))]
        return SynthesisSetup(mechanism, audit.gravity, soles)

    def parts(self, setting: SynthesisSetup, workspace: Workspace) -> Iterator[SynthesisTerm]:
        every, last = list(range(len(setting.mechanism.links))), len(setting.keyed) - 1
        yield self._muscles(setting)
        if self.keep_ends:
            yield from (Posed(setting, "The start pose", 0, every), Posed(setting, "The end pose", last, every))
        if self.starts_at_rest:
            yield AtRest("Starting at rest", 0)
        if self.ends_at_rest:
            yield AtRest("Ending at rest", last - 1)
        yield from (stance.part(setting, workspace) for stance in self.stances)
        if self.stances and not any(stance.curve for stance in self.stances):
            yield Above(setting, "Staying above the floor")
        yield from (part for goal in self.goals for part in goal.parts(setting, workspace))
        if self.graph:
            setup = GraphSetup(setting.mechanism.motion, setting.mechanism.segments, self.offers)
            yield GraphTerm(setting, CompiledGraph(self.graph, setup), workspace.input)

    def _muscles(self, setting: SynthesisSetup) -> Muscles:
        mechanism, keyed = setting.mechanism, setting.keyed
        give = np.full(len(mechanism.links), np.inf)
        give[[link for link in mechanism.muscled if not mechanism.links[link].slides]] = _GIVE
        roles = joint_roles(mechanism.motion.skeleton, mechanism.motion.anatomy)
        give[[link for joint, own in mechanism.joints.items() for link in own if roles[joint] == JointRole.TRUNK]] = (
            _GIVE_OF_A_SPINE
        )
        ranges = np.array([keyed.min(axis=0) - give, keyed.max(axis=0) + give])
        for link, (low, high) in mechanism.bends().items():
            ranges[:, link] = min(low, keyed[:, link].min()), max(high, keyed[:, link].max())
        bone = mechanism.motion.skeleton.bone
        limits = {
            link: own.strength
            for own in self.joints
            if own.strength
            for link in mechanism.joints.get(bone(own.bone), ())
        }
        weights = self.power, self.torque, self.smoothness, self.closeness, self.springiness
        return Muscles(setting, *weights, self.jet, limits, ranges)

    def _end_notes(self, before: Plausibility, result: Motion) -> tuple[str, ...]:
        """The joints that the body is given may be too few for the pose that was keyed."""
        keyed, made = (rigid_bodies(own, before.segments, np.array([-1])).ends for own in (before.motion, result))
        if (
            not self.keep_ends
            or (off := norm(made - keyed).max()) < _NEAR_ITS_KEY * norm(np.ptp(keyed, axis=(0, 1, 2))) + 1e-4
        ):
            return ()
        remedy = "Choose In 3D" if self.space == "plane" else "Free more joints"
        return (f"It ends up to {off:.3g} units from the keyed pose, which its joints cannot make. {remedy}.",)

    def _contacts(self, motion: Motion) -> tuple[Contact, ...]:
        return merge_contacts(
            Contact(index, part, stance.start, stance.end)
            for stance in self.stances
            for index, limb in enumerate(motion.anatomy.limbs)
            if limb.end in motion.skeleton.lineage(motion.skeleton.bone(stance.bone)) and not stance.curve
            for part in limb.sole
        )


class _Kept:
    """The last search, which goes on for as long as the same is asked."""

    _last: tuple[object, SynthesisRun] | None = None

    def search(self, edit: Synthesis, audit: Plausibility, inputs: object, workspace: Workspace) -> SynthesisRun:
        key = edit, audit.motion, audit.gravity, inputs
        if self._last is None or self._last[0] != key:
            setting = edit.setting(audit)
            self._last = key, SynthesisRun(setting, list(edit.parts(setting, workspace)))
        return self._last[1]


def _across(motion: Motion) -> Floats:
    """The normal of the upright plane in which the body goes, or else in which it is spread out."""
    places = motion.track([motion.skeleton.point(joint, 1.0) for joint in range(len(motion.skeleton))], slice(1))[0]
    travel = np.diff(motion.track([Point(motion.anatomy.root)], np.array([0, -1]))[:, 0], axis=0)[0] * (1, 1, 0)
    if norm(travel) > 0.02 * motion.anatomy.leg_length:
        return unit(cross(UP, travel))
    if len(legs := motion.anatomy.legs) > 1:
        return unit(np.diff(motion.track([Point(leg.upper) for leg in legs[:2]], slice(1))[0], axis=0)[0] * (1, 1, 0))
    level = places[1:, :2] - places[1:2, :2]
    return np.append(np.linalg.eigh(level.T @ level + 1e-12 * np.diag([0, 1]))[1][:, 0], 0.0)
