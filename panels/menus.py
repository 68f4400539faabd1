"""The tools in the Pose menu, and in Object > Animation."""

from typing import Any

import bpy
from bpy.types import Context, Menu, Object

_OPERATOR_ICONS_BY_SECTION: list[dict[str, Any]] = [
    {"start": "POSE_HLT"},
    {"foot_lock": "LOCKED", "key_pose": "KEY_HLT", "add_constraint": "CONSTRAINT_BONE", "add_edit": "ADD"},
    {"edit_path": "IPO_EASE_IN_OUT", "follow_curve": "CON_FOLLOWPATH"},
    {"make_physical": "PHYSICS", "synthesize": "RIGID_BODY", "solve": "PLAY"},
    {"apply_to_actions": "ACTION", "import_recipe": "IMPORT", "export_recipe": "EXPORT"},
    {"recompute": "FILE_REFRESH", "baked_copy": "DUPLICATE", "bake": "CHECKMARK", "revert": "LOOP_BACK"},
]


def other_armatures(context: Context) -> list[Object]:
    """Those in the scene that play an action, but for the active one."""
    active = context.object and (context.object.find_armature() or context.object)
    armatures = (item for item in context.scene.objects if item.type == "ARMATURE" and item != active)
    return [item for item in armatures if item.animation_data and item.animation_data.action]


class MOTION_SCULPT_MT_retarget(Menu):
    """Put a clip of any skeleton on this character"""

    bl_label = "Retarget"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for item in other_armatures(context):
            text = f"{item.name}: {item.animation_data.action.name}"
            button = layout.operator("motion_sculpt.retarget", text=text, translate=False, icon="OUTLINER_OB_ARMATURE")
            button.armature = item.name
        layout.operator("motion_sculpt.retarget", text="From a File...", icon="FILE_FOLDER")


class MOTION_SCULPT_MT_tools(Menu):
    """Edit the action as a whole motion"""

    bl_label = "Motion Sculpt"

    def draw(self, _context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
        layout.menu(MOTION_SCULPT_MT_retarget.__name__, icon="ARMATURE_DATA")
        for number, section in enumerate(_OPERATOR_ICONS_BY_SECTION):
            if number:
                layout.separator()
            for name, icon in section.items():
                if name.startswith("add_"):
                    layout.operator_menu_enum(f"motion_sculpt.{name}", "type", icon=icon)
                elif (button := layout.operator(f"motion_sculpt.{name}", icon=icon)) and name == "export_recipe":
                    button.portable = True


def register() -> None:
    for menu in _parent_menus():
        menu.append(_draw_entry)


def unregister() -> None:
    for menu in _parent_menus():
        menu.remove(_draw_entry)


def _parent_menus() -> list[Any]:
    return [bpy.types.VIEW3D_MT_pose, bpy.types.VIEW3D_MT_object_animation]


def _draw_entry(menu: Menu, _context: Context) -> None:
    menu.layout.separator()
    menu.layout.menu(MOTION_SCULPT_MT_tools.__name__)
