"""The viewport's draw handler, for everything but the gizmos."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Context

from ..scene.session.session import Session
from .constraints import constraint_strokes
from .handle import focused_constraint, focused_step, visible_session
from .lines import Stroke, draw_strokes
from .path import path_strokes
from .physics import physics_strokes
from .playback import handle_strokes


def draw() -> None:
    context: Any = bpy.context
    session = visible_session(context)
    if session is None or not context.space_data.overlay.show_overlays:
        return
    draw_strokes(context, overlay_strokes(context, session))
    if context.screen.is_animation_playing:
        draw_strokes(context, handle_strokes(context, session))


def overlay_strokes(context: Context, session: Session) -> Iterator[Stroke]:
    """The lines that illustrate the focused edit. Computing them needs no window."""
    if step := focused_step(context, session):
        if path := step.outcome.overlay.path:
            yield from path_strokes(path, step.input, step.outcome.motion)
        if reports := step.outcome.overlay.plausibility:
            yield from physics_strokes(context, reports)
        yield from constraint_strokes(context, step, focused_constraint(context, session))
