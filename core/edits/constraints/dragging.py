"""Finds or adds the constraint that a drag of a bone or a handle changes."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...errors import SculptError
from ...kinematics.forward_kinematics import forward_kinematics
from ...math import rotations
from ...math.arrays import Floats, as_vector, unit
from ...model.motion import Motion
from ..displacement import Displacement
from ..edit import Edit, Workspace
from ..in_clip_terms import own_frame
from ..mirror import Mirror
from ..stack import Stack, Step
from .constraint import Constraint, ConstraintContext
from .edit import Constraints
from .footplant import FootplantMove
from .orientation import Orientation
from .points import Position


@dataclass(frozen=True)
class DragTarget:
    """A stack of edits in which constraint `item` of edit `index` is being dragged."""

    edits: tuple[Edit, ...]
    index: int
    item: int

    @property
    def edit(self) -> Constraints:
        edit = self.edits[self.index]
        assert isinstance(edit, Constraints)
        return edit

    def moved(self, start: Step, move: Floats, angle: float, axis: Floats, settings: Constraints) -> list[Edit]:
        """The edits after dragging the handle from where `start` has it. `settings` gives the edit's other fields.

        A pulled bone turns about `axis` (3,). Any other constraint has an axis of its own.
        """
        constraints, influence = list(self.edit.constraints), self.edit.influence
        constraint, goal = constraints[self.item], start.outcome.overlay.markers[self.item].goal
        if move.any() or angle:
            constraints[self.item] = constraint.dragged(move / influence, angle / influence, goal, start.outcome.motion)
        if angle and isinstance(constraint, Position):
            constraints = _with_bone_turned(constraints, constraint, start, angle * unit(axis), influence)
        edits = list(self.edits)
        edits[self.index] = replace(settings, constraints=tuple(constraints))
        return edits


def _with_bone_turned(
    constraints: list[Constraint], pulled: Position, start: Step, turn: Floats, influence: float
) -> list[Constraint]:
    """Add the rotation vector `turn` to the Orientation that goes with a Position, which is new if there is none."""
    joint = start.input.skeleton.bone(pulled.bone)
    for item, old in enumerate(constraints):
        is_same_bone = isinstance(old, Orientation) and start.input.skeleton.bone(old.bone) == joint
        if is_same_bone and isinstance(old, Orientation) and (old.frame, old.range) == (pulled.frame, pulled.range):
            total = _composed(influence * np.radians(old.rotation), turn) / influence
            return [*constraints[:item], replace(old, rotation=as_vector(np.degrees(total))), *constraints[item + 1 :]]
    # The edit's other constraints may have turned the bone, and it must not jump back.
    before, shown = (_bone_axes(motion, joint, pulled.frame) for motion in (start.input, start.outcome.motion))
    rotation = as_vector(np.degrees(_composed(rotations.between_axes(before, shown), turn) / influence))
    return [*constraints, Orientation(bone=pulled.bone, frame=pulled.frame, range=pulled.range, rotation=rotation)]


def _composed(first: Floats, then: Floats) -> Floats:
    return rotations.to_vector(rotations.multiply(rotations.from_vector(then), rotations.from_vector(first)))


def _bone_axes(motion: Motion, joint: int, frame: int) -> Floats:
    """(3, 3): the bone's unit axes in the world, as columns."""
    pose = forward_kinematics(motion.skeleton, motion.channels.take(motion.rows(frame, frame)))
    return unit(pose.bone_to_world[0, joint, :3, :3].T).T


def pick_item(stack: Stack, selected: int, item: int) -> DragTarget:
    """Pick one of the `selected` edit's constraints. The stack must have been run."""
    step = stack.steps[selected] if 0 <= selected < len(stack.steps) else None
    if step is None or not isinstance(step.edit, Constraints) or not step.edit.active:
        raise SculptError("The selected edit is not a Pull edit that is turned on. Select one.")
    if not 0 <= item < len(step.edit.constraints):
        raise SculptError(f"The selected edit has no constraint {item}. It has {len(step.edit.constraints)}, from 0.")
    return DragTarget(tuple(step.edit for step in stack.steps), selected, item)


def add_and_pick(stack: Stack, selected: int, constraint: Constraint) -> DragTarget:
    """Add a constraint and pick it: in the `selected` edit if that can take one, or else in a new edit at the end."""
    edits = [step.edit for step in stack.steps]
    if (step := _extendable_step(stack, selected)) is None:
        return DragTarget((*edits, Constraints(constraints=(constraint,))), len(edits), 0)
    assert isinstance(step.edit, Constraints)
    if isinstance(constraint, Position):
        # The edit's other constraints may have moved this point, and it must not jump back.
        point = step.input.skeleton.point(step.input.skeleton.bone(constraint.bone), constraint.at)
        moved = step.outcome.motion.position(point, constraint.frame) - step.input.position(point, constraint.frame)
        constraint = replace(constraint, offset=as_vector(moved / step.edit.influence))
    elif isinstance(constraint, FootplantMove):
        plant = constraint.plant(step.input)
        foot = step.input.skeleton.point(step.input.character.limbs[plant.limb].foot)
        moved = step.outcome.motion.position(foot, plant.middle) - step.input.position(foot, plant.middle)
        constraint = replace(constraint, offset=as_vector(step.edit.floating * moved / step.edit.influence))
    extended = replace(step.edit, constraints=(*step.edit.constraints, constraint))
    return DragTarget((*edits[:selected], extended, *edits[selected + 1 :]), selected, len(step.edit.constraints))


def pick_or_add(stack: Stack, selected: int, constraint: Position | FootplantMove) -> DragTarget:
    """Pick the selected edit's constraint on the same point and frame as `constraint`, or else add `constraint`."""
    step = _extendable_step(stack, selected)
    motion = step.input if step else stack.result
    (restated,) = cast(Constraints, stack.restate(Constraints(constraints=(constraint,)), motion)).constraints
    goal, frame = restated.goal(ConstraintContext(motion, 1.0, Workspace())), own_frame(restated) or 0
    for item, marker in enumerate(step.outcome.overlay.markers if step else ()):
        same_point = type(marker.goal) is type(goal) and marker.goal.points == goal.points
        same_time = marker.frames[0] <= frame <= marker.frames[1] or marker.goal.frames == goal.frames
        if same_point and same_time:
            return pick_item(stack, selected, item)
    return add_and_pick(stack, selected, constraint)


def _extendable_step(stack: Stack, selected: int) -> Step | None:
    """The selected step, if it is an active Pull edit that ran without error, and the result shows its pose."""
    step = stack.steps[selected] if 0 <= selected < len(stack.steps) else None
    usable = step and isinstance(step.edit, Constraints) and step.edit.active and not step.error
    later = (step.edit for step in stack.steps[selected + 1 :] if step.edit.active)
    usable = usable and not any(isinstance(edit, Mirror | Displacement) for edit in later)
    return step if step and usable and not stack.is_retimed_after(step) else None
