"""The description of a draggable handle, and which session, edit and constraint the overlay shows."""

from dataclasses import dataclass
from typing import Any, cast

from bpy.types import Context
from mathutils import Matrix

from ..core.edits.overlay import Marker
from ..core.edits.stack import Step
from ..core.kinematics.skeleton import Point
from ..core.model.motion import Motion
from ..core.solver.constraints.gaze import GazeGoal
from ..scene.action.slots import current_frame
from ..scene.display.trails import Trail, shown_trails
from ..scene.rig.armature import require_rig
from ..scene.session import handlers
from ..scene.session.session import Session
from ..scene.stack.stored_stack import require_stack, selected_settings


@dataclass(frozen=True)
class Handle:
    """A gizmo's look, and the operator that dragging it runs.

    All handles of one operator must set the same keys in `properties`, since gizmos are reused.
    """

    outline: str  # a key of `OUTLINES`
    colour_name: str
    shape_to_world: Matrix
    operator: str
    properties: dict[str, object]

    @property
    def is_upright(self) -> bool:
        """Whether it faces the view, or else lies level."""
        return self.outline not in ("sole", "ring")


def visible_session(context: Context) -> Session | None:
    if context.mode not in ("OBJECT", "POSE") or not cast(Any, context.window_manager).motion_sculpt_show:
        return None
    session = handlers.active_status(context)
    return session if isinstance(session, Session) else None


def clip_frame(context: Context) -> int:
    """The frame of the edited action that the scene is on."""
    return current_frame(context.scene, require_rig(context))


def focused_index(context: Context, session: Session) -> int:
    """That of the edit being dragged, or else of the selected one."""
    return session.dragged[0] if session.dragged else int(require_stack(require_rig(context)).selected_edit)


def focused_step(context: Context, session: Session) -> Step | None:
    index = focused_index(context, session)
    return session.stack.steps[index] if 0 <= index < len(session.stack.steps) else None


def step_frame(context: Context, session: Session) -> int:
    """The frame of the focused edit's output that the scene is on. A later edit may have changed the timing."""
    return round(session.stack.from_result(focused_index(context, session) + 1, clip_frame(context)))


def result_frame(context: Context, session: Session, marker: Marker) -> int:
    """The nearest of the result's frames on which a goal of the focused edit holds."""
    frame = marker.nearest(step_frame(context, session))
    return round(session.stack.to_result(focused_index(context, session) + 1, frame))


def focused_marker(context: Context, session: Session) -> Marker | None:
    step, index = focused_step(context, session), focused_constraint(context, session)
    return step.outcome.overlay.markers[index] if step and 0 <= index < len(step.outcome.overlay.markers) else None


def draggable_trails(context: Context, session: Session) -> list[Trail]:
    step, marker = focused_step(context, session), focused_marker(context, session)
    if step and step.outcome.overlay.path:
        return []
    points = traced_points(marker, session.stack.result) if marker else []
    return shown_trails(context, session, [point.joint for point in points])


def traced_points(marker: Marker, motion: Motion) -> list[Point]:
    """One point for each constrained joint. A constraint on more than two has the root's trail instead."""
    if isinstance(marker.goal, GazeGoal):  # the neck and the chest only help the head
        return [Point(marker.goal.points[0].joint)]
    joints = {point.joint: point for point in reversed(marker.goal.points)}
    return list(joints.values()) if len(joints) <= 2 else [Point(motion.character.root)]


def focused_constraint(context: Context, session: Session) -> int:
    """The index of the constraint being dragged, or else of the selected one."""
    settings = selected_settings(require_stack(require_rig(context)))
    return session.dragged[1] if session.dragged else int(getattr(settings, "selected_constraints", 0))
