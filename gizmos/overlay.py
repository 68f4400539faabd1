"""All that is drawn in the viewport and is no gizmo."""

from typing import Any

import bpy

from .handle import chosen_item, step_in_focus, visible_session
from .path import draw_path
from .physics import draw_physics
from .playback import draw_handles
from .trail import draw_constraints


def draw() -> None:
    context: Any = bpy.context
    session = visible_session(context)
    if session is None or not context.space_data.overlay.show_overlays:
        return
    if step := step_in_focus(context, session):
        if step.outcome.layout:
            draw_path(context, step.outcome.layout, step.input, step.outcome.motion)
        if step.outcome.audits:
            draw_physics(context, step.outcome.audits)
        draw_constraints(context, step, chosen_item(context, session))
    if context.screen.is_animation_playing:
        draw_handles(context, session)
