"""Finds or adds the constraint that a drag of a bone or a handle changes."""

from dataclasses import dataclass, replace
from typing import cast

from ...errors import SculptError
from ...math.arrays import Floats, as_vector
from ..edit import Edit, Outcome, Workspace
from ..in_clip_terms import own_frame
from ..stack import Stack, Step
from .constraint import Constraint, ConstraintContext
from .edit import Constraints
from .footplant import FootplantMove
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

    def moved(self, start: Outcome, move: Floats, angle: float, settings: Constraints) -> list[Edit]:
        """The edits after dragging the handle from where `start` has it. `settings` gives the edit's other fields."""
        constraints, influence = list(self.edit.constraints), self.edit.influence
        if move.any() or angle:
            constraint, goal = constraints[self.item], start.overlay.markers[self.item].goal
            constraints[self.item] = constraint.dragged(move / influence, angle / influence, goal, start.motion)
        edits = list(self.edits)
        edits[self.index] = replace(settings, constraints=tuple(constraints))
        return edits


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
    """The selected step, if it is an active Pull edit that ran without error, and no later edit retimes it."""
    step = stack.steps[selected] if 0 <= selected < len(stack.steps) else None
    usable = step and isinstance(step.edit, Constraints) and step.edit.active and not step.error
    return step if step and usable and not stack.is_retimed_after(step) else None
