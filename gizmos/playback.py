"""Handles while the clip plays. Blender hides all gizmos then, so these are drawn and picked here."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Event, Operator
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

from ..core.math.arrays import line_segments
from ..scene.display.screen import pixel_sizes
from ..scene.session.session import Session
from .handle import visible_session
from .handles import HANDLE_RADIUS, placed_handles
from .lines import Stroke
from .shapes import OUTLINES

_PICK_RADIUS = 16  # pixels
_SOLE_MIDDLE = Vector((0, 0.5, 0))


def handle_strokes(context: Context, session: Session) -> Iterator[Stroke]:
    view_to_world = np.array(context.region_data.view_rotation.to_matrix())
    radius = HANDLE_RADIUS * context.preferences.system.ui_scale
    for handle in placed_handles(context, session):
        corners, shape_to_world = np.pad(OUTLINES[handle.outline], ((0, 0), (0, 1))), np.array(handle.shape_to_world)
        if handle.outline == "sole":
            corners = corners @ shape_to_world[:3, :3].T
        else:
            corners = corners @ view_to_world.T * radius * pixel_sizes(context, shape_to_world[None, :3, 3])
        loop = shape_to_world[:3, 3] + corners[[*range(len(corners)), 0]]
        yield Stroke(line_segments(loop), handle.colour_name, 0.9, 2.5)


class MOTION_SCULPT_OT_grab_playing(Operator):
    """Drag the handle under the mouse while the clip plays"""

    bl_idname = "motion_sculpt.grab_playing"
    bl_label = "Drag While Playing"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        playing = context.screen and context.screen.is_animation_playing and context.region_data
        return bool(playing and context.space_data.overlay.show_overlays and visible_session(context))

    def invoke(self, context: Context, event: Event) -> set[Any]:
        session, mouse = visible_session(context), Vector((event.mouse_region_x, event.mouse_region_y))
        nearest, best_distance = None, _PICK_RADIUS * context.preferences.system.ui_scale
        for handle in placed_handles(context, session) if session else []:
            shape_to_world = handle.shape_to_world
            middle = shape_to_world @ _SOLE_MIDDLE if handle.outline == "sole" else shape_to_world.translation
            on_screen = location_3d_to_region_2d(context.region, context.region_data, middle)
            if on_screen is not None and (on_screen - mouse).length <= best_distance:
                nearest, best_distance = handle, (on_screen - mouse).length
        if nearest is None:
            return {"PASS_THROUGH"}
        operators: Any = bpy.ops
        getattr(operators.motion_sculpt, nearest.operator)("INVOKE_DEFAULT", True, **nearest.properties)
        return {"FINISHED"}
