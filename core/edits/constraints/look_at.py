"""The constraint that turns the head towards an object or a point."""

import numpy as np

from ...errors import SculptError
from ...math.arrays import Floats, Vector, norm, runs
from ...model.motion import Motion
from ...model.scenery import MovingObject
from ...schema.kinds import BoneName, Number, ObjectName, OtherBone, SceneObject, Triple
from ...schema.parameters import parameter
from ...solver.constraints.gaze import GazeGoal
from .constraint import (
    ZERO,
    AngularShortfall,
    Constraint,
    ConstraintContext,
    OffsetDrag,
    offset_parameter,
    range_parameter,
)
from .gaze_plan import plan_gaze


class LookAt(AngularShortfall, OffsetDrag, Constraint, key="look_at", label="Look At"):
    """Turn the head, the neck and a little of the chest to follow an object or a point, within their limits."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "The object that is looked at", None)
    object_bone: str = parameter(OtherBone(), "Its Bone", "A bone of that object. If empty, its origin", "")
    target: Vector = parameter(
        Triple(is_position=True), "Target", "The point that is looked at", ZERO, shown_if=("object", False)
    )
    offset: Vector = offset_parameter("How far from the object or the target the gaze rests")
    range: tuple[int, int] | None = range_parameter()
    chest: float = parameter(Number(0, 0.5), "Chest", "The share of the turn that the chest takes", 0.15)
    max_turn: float = parameter(Number(0, 120, "degrees"), "Most Turn", "How far to either side it may look", 85.0)
    bone: str = parameter(BoneName(), "Head", "The bone that looks. If empty, the character's head", "")

    def goal(self, context: ConstraintContext) -> GazeGoal:
        motion, frames, leg = context.motion, context.motion.span(self.range), context.motion.leg_length
        head = motion.skeleton.bone(self.bone) if self.bone else motion.character.head
        if head is None:
            raise SculptError(
                'This character has no head to look with. Set its head under Character, or name a "bone".'
            )
        rows = context.rows(frames)
        targets = np.tile(self.target, (len(rows), 1))
        if self.object:
            watched: MovingObject = context.workspace.input(self.object)
            targets = watched.transforms(frames, self.object_bone)[:, :3, 3]
        targets = targets + self.offset
        max_yaw = float(np.radians(self.max_turn))
        plan = plan_gaze(
            motion, head, rows, targets, chest_share=self.chest, max_yaw=max_yaw, influence=context.influence
        )
        return GazeGoal(
            frames=frames,
            points=(plan.eye, plan.ahead, *(motion.skeleton.point(joint, 1.0) for joint in plan.joints[:-1])),
            targets=plan.directions[:, None],
            joints=plan.joints,
            turns=plan.turns,
            aims=plan.aims / leg,
            wanted=plan.wanted / leg,
            handles=targets / leg,
        )

    def handle_positions(self, goal: GazeGoal, result: Motion) -> Floats:
        return goal.handles * result.leg_length

    def outline(self, goal: GazeGoal, result: Motion, frame: int) -> Floats:
        """The line of sight, and the line to the target. They are one where the goal is met."""
        eye, ahead = result.track(goal.points[:2], np.array([result.row(frame)]))[0]
        target = goal.handles[frame - goal.frames[0]] * result.leg_length
        return np.array([[eye, target], [eye, eye + (ahead - eye) * norm(target - eye) / norm(ahead - eye)]])

    def subject(self) -> str:
        return f'Looking at "{self.object.name}"' if self.object else "Looking at the target"

    def remedy(self, goal: GazeGoal, frame: int) -> str | None:
        row = frame - goal.frames[0]
        if np.allclose(goal.aims[row], goal.wanted[row]):
            return None
        return "The head cannot turn so far or so fast. Move the target in front of the body, or shorten the range."


def frames_in_view(goal: GazeGoal) -> tuple[int, int] | None:
    """The longest run of frames on which the head can face its target. None if that is all of them, or under two."""
    in_view = np.asarray(np.isclose(goal.aims, goal.wanted).all(axis=1))
    first, last = max(runs(in_view), key=lambda run: run[1] - run[0], default=(0, 0))
    return None if in_view.all() or first == last else (goal.frames[0] + first, goal.frames[0] + last)
