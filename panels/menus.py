"""The tools in the Pose menu, and in Object > Animation."""

from typing import Any

import bpy
from bpy.types import Context, Menu

_OPERATOR_ICONS_BY_SECTION: list[dict[str, Any]] = [
    {"start": "POSE_HLT"},
    {"foot_lock": "LOCKED", "key_pose": "KEY_HLT", "add_constraint": "CONSTRAINT_BONE", "add_edit": "ADD"},
    {"edit_path": "IPO_EASE_IN_OUT", "follow_curve": "CON_FOLLOWPATH"},
    {"make_physical": "PHYSICS", "synthesize": "RIGID_BODY", "solve": "PLAY"},
    {"apply_to_actions": "ACTION", "import_recipe": "IMPORT", "export_recipe": "EXPORT"},
    {"recompute": "FILE_REFRESH", "baked_copy": "DUPLICATE", "bake": "CHECKMARK", "revert": "LOOP_BACK"},
]


class MOTION_SCULPT_MT_tools(Menu):
    """Edit the action as a whole motion"""

    bl_label = "Motion Sculpt"

    def draw(self, _context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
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
