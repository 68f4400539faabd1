"""The constraints edit: say where things should be, and the rest of the clip follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats, Vector, as_vector, norm
from ..errors import SculptError, listed
from ..kinds import BoneName, Frame, Number, Triple
from ..motion import Motion
from ..parameters import Declared, Items, parameter
from ..skeleton import Point
from ..solver.goals import Goal, PlantGoal, PointGoal, Scope
from ..solver.spacetime import Solver
from .edit import Marker, Outcome, PartialEdit, Workspace
from .finishing import jolt_notes, slide_notes

FALLOFF = Number(0.05, 60, "seconds")
# In leg lengths. A draft is looser, so that markers do not flicker red while the mouse moves.
_MET, _MET_IN_DRAFT = 1e-3, 2e-2
_PLANT_LEEWAY_SECONDS = 0.15


@dataclass(frozen=True, kw_only=True)
class Constraint(Declared, ABC):
    bone: str = parameter(BoneName(), "Bone", "The bone that is moved")
    frame: int = parameter(Frame(), "Frame", "The frame at which it is moved")
    offset: Vector = parameter(Triple(), "Offset", "How far it is moved", (0.0, 0.0, 0.0))

    @abstractmethod
    def goal(self, motion: Motion) -> Goal:
        """What this asks of the solver, for this input."""


@dataclass(frozen=True, kw_only=True)
class Position(Constraint):
    """Move a point of a bone at one frame."""

    key: ClassVar[str] = "position"
    label: ClassVar[str] = "Position"

    at: float = parameter(Number(0, 1), "Along Bone", "Which point of the bone: 0 is its head, 1 its tail", 0.0)
    target: Vector | None = parameter(
        Triple(), "Target", "A fixed place to put the point. Any offset is then added to this", None
    )

    def goal(self, motion: Motion) -> PointGoal:
        point = motion.skeleton.point(motion.skeleton.bone(self.bone), self.at)
        motion.row(self.frame)
        if self.target is None:
            return PointGoal(point, self.frame, self.offset)
        return PointGoal(
            point, self.frame, as_vector(np.add(self.target, self.offset) - motion.position(point, self.frame))
        )


@dataclass(frozen=True, kw_only=True)
class Footplant(Constraint):
    """Move a whole footstep: the one that this foot is making at this frame."""

    key: ClassVar[str] = "footplant"
    label: ClassVar[str] = "Footplant"

    def goal(self, motion: Motion) -> PlantGoal:
        joint, limbs = motion.skeleton.bone(self.bone), motion.anatomy.limbs
        carriers = motion.skeleton.lineage(joint)
        plants = [plant for plant in motion.footplants if limbs[plant.limb].end in carriers]
        if not plants:
            feet = dict.fromkeys(motion.skeleton[limbs[plant.limb].foot].name for plant in motion.footplants)
            remedy = f"Choose from: {listed(feet)}." if feet else "This clip has none: use a position constraint."
            raise SculptError(f'"{self.bone}" has no footplants. {remedy}')
        gaps = [max(plant.start - self.frame, self.frame - plant.end) for plant in plants]
        nearest = plants[int(np.argmin(gaps))]
        if min(gaps) > _PLANT_LEEWAY_SECONDS * motion.fps:
            raise SculptError(
                f'"{self.bone}" is not planted at frame {self.frame}. '
                f"Its nearest footplant is on frames {nearest.start} to {nearest.end}."
            )
        return PlantGoal(nearest, self.offset)


@dataclass(frozen=True, kw_only=True)
class Constraints(PartialEdit):
    """Pull hands, feet or any bone to new places. The whole body follows, smoothly in time."""

    key: ClassVar[str] = "constraints"
    label: ClassVar[str] = "Pull"

    falloff: float = parameter(FALLOFF, "Falloff", "Seconds over which a change fades in, and again out", 1.0)
    constraints: tuple[Constraint, ...] = parameter(
        Items("constraint", (Position, Footplant)), "Constraints", "What is moved, and where to", ()
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        # Influence shortens the moves. Blending the result with the input would slide the feet.
        goals = [constraint.goal(motion) for constraint in self.constraints]
        goals = [replace(goal, offset=as_vector(self.influence * np.array(goal.offset))) for goal in goals]
        if not self.keep_contacts and any(isinstance(goal, PlantGoal) for goal in goals):
            raise SculptError('A footplant can only be moved while feet are kept planted. Turn on "keep_contacts".')
        joints = None if self.bones is None else frozenset(self.joints(motion))
        scope = Scope(self.falloff, self.range, joints, self.keep_contacts)
        edited, slide = workspace.keep(Solver).solve(motion, goals, scope, draft=workspace.draft)

        leg = motion.anatomy.leg_length
        markers = tuple(
            _marker(goal, goals, motion, edited, leg * (_MET_IN_DRAFT if workspace.draft else _MET)) for goal in goals
        )
        notes = [
            f'"{constraint.bone}" stops {marker.distance:.3g} units ({marker.distance / leg:.1%} of a leg) short '
            f"of its goal at frame {constraint.frame}. {self._remedy(goal, motion)}"
            for constraint, goal, marker in zip(self.constraints, goals, markers, strict=True)
            if not marker.met
        ]
        if not workspace.draft:
            notes += jolt_notes(motion, edited)
        return Outcome(edited, markers, (*notes, *slide_notes(slide)))

    def _remedy(self, goal: Goal, motion: Motion) -> str:
        if isinstance(goal, PointGoal) and self.keep_contacts:
            carriers, limbs = motion.skeleton.lineage(goal.point.joint), motion.anatomy.limbs
            if any(plant.covers(goal.frame) and limbs[plant.limb].foot in carriers for plant in motion.footplants):
                return "It is planted then: move the footplant instead."
        limited = self.bones is not None or self.range is not None
        return "Bring the goal closer" + (", or allow more bones or frames." if limited else ".")


def _marker(goal: Goal, goals: list[Goal], before: Motion, after: Motion, tolerance: float) -> Marker:
    offset: Floats = np.array(goal.offset)
    if isinstance(goal, PointGoal):
        point, frame = goal.point, goal.frame
    else:
        point, frame = Point(before.anatomy.limbs[goal.plant.limb].foot), goal.plant.middle
        offset = np.sum(
            [other.offset for other in goals if isinstance(other, PlantGoal) and other.plant == goal.plant], axis=0
        )
    target = before.position(point, frame) + offset
    distance = float(norm(after.position(point, frame) - target))
    return Marker(point, frame, as_vector(target), distance, distance <= tolerance)
