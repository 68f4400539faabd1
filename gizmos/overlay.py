"""The viewport's draw handler, for everything but the gizmos."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..core.math.arrays import Floats
from ..scene.editing.character_status import selected_capsule, shown_character
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .character import character_strokes
from .constraints import constraint_strokes
from .ghosts import draw_ghosts
from .handle import focused_constraint, focused_step, step_frame, visible_session
from .lines import Stroke, draw_strokes
from .path import path_strokes
from .physics import physics_strokes
from .playback import handle_strokes
from .trail import trail_strokes


def draw() -> None:
    context: Any = bpy.context
    if not context.space_data.overlay.show_overlays:
        return
    if context.window_manager.motion_sculpt_show_character:
        view = np.array(context.region_data.view_matrix.to_3x3()[2].normalized())
        draw_strokes(context, shown_character_strokes(context, view))
    if (session := visible_session(context)) is None:
        return
    to_view = session.ground_to_view(context.scene, require_rig(context))
    draw_ghosts(context, session, to_view)
    strokes = overlay_strokes(context, session)
    draw_strokes(context, (line._replace(ends=line.ends @ to_view[:3, :3].T + to_view[:3, 3]) for line in strokes))
    if context.screen.is_animation_playing:
        draw_strokes(context, handle_strokes(context, session))


def shown_character_strokes(context: Context, view: Floats) -> Iterator[Stroke]:
    status = shown_character(context)
    if status and status.character and not status.error and status.rig.mode != "EDIT":
        yield from character_strokes(status.rig, status.character, status.bones, view, selected_capsule(context))


def overlay_strokes(context: Context, session: Session) -> Iterator[Stroke]:
    """The lines that illustrate the focused edit. Computing them needs no window."""
    yield from trail_strokes(context, session)
    if step := focused_step(context, session):
        if path := step.outcome.overlay.path:
            yield from path_strokes(path, step.input, step.outcome.motion)
        if reports := step.outcome.overlay.plausibility:
            yield from physics_strokes(context, reports)
        yield from constraint_strokes(context, step, focused_constraint(context, session), step_frame(context, session))
