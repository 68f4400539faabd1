"""The add-on's shortcuts."""

from typing import Any

import bpy

_SHIFT_ALT = {"shift": True, "alt": True}
# By keymap and space type: the operator, its key, the modifiers and its properties.
_SHORTCUTS: dict[tuple[str, Any], list[tuple[str, Any, dict[str, Any], dict[str, object]]]] = {
    ("Pose", "EMPTY"): [
        ("key_pose", "D", _SHIFT_ALT, {}),
        ("pull_selected", "G", _SHIFT_ALT, {"rotating": False}),
        ("pull_selected", "R", _SHIFT_ALT, {"rotating": True}),
    ],
    ("3D View", "VIEW_3D"): [("grab_playing", "LEFTMOUSE", {}, {}), ("show_source", "B", _SHIFT_ALT, {})],
    ("Dopesheet", "DOPESHEET_EDITOR"): [("drag_bar", "LEFTMOUSE", {}, {}), ("footplant_menu", "RIGHTMOUSE", {}, {})],
}
_items: list[tuple[Any, Any]] = []


def register() -> None:
    config = bpy.context.window_manager.keyconfigs.addon
    for (name, space_type), shortcuts in _SHORTCUTS.items() if config else ():
        keymap = config.keymaps.new(name=name, space_type=space_type)
        for operator, key, modifiers, properties in shortcuts:
            item = keymap.keymap_items.new(f"motion_sculpt.{operator}", key, "PRESS", **modifiers)
            for setting, value in properties.items():
                setattr(item.properties, setting, value)
            _items.append((keymap, item))


def unregister() -> None:
    for keymap, item in _items:
        keymap.keymap_items.remove(item)
    _items.clear()
