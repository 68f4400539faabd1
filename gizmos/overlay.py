"""All that is drawn in the viewport and is no gizmo."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Context

from ..scene.session.session import Session
from .handle import chosen_item, step_in_focus, visible_session
from .lines import Stroke, draw_strokes
from .path import path_strokes
from .physics import physics_strokes
from .playback import handle_strokes
from .trail import constraint_strokes


def draw() -> None:
    context: Any = bpy.context
    session = visible_session(context)
    if session is None or not context.space_data.overlay.show_overlays:
        return
    draw_strokes(context, strokes(context, session))
    if context.screen.is_animation_playing:
        draw_strokes(context, handle_strokes(context, session))


def strokes(context: Context, session: Session) -> Iterator[Stroke]:
    """What shows the edit in focus. It needs no window."""
    if step := step_in_focus(context, session):
        if step.outcome.overlay.path:
            yield from path_strokes(step.outcome.overlay.path, step.input, step.outcome.motion)
        if step.outcome.overlay.plausibility:
            yield from physics_strokes(context, step.outcome.overlay.plausibility)
        yield from constraint_strokes(context, step, chosen_item(context, session))
