"""What is drawn in the viewport: handles and footprints to drag, and the trail."""

from typing import Any, cast

import bpy

from . import trail
from .group import MOTION_SCULPT_GGT_handles
from .shapes import MOTION_SCULPT_GT_shape

CLASSES = (MOTION_SCULPT_GT_shape, MOTION_SCULPT_GGT_handles)

_draw_handlers: list[object] = []


def register() -> None:
    cast(Any, bpy.types.WindowManager).motion_sculpt_show = bpy.props.BoolProperty(
        name="Show Handles", description="Show handles, footprints and trails in the viewport", default=True
    )
    _draw_handlers.append(bpy.types.SpaceView3D.draw_handler_add(trail.draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_draw_handlers.pop(), "WINDOW")
    del cast(Any, bpy.types.WindowManager).motion_sculpt_show
