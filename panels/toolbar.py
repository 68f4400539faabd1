"""The tools in the viewport's toolbar, in Object Mode and Pose Mode."""

from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

from .. import scene

_RING_RADIUS = 13  # pixels


class _Pull:
    bl_idname, bl_label, bl_icon = "motion_sculpt.pull", "Pull Motion", "ops.pose.push"
    bl_description = "Drag any joint. The rest of the clip follows, and the feet stay planted"
    bl_keymap = (("motion_sculpt.pull_nearest", {"type": "LEFTMOUSE", "value": "PRESS"}, None),)

    @staticmethod
    def draw_cursor(context: Context, _tool: Any, mouse: tuple[int, int]) -> None:
        """A ring round the joint that a press would take, and its name. All is in the window's pixels."""
        import blf
        from gpu_extras.presets import draw_circle_2d

        rig, corner = scene.armature.active_rig(context), Vector((context.region.x, context.region.y))
        if not (rig and (bone := scene.picking.nearest_bone(context, Vector(mouse) - corner, rig))):
            return
        head = rig.matrix_world @ rig.pose.bones[bone].head
        centre = corner + location_3d_to_region_2d(context.region, context.region_data, head)
        radius = _RING_RADIUS * context.preferences.system.ui_scale
        draw_circle_2d(centre[:], (1, 1, 1, 1), radius, segments=32)
        blf.size(0, radius)
        blf.color(0, 1, 1, 1, 1)
        blf.position(0, centre.x + 1.4 * radius, centre.y + radius / 2, 0)
        blf.draw(0, scene.labels.bone_label(context, bone))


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
