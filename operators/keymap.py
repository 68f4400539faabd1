"""The add-on's one shortcut."""

from typing import Any

import bpy

_items: list[tuple[Any, Any]] = []


def register() -> None:
    if config := bpy.context.window_manager.keyconfigs.addon:
        keymap = config.keymaps.new(name="Pose")
        _items.append((keymap, keymap.keymap_items.new("motion_sculpt.key_pose", "D", "PRESS", shift=True, alt=True)))


def unregister() -> None:
    for keymap, item in _items:
        keymap.keymap_items.remove(item)
    _items.clear()
