"""Channels that the source does not key and the result does. Their own values are noted, to be put back."""

from contextlib import suppress
from typing import Any

from bpy.types import Object

from .reading import Address


def get_covered(stack: Any) -> dict[Address, float]:
    return {(entry.data_path, entry.index): entry.value for entry in stack.covered}


def set_covered(rig: Object, stack: Any, covered: dict[Address, float]) -> None:
    """Note the unkeyed channels that the result keys, and put back those that it lets go of."""
    before = get_covered(stack)
    if before.keys() == covered.keys():
        return
    uncover(rig, {address: before[address] for address in before.keys() - covered.keys()})
    stack.covered.clear()
    for (path, index), value in covered.items():
        entry = stack.covered.add()
        entry.data_path, entry.index, entry.value = path, index, value


def uncover(rig: Object, covered: dict[Address, float]) -> None:
    """Blender leaves a channel at whatever was last played on it, so these are set back."""
    for (path, index), value in covered.items():
        with suppress(ValueError):  # its bone has been renamed or deleted since
            rig.path_resolve(path)[index] = value
