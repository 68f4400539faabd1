"""What is drawn over the viewport and the timeline: handles to drag, trails, ghosts, footplants and the character."""

from typing import Any

import bpy

from . import overlay, timeline
from .group import MOTION_SCULPT_GGT_handles
from .playback import MOTION_SCULPT_OT_grab_playing
from .shapes import MOTION_SCULPT_GT_shape
from .trail import MOTION_SCULPT_GT_trail

CLASSES = (MOTION_SCULPT_GT_shape, MOTION_SCULPT_GT_trail, MOTION_SCULPT_GGT_handles, MOTION_SCULPT_OT_grab_playing)

_DISPLAY_TOGGLES = {
    "motion_sculpt_show": (
        "Show Handles",
        "Show handles, footprints and trails in the viewport, and rows in the timeline",
        True,
    ),
    "motion_sculpt_ghosts": (
        "Show Ghosts",
        "Show silhouettes of nearby frames at all times, and not only during a drag",
        False,
    ),
    "motion_sculpt_near": (
        "Only Nearby Constraints",
        "Hide constraints that are met and far from the current frame",
        True,
    ),
}
_SHOW_CHARACTER = "motion_sculpt_show_character"
_draw_handlers: list[tuple[Any, object]] = []


def register() -> None:
    for key, (name, tooltip, default) in _DISPLAY_TOGGLES.items():
        setattr(bpy.types.WindowManager, key, bpy.props.BoolProperty(name=name, description=tooltip, default=default))
    tooltip = "Draw the capsules, joints and soles in the viewport. Left is blue, and right is red"
    setattr(bpy.types.WindowManager, _SHOW_CHARACTER, bpy.props.BoolProperty(name="Show on Body", description=tooltip))
    spaces: list[Any] = [
        (bpy.types.SpaceView3D, overlay.draw, "POST_VIEW"),
        (bpy.types.SpaceDopeSheetEditor, timeline.draw, "POST_PIXEL"),
    ]
    _draw_handlers.extend((space, space.draw_handler_add(draw, (), "WINDOW", stage)) for space, draw, stage in spaces)


def unregister() -> None:
    for space, handler in _draw_handlers:
        space.draw_handler_remove(handler, "WINDOW")
    _draw_handlers.clear()
    for key in (*_DISPLAY_TOGGLES, _SHOW_CHARACTER):
        delattr(bpy.types.WindowManager, key)
