"""The add-on's shortcuts."""

from typing import Any

import bpy

_items: list[tuple[Any, Any]] = []


def register() -> None:
    if config := bpy.context.window_manager.keyconfigs.addon:
        keymap = config.keymaps.new(name="Pose")
        _items.append((keymap, keymap.keymap_items.new("motion_sculpt.key_pose", "D", "PRESS", shift=True, alt=True)))
        keymap = config.keymaps.new(name="3D View", space_type="VIEW_3D")
        _items.append((keymap, keymap.keymap_items.new("motion_sculpt.grab_playing", "LEFTMOUSE", "PRESS")))


def unregister() -> None:
    for keymap, item in _items:
        keymap.keymap_items.remove(item)
    _items.clear()
