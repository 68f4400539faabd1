"""The tools in the viewport's toolbar, in Object Mode and Pose Mode."""

from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool


class _Pull:
    bl_idname, bl_label, bl_icon = "motion_sculpt.pull", "Pull Motion", "ops.pose.push"
    bl_description = "Drag any joint. The rest of the clip follows, and the feet stay planted"
    bl_keymap = (("motion_sculpt.pull_nearest", {"type": "LEFTMOUSE", "value": "PRESS"}, None),)


class _Path:
    bl_idname, bl_label, bl_icon = "motion_sculpt.path", "Edit Motion Path", "ops.curve.draw"
    bl_description = "Click to show the character's path, then drag its handles"
    bl_keymap = (("motion_sculpt.edit_path", {"type": "LEFTMOUSE", "value": "CLICK"}, None),)


def _draw_settings(_context: Context, layout: UILayout, _tool: Any) -> None:
    for name in ("foot_lock", "bake", "revert"):
        layout.operator(f"motion_sculpt.{name}")


_tools: list[Any] = []


def register() -> None:
    if bpy.app.background:
        return
    for mode in ("OBJECT", "POSE"):
        members = {"bl_space_type": "VIEW_3D", "bl_context_mode": mode, "draw_settings": staticmethod(_draw_settings)}
        for tool in (_Pull, _Path):
            # Blender writes into a tool's class, so each mode needs a separate one.
            _tools.append(type(tool.__name__, (tool, WorkSpaceTool), members))
            bpy.utils.register_tool(_tools[-1], separator=tool is _Pull)


def unregister() -> None:
    while _tools:
        bpy.utils.unregister_tool(_tools.pop())
