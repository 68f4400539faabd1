"""Turns taking hold of a bone, or of a constraint's handle, into a constraint in the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import SculptError
from ...math.arrays import Floats, as_vector
from ..edit import Edit, Outcome, Workspace
from ..stack import Stack, Step
from .constraint import Constraint, ConstraintContext
from .edit import Constraints
from .footplant import FootplantMove
from .points import Position


@dataclass(frozen=True)
class Grab:
    """A stack in which constraint `item` of edit `index` is in the user's hand."""

    edits: tuple[Edit, ...]
    index: int
    item: int

    @property
    def edit(self) -> Constraints:
        edit = self.edits[self.index]
        assert isinstance(edit, Constraints)
        return edit

    def moved(self, start: Outcome, move: Floats, turn: float, settings: Constraints) -> list[Edit]:
        """The stack with the edit `settings`, and the handle moved and turned from where it was at the `start`."""
        constraints, goal, influence = (
            list(self.edit.constraints),
            start.overlay.markers[self.item].goal,
            self.edit.influence,
        )
        if move.any() or turn:
            constraints[self.item] = constraints[self.item].dragged(
                move / influence, turn / influence, goal, start.motion
            )
        edits = list(self.edits)
        edits[self.index] = replace(settings, constraints=tuple(constraints))
        return edits


def grab_item(stack: Stack, selected: int, item: int) -> Grab:
    """Take hold of one of the `selected` edit's constraints, in a stack that has been run."""
    step = stack.steps[selected] if 0 <= selected < len(stack.steps) else None
    if step is None or not isinstance(step.edit, Constraints) or not step.edit.active:
        raise SculptError("The selected edit is not a Pull edit that is turned on. Select one.")
    if not 0 <= item < len(step.edit.constraints):
        raise SculptError(f"The selected edit has no constraint {item}. It has {len(step.edit.constraints)}, from 0.")
    return Grab(tuple(step.edit for step in stack.steps), selected, item)


def added(stack: Stack, selected: int, constraint: Constraint) -> Grab:
    """With a further constraint: in the `selected` edit if that can take it, or else in a new edit at the end."""
    edits: Sequence[Edit] = [step.edit for step in stack.steps]
    if (step := _taking(stack, selected)) is None:
        return Grab((*edits, Constraints(constraints=(constraint,))), len(edits), 0)
    assert isinstance(step.edit, Constraints)
    if isinstance(constraint, Position):
        # The edit's other constraints may have moved this point, and it must not jump back.
        point = step.input.skeleton.point(step.input.skeleton.bone(constraint.bone), constraint.at)
        moved = step.outcome.motion.position(point, constraint.frame) - step.input.position(point, constraint.frame)
        constraint = replace(constraint, offset=as_vector(moved / step.edit.influence))
    elif isinstance(constraint, FootplantMove):
        plant = constraint.plant(step.input)
        foot = step.input.skeleton.point(step.input.anatomy.limbs[plant.limb].foot)
        moved = step.outcome.motion.position(foot, plant.middle) - step.input.position(foot, plant.middle)
        constraint = replace(constraint, offset=as_vector(step.edit.floating * moved / step.edit.influence))
    extended = replace(step.edit, constraints=(*step.edit.constraints, constraint))
    return Grab((*edits[:selected], extended, *edits[selected + 1 :]), selected, len(step.edit.constraints))


def grab(stack: Stack, selected: int, constraint: Position | FootplantMove) -> Grab:
    """Take hold of what `constraint` names. If the selected edit holds that already, its constraint is the one."""
    step = _taking(stack, selected)
    wanted = constraint.goal(ConstraintContext(step.input if step else stack.result, 1.0, Workspace()))
    for item, marker in enumerate(step.outcome.overlay.markers if step else ()):
        same = type(marker.goal) is type(wanted) and marker.goal.points == wanted.points
        during = marker.frames[0] <= constraint.frame <= marker.frames[1] or marker.goal.frames == wanted.frames
        if same and during:
            return grab_item(stack, selected, item)
    return added(stack, selected, constraint)


def _taking(stack: Stack, selected: int) -> Step | None:
    step = stack.steps[selected] if 0 <= selected < len(stack.steps) else None
    usable = step and isinstance(step.edit, Constraints) and step.edit.active and not step.error
    return step if step and usable and not stack.is_retimed_after(step) else None
