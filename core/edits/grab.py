"""Turns taking hold of a bone into a constraint in the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..arrays import Floats, as_vector
from ..solver.goals import PointGoal
from .constraints import Constraint, Constraints
from .edit import Edit
from .stack import Stack, Step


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

    def moved(self, delta: Floats, falloff: float) -> list[Edit]:
        """The stack with the goal moved by `delta`, in world units, from where it was grabbed."""
        constraints = list(self.edit.constraints)
        held = constraints[self.item]
        constraints[self.item] = replace(held, offset=as_vector(held.offset + delta / self.edit.influence))
        edits = list(self.edits)
        edits[self.index] = replace(self.edit, constraints=tuple(constraints), falloff=falloff)
        return edits


def is_retimed_after(stack: Stack, step: Step) -> bool:
    """Whether the frames on screen are no longer the ones that this edit counts in."""
    return step.outcome.motion.timing is not stack.result.timing


def grab(stack: Stack, selected: int, constraint: Constraint) -> Grab:
    """Take hold of what `constraint` names, in a stack that has been run.

    It goes into the `selected` edit if that can take it, or else into a new edit at the end. If
    that edit constrains the same thing already, its constraint is the one that moves.
    """
    edits: Sequence[Edit] = [step.edit for step in stack.steps]
    step = stack.steps[selected] if 0 <= selected < len(edits) else None
    if (
        step is None
        or not isinstance(step.edit, Constraints)
        or not step.edit.active
        or step.error
        or is_retimed_after(stack, step)
    ):
        constraint.goal(stack.result)
        return Grab((*edits, Constraints(constraints=(constraint,))), len(edits), 0)

    edit, goal = step.edit, constraint.goal(step.input)
    for item, existing in enumerate(edit.constraints):
        if replace(existing.goal(step.input), offset=goal.offset) == goal:
            return Grab(tuple(edits), selected, item)
    if isinstance(goal, PointGoal):
        # The edit's other constraints may have moved this point, and it must not jump back.
        moved = step.outcome.motion.position(goal.point, goal.frame) - step.input.position(goal.point, goal.frame)
        constraint = replace(constraint, offset=as_vector(moved / edit.influence))
    extended = replace(edit, constraints=(*edit.constraints, constraint))
    return Grab((*edits[:selected], extended, *edits[selected + 1 :]), selected, len(edit.constraints))
