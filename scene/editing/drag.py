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
from ...core.edits.constraints.look_at import LookAt, frames_in_view
from ...core.edits.constraints.orientation import Orientation
from ...core.edits.constraints.points import Position
from ...core.edits.edit import Edit
from ...core.edits.in_clip_terms import own_frame, with_places_transformed
from ...core.edits.overlay import Marker
from ...core.edits.stack import Stack
from ...core.errors import SculptError
from ...core.math.arrays import Vector, as_vector
from ...core.solver.constraints.gaze import GazeGoal
from ...core.solver.footstep_goals import StepGoal
from ..action.slots import current_frame
from ..rig.armature import require_rig
from ..rig.unkeyed_pose import set_pose, take_unkeyed_pose
from ..session import posing
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from ..stack.properties import settings_of


class Drag(ABC):
    """The stored stack is not touched until `commit`, so `cancel` has only keys to restore.

    New keys would replace a pose that the user has made and not keyed, so that becomes a pose key along with the drag.
    """

    index: int  # of the edit that is dragged

    def __init__(self, context: Context, rig: Object) -> None:
        self.unkeyed_pose = take_unkeyed_pose(context, rig)
        try:
            self.session = open_session(context, rig)
            self.session.run_stored(context, rig)
        finally:
            set_pose(context, rig, self.unkeyed_pose)
        stack, frame = self.session.stack, self.session.shown_frame(context.scene, rig)
        self._stored_steps, self._frame_end, self._is_shown = stack.steps, context.scene.frame_end, False
        self.session.before_drag = stack.snapshot()
        self.keys_pose = bool(self.unkeyed_pose) and stack.result.first_frame <= frame <= stack.result.last_frame
        if self.keys_pose:
            poses = {frame: posing.read_pose(self.session, rig, frame)}
            self.session.run(context, rig, posing.with_poses(self.session, poses, len(stack.steps) - 1)[0])
        self._edits = [step.edit for step in stack.steps]

    @abstractmethod
    def edits(self) -> Sequence[Edit]:
        """The stack's edits, with the drag so far applied."""

    @property
    def changed(self) -> bool:
        return list(self.edits()) != self._edits

    def show(self, context: Context, rig: Object) -> None:
        """Write a draft."""
        self.session.dragged, self._is_shown = (self.index, self._constraint_index()), True
        self.session.show_draft(context, rig, self._draft_edits(), lambda: self._visible_frames(context))

    def commit(self, context: Context, rig: Object) -> None:
        self.session.dragged = None
        self.session.store(context, rig, self.edits(), self.index)
        set_pose(context, rig, {} if self.keys_pose else self.unkeyed_pose)

    def cancel(self, context: Context, rig: Object) -> None:
        self.session.dragged, self.session.stack.steps = None, self._stored_steps
        if self._is_shown:
            self.session.update(context, rig)
            context.scene.frame_end = self._frame_end
        set_pose(context, rig, self.unkeyed_pose)

    def _draft_edits(self) -> Sequence[Edit]:
        return self.edits()

    def _edits_with(self, edit: Edit) -> Sequence[Edit]:
        return [*self._edits[: self.index], edit, *self._edits[self.index + 1 :]]

    def _constraint_index(self) -> int:
        return 0

    def _visible_frames(self, context: Context) -> tuple[int, int] | None:
        """The frame range that a draft must cover, or None for the whole clip."""
        return None


class GoalDrag(Drag):
    """Drags a constraint's handle by `delta` in world units, and rotates it by `angle` radians.

    A bone turns about `axis`, and anything else about an axis of its own.

    `settings` is the constraint's edit, whose falloff and knots may change during the drag.
    """

    def __init__(self, context: Context, rig: Object, pick_target: Callable[[Stack, int], DragTarget]) -> None:
        """`pick_target` takes the stack and the selected edit's index, and picks the constraint to drag."""
        super().__init__(context, rig)
        self._target = pick_target(self.session.stack, stored_stack.require_stack(rig).selected_edit)
        self.index, self.settings = self._target.index, self._target.edit
        self.delta: Vector = (0.0, 0.0, 0.0)
        self.angle = 0.0
        self.axis: Vector = (0.0, 0.0, 1.0)
        self.session.run(context, rig, self._target.edits)
        step = self.session.stack.steps[self.index]
        if step.error:
            self.session.stack.steps = self._stored_steps
            raise SculptError(step.error)
        self._start = step

    @property
    def marker(self) -> Marker:
        """The dragged constraint's marker, or its initial one if no move is shown or the last one failed."""
        step = self.session.stack.steps[self.index] if self.session.dragged else self._start
        return (step.outcome.overlay.markers or self._start.outcome.overlay.markers)[self._target.item]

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

    @property
    def turns_bone(self) -> bool:
        return isinstance(self.constraint, Position)

    @property
    def can_turn(self) -> bool:
        return isinstance(self.constraint, Position | Orientation) or hasattr(self.constraint, "turn")

    def adjust(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    @property
    def changed(self) -> bool:
        return self.edits()[self.index] != self._target.edit

    def edits(self) -> Sequence[Edit]:
        return self._target.moved(self._start, np.array(self.delta), self.angle, np.array(self.axis), self.settings)

    def commit(self, context: Context, rig: Object) -> None:
        super().commit(context, rig)
        self.select(rig)

    def select(self, rig: Object) -> None:
        settings_of(stored_stack.require_stack(rig).edits[self.index]).selected_constraints = self._target.item
        self.session.trail_bone = ""  # the selected constraint's is shown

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
    drag = GoalDrag(context, rig, partial(add_and_pick, constraint=constraint))
    goal = drag.marker.goal
    if isinstance(constraint, LookAt) and isinstance(goal, GazeGoal) and (frames := frames_in_view(goal)):
        # A character that walks past its target is not to crane after it.
        drag = GoalDrag(context, rig, partial(add_and_pick, constraint=replace(constraint, range=frames)))
    drag.commit(context, rig)
    return drag.session
