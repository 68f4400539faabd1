"""Selects bones as a click in Pose Mode does. Selection and hiding moved to the pose bone in Blender 5."""

from typing import Any

import bpy
from bpy.types import Context, Event, Object

from ..rig.armature import pose_bones, selected_bones


def is_visible(bone: Any) -> bool:
    collections = bone.bone.collections
    is_hidden = (bone if hasattr(bone, "hide") else bone.bone).hide
    return not is_hidden and (not collections or any(item.is_visible_effectively for item in collections))


def active_bone(rig: Object) -> str:
    """The name of the active bone in Pose Mode if it is selected, or else ""."""
    active = rig.data.bones.active if rig.mode == "POSE" else None
    return active.name if active and active.name in selected_bones(rig) else ""


def click_select(context: Context, event: Event, rig: Object, name: str = "") -> bool:
    """Select the named bone if it can be seen, or else any under the mouse. Returns whether there was one."""
    if context.mode != "POSE":
        return False
    if name not in pose_bones(rig) or not is_visible(rig.pose.bones[name]):
        location = event.mouse_region_x, event.mouse_region_y
        select: Any = bpy.ops.view3d.select
        return "FINISHED" in select("EXEC_DEFAULT", True, location=location, toggle=event.shift)
    is_dropped = event.shift and active_bone(rig) == name
    for bone in pose_bones(rig):
        if bone.name == name or not event.shift:
            (bone if hasattr(bone, "select") else bone.bone).select = bone.name == name and not is_dropped
    rig.data.bones.active = rig.data.bones[name]
    bpy.ops.ed.undo_push(message="Select")
    return True
