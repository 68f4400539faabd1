"""The Pull edit: Gleicher's motion editing with spacetime constraints, solved by core/solver."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import SculptError
from ...graph.graph import Graph, graph_parameter
from ...limits import FALLOFF_RANGE, KNOT_SPACING_RANGE
from ...math.arrays import Floats, as_vector
from ...model.motion import Motion
from ...schema.kinds import BoneNames, Choice, Flag, Number
from ...schema.parameters import Declared, Items, parameter
from ...solver.constraints.gaze import GazeGoal
from ...solver.constraints.orientation import OrientationGoal
from ...solver.constraints.position import PointGoal
from ...solver.footstep_goals import StepGoal
from ...solver.goals import Goal, Miss, SolveScope
from ...solver.spacetime import Solver
from ..edit import GOAL_TOLERANCE, Fix, Outcome, PartialEdit, Workspace
from ..overlay import Marker, Overlay
from .body import Balance, JointLimit
from .constraint import Constraint, ConstraintContext, bone_parameter
from .distance import Distance
from .footplant import FootplantMove
from .grab import Grab
from .graph import graph_goal, graph_report
from .held_props import holder_goals, props_of
from .look_at import LookAt, frames_in_view
from .orientation import Orientation
from .points import Follow, OnPath, Position, SamePlace
from .regions import Obstacle, Region
from .tuning import TUNING

CONSTRAINTS = Items(
    "constraint",
    (
        Position,
        FootplantMove,
        Orientation,
        Follow,
        OnPath,
        Distance,
        SamePlace,
        Region,
        Obstacle,
        JointLimit,
        Balance,
        LookAt,
        Grab,
    ),
)
_CURVES = {
    "bspline": ("Smoothest", "A B-spline: speed and acceleration never jump"),
    "cubic": ("Smooth", "A cubic: speed never jumps"),
    "linear": ("Straight", "Straight lines with corners between"),
}


class Stiffness(Declared, key="stiffness", label="Stiffness"):
    """Make one bone slower or quicker to give way."""

    bone: str = bone_parameter("The bone")
    factor: float = parameter(Number(0.01, 1000), "Factor", "How many times as much a turn of it costs", 10.0)


class Constraints(PartialEdit, key="constraints", label="Pull"):
    """Pull hands, feet or any bone to new places. The whole body follows, smoothly in time."""

    falloff: float = parameter(
        Number(*FALLOFF_RANGE), "Falloff", "Seconds over which a change fades in, and again out", 1.0
    )
    body: float = parameter(
        Number(0, 1), "Body", "How much of the body takes part: 0 is the limb only, 0.5 natural, 1 the whole body", 0.5
    )
    floating: bool = parameter(
        Flag(),
        "Let Footplants Float",
        "Each footplant within the falloff may move as a whole, but never skids",
        False,
        advanced=True,
    )
    constraints: tuple[Constraint, ...] = parameter(CONSTRAINTS, "Constraints", "What is moved, and where to", ())
    graph: Graph | None = graph_parameter()
    knot_spacing: float = parameter(
        Number(*KNOT_SPACING_RANGE),
        "Finest Detail",
        "Seconds in which the change can turn about. More is smoother. It gets finer where a constraint needs that",
        SolveScope.knot_seconds,
        advanced=True,
    )
    curve: str = parameter(
        Choice(_CURVES), "Change", "How smoothly the change comes and goes", "bspline", advanced=True
    )
    avoid_body: bool = parameter(
        Flag(),
        "Keep Limbs Out of the Body",
        "Go round the body, and keep the skin above the floor",
        True,
        advanced=True,
    )
    locked: tuple[str, ...] | None = parameter(
        BoneNames(), "Lock These Bones", "Bones that keep their own keys", None, advanced=True
    )
    stiffness: tuple[Stiffness, ...] = parameter(
        Items("stiffness", (Stiffness,)),
        "Stiffness",
        "Bones that give way less, or more",
        (),
        folded=True,
        advanced=True,
    )

    @property
    def remedy(self) -> str:
        return "Ask for less, raise the falloff, or let more bones move."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        motion.span(self.range, min_frames=2)  # raises if the range misses the clip
        context, draft = ConstraintContext(motion, self.influence, workspace), workspace.draft
        on_props = [constraint for constraint in self.constraints if props_of(constraint, workspace)]
        if on_props and (others := tuple(item for item in self.constraints if item not in on_props)):
            # The other constraints may move the hand that holds a prop, so they are met first.
            ahead = Workspace(draft, workspace.inputs, workspace.source, carrying=motion)
            workspace.carrying = replace(self, constraints=others).apply(motion, ahead).motion
        goals = [constraint.goal(context) for constraint in self.constraints]
        props = [
            (prop, goal.frames)
            for constraint, goal in zip(self.constraints, goals, strict=True)
            for prop in props_of(constraint, workspace)
        ]
        goals += holder_goals(motion, props)
        if not self.keep_contacts and any(isinstance(goal, StepGoal) for goal in goals):
            raise SculptError('Moved footplants and obstacles need the feet kept planted. Turn on "keep_contacts".')
        graph = self.graph and graph_goal(self.graph, motion, self.influence, workspace)
        graph_goals = [graph] if graph and graph.compiled.frames() else []
        solution = workspace.cached(Solver).solve(motion, [*graph_goals, *goals], self._scope(motion), draft=draft)

        result, markers, fixes = solution.motion, [], {}
        anchors = solution.misses[0].anchors if graph_goals else None
        notes, plots = graph_report(graph, result, anchors) if graph and not draft else ([], None)
        for index, constraint in enumerate(self.constraints, len(graph_goals)):
            result = constraint.finished(solution.goals[index], result, self._scope(motion))
            marker = _marker(constraint, solution.goals[index], solution.misses[index], result, draft=draft)
            markers.append(marker)
            if not marker.met:
                problem = f"{constraint.subject()} stops {marker.shortfall} short of its goal at frame {marker.frame}."
                remedy = constraint.remedy(marker.goal, marker.frame)
                notes.append(f"{problem} {remedy or self._goal_remedy(marker.goal, marker.frame, motion)}")
                if isinstance(constraint, Position) and not draft:
                    move = _move_into_reach(marker, motion, result)
                    fixes[notes[-1]] = Fix("Bring the Goal Closer", partial(_with_goal_moved, len(markers) - 1, move))
                elif isinstance(marker.goal, GazeGoal) and (frames := frames_in_view(marker.goal)):
                    fixes[notes[-1]] = Fix(
                        "Shorten the Range", partial(_with_constraint_changed, len(markers) - 1, range=frames)
                    )
        held_misses = solution.misses[len(graph_goals) + len(self.constraints) :]
        if not draft and any(miss.distances.max() > GOAL_TOLERANCE for miss in held_misses):
            notes.append("The hand that holds the prop gives way, and the prop with it. Bring the grip within reach.")
        overlay = Overlay(markers=tuple(markers), knots=solution.knots, plots=plots)
        return Outcome(
            result, notes=tuple(notes), fixes=fixes, slide=solution.slide, changed=solution.changed, overlay=overlay
        )

    def _scope(self, motion: Motion) -> SolveScope:
        locked = set(map(motion.skeleton.bone, self.locked or ()))
        return SolveScope(
            falloff=self.falloff,
            frames=self.range,
            joints=None if self.bones is None and not locked else frozenset(self.joints(motion)) - locked,
            keep_contacts=self.keep_contacts,
            floating=self.floating,
            knot_seconds=self.knot_spacing,
            curve=self.curve,
            natural=True,
            avoid_body=self.avoid_body,
            body_stiffness=TUNING.body_range ** (1 - 2 * self.body),
            limb_only=self.body == 0,
            stiffness={motion.skeleton.bone(item.bone): item.factor for item in self.stiffness},
        )

    def _goal_remedy(self, goal: Goal, frame: int, motion: Motion) -> str:
        is_bone = isinstance(goal, PointGoal | OrientationGoal)
        if is_bone and self.keep_contacts and motion.is_planted(goal.points[0].joint, frame):
            return "It is planted then: move the footplant instead."
        remedies = ["Bring the goal closer" if isinstance(goal, PointGoal | StepGoal) else "Ask for less"]
        if motion.contacts and self.keep_contacts and not self.floating:
            remedies.append("let footplants float")
        if self.bones is not None or self.range or self.locked:
            remedies.append("allow more bones or frames")
        return ", or ".join(remedies) + "."


def _move_into_reach(marker: Marker, before: Motion, after: Motion) -> Floats:
    """To where the point got, and a little further back towards where it was, since that pose is a strained one."""
    was, reached = (motion.position(marker.goal.points[0], marker.frame) for motion in (before, after))
    return np.asarray(reached + TUNING.reach_margin * (was - reached) - marker.place(marker.frame))


def _with_goal_moved(item: int, move: Floats, edit: Constraints) -> Constraints:
    pulled: Any = edit.constraints[item]
    return _with_constraint_changed(item, edit, offset=as_vector(pulled.offset + move / edit.influence))


def _with_constraint_changed(item: int, edit: Constraints, **settings: Any) -> Constraints:
    constraints = list(edit.constraints)
    constraints[item] = replace(constraints[item], **settings)
    return replace(edit, constraints=tuple(constraints))


def _marker(constraint: Constraint, goal: Goal, miss: Miss, result: Motion, *, draft: bool) -> Marker:
    worst, leg, frames = int(np.argmax(miss.distances)), result.leg_length, constraint.shown_frames(goal)
    distance = float(miss.distances[worst])
    met = distance <= (TUNING.draft_tolerance if draft else GOAL_TOLERANCE)
    return Marker(
        goal=goal,
        frames=frames,
        frame=sum(frames) // 2 if met else int(miss.frames[worst]),
        handle_positions=constraint.handle_positions(goal, result).reshape(-1, 3),
        outline=partial(constraint.outline, goal, result),
        distance=distance * leg,
        shortfall=constraint.shortfall(distance, leg),
        met=met,
    )
