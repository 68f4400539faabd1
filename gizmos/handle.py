"""The description of a draggable handle, and which session, edit and constraint the overlay shows."""

from dataclasses import dataclass
from typing import Any, cast

from bpy.types import Context
from mathutils import Matrix

from ..core.edits.stack import Step
from ..scene.action.slots import current_frame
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


def visible_session(context: Context) -> Session | None:
    if context.mode not in ("OBJECT", "POSE") or not cast(Any, context.window_manager).motion_sculpt_show:
        return None
    session = handlers.active_status(context)
    return session if isinstance(session, Session) else None


def clip_frame(context: Context) -> int:
    """The frame of the edited action that the scene is on."""
    return current_frame(context.scene, require_rig(context))


def focused_step(context: Context, session: Session) -> Step | None:
    """The edit being dragged, or else the selected one."""
    index = session.dragged[0] if session.dragged else require_stack(require_rig(context)).selected_edit
    return session.stack.steps[index] if index < len(session.stack.steps) else None


def focused_constraint(context: Context, session: Session) -> int:
    """The index of the constraint being dragged, or else of the selected one."""
    settings = selected_settings(require_stack(require_rig(context)))
    return session.dragged[1] if session.dragged else int(getattr(settings, "selected_constraints", 0))
