"""Interactive drags as plain classes: begin, move, then commit or cancel. They need no window."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.edits.constraints.constraint import Constraint
from ...core.edits.constraints.dragging import DragTarget, add_and_pick, pick_item, pick_or_add
from ...core.edits.constraints.footplant import FootplantMove
from ...core.edits.constraints.from_clicks import CLICK_TOOLS, Clicks
from ...core.edits.constraints.points import Position
from ...core.edits.edit import Edit
from ...core.edits.in_clip_terms import own_frame, with_places_transformed
from ...core.edits.overlay import Marker
from ...core.edits.stack import Stack
from ...core.errors import SculptError
from ...core.math.arrays import Vector, as_vector
from ...core.solver.footstep_goals import StepGoal
from ..action.slots import current_frame
from ..rig.armature import require_rig
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from ..stack.properties import settings_of


class Drag(ABC):
    """The stored stack is not touched until `commit`, so `cancel` has only keys to restore."""

    index: int  # of the edit that is dragged

    def __init__(self, context: Context, rig: Object) -> None:
        self.session = open_session(context, rig)
        self.session.run_stored(context, rig)
        self._edits = [step.edit for step in self.session.stack.steps]
        self._frame_end = context.scene.frame_end

    @abstractmethod
    def edits(self) -> Sequence[Edit]:
        """The stack's edits, with the drag so far applied."""

    @property
    def changed(self) -> bool:
        return self.edits()[self.index] != self._edits[self.index]

    def show(self, context: Context, rig: Object) -> None:
        """Write a draft."""
        self.session.dragged = self.index, self._constraint_index()
        self.session.show_draft(context, rig, self.edits(), lambda: self._visible_frames(context))

    def commit(self, context: Context, rig: Object) -> None:
        self.session.dragged = None
        self.session.store(context, rig, self.edits(), self.index)

    def cancel(self, context: Context, rig: Object) -> None:
        self.session.dragged = None
        self.session.update(context, rig)
        context.scene.frame_end = self._frame_end

    def _edits_with(self, edit: Edit) -> Sequence[Edit]:
        return [*self._edits[: self.index], edit, *self._edits[self.index + 1 :]]

    def _constraint_index(self) -> int:
        return 0

    def _visible_frames(self, context: Context) -> tuple[int, int] | None:
        """The frame range that a draft must cover, or None for the whole clip."""
        return None


class GoalDrag(Drag):
    """Drags a constraint's handle by `delta` in world units, and rotates it by `angle` radians.

    `settings` is the constraint's edit, whose falloff and knots may change during the drag.
    """

    def __init__(self, context: Context, rig: Object, pick_target: Callable[[Stack, int], DragTarget]) -> None:
        """`pick_target` takes the stack and the selected edit's index, and picks the constraint to drag."""
        super().__init__(context, rig)
        self._target = pick_target(self.session.stack, stored_stack.require_stack(rig).selected_edit)
        self.index, self.settings = self._target.index, self._target.edit
        self.delta: Vector = (0.0, 0.0, 0.0)
        self.angle = 0.0
        before = self.session.stack.steps
        self.session.run(context, rig, self._target.edits)
        step = self.session.stack.steps[self.index]
        if step.error:
            self.session.stack.steps = before
            raise SculptError(step.error)
        self._start = step.outcome

    @property
    def marker(self) -> Marker:
        """The dragged constraint's marker, or its initial one if the last move failed."""
        markers = self.session.stack.steps[self.index].outcome.overlay.markers or self._start.overlay.markers
        return markers[self._target.item]

    @property
    def constraint(self) -> Constraint:
        return self._target.edit.constraints[self._target.item]

    @property
    def frame(self) -> int | None:
        """The frame on which the constraint's offset is in world space."""
        return own_frame(self.constraint)

    @property
    def stays_level(self) -> bool:
        return isinstance(self.marker.goal, StepGoal)

    def adjust(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    @property
    def changed(self) -> bool:
        return self.edits()[self.index] != self._target.edit

    def edits(self) -> Sequence[Edit]:
        return self._target.moved(self._start, np.array(self.delta), self.angle, self.settings)

    def commit(self, context: Context, rig: Object) -> None:
        super().commit(context, rig)
        self.select(rig)

    def select(self, rig: Object) -> None:
        settings_of(stored_stack.require_stack(rig).edits[self.index]).selected_constraints = self._target.item

    def _constraint_index(self) -> int:
        return self._target.item

    def _visible_frames(self, context: Context) -> tuple[int, int] | None:
        stack, frame = self.session.stack, current_frame(context.scene, require_rig(context))
        if (context.screen and context.screen.is_animation_playing) or stack.is_retimed_after(stack.steps[self.index]):
            return None
        for knots in stack.steps[self.index].outcome.overlay.knots:
            if knots[0] <= self.marker.frame <= knots[-1]:
                return min(round(knots[0]), frame), max(round(knots[-1]), frame)
        return None


def goal_drag(
    context: Context, rig: Object, item: int, bone: str, frame: int, at: float, *, footplant: bool
) -> GoalDrag:
    """Drag the selected edit's constraint `item`. If that is negative, drag a point on `bone`, or its footplant."""
    if item >= 0:
        return GoalDrag(context, rig, partial(pick_item, item=item))
    constraint = FootplantMove(bone=bone, frame=frame) if footplant else Position(bone=bone, frame=frame, at=at)
    return GoalDrag(context, rig, partial(pick_or_add, constraint=constraint))


def add_constraint(context: Context, rig: Object, key: str, *clicked: Any) -> Session:
    """Add the constraint that `CLICK_TOOLS[key]` makes. `clicked` are the fields of `Clicks` after `motion`."""
    session = open_session(context, rig)
    session.run_stored(context, rig)
    clicks, to_world = Clicks(session.stack.result, *clicked), session.clip.ground_to_world
    on_ground = as_vector(np.linalg.solve(to_world(clicks.frame), (*clicks.place, 1))[:3])
    constraint = CLICK_TOOLS[key].make(clicks._replace(place=on_ground))
    constraint = with_places_transformed(constraint, to_world) if session.clip.stands_on_parent else constraint
    (drag := GoalDrag(context, rig, partial(add_and_pick, constraint=constraint))).commit(context, rig)
    return drag.session
