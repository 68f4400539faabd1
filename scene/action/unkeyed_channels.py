"""Saves and restores the values of channels that the result keys and the source does not."""

from contextlib import suppress
from typing import Any

from bpy.types import Object

from ..rig.armature import Address, bone_in, default_value
from .reading import fcurves_by_address
from .slots import Channelbag


def get_saved_values(stack: Any) -> dict[Address, float]:
    return {(entry.data_path, entry.index): entry.value for entry in stack.covered}


def set_saved_values(rig: Object, stack: Any, values: dict[Address, float]) -> None:
    """Store `values` in `stack.covered`, and restore the channels that are no longer among them."""
    before = get_saved_values(stack)
    if before.keys() == values.keys():
        return
    restore_values(rig, {address: before[address] for address in before.keys() - values.keys()})
    stack.covered.clear()
    for (path, index), value in values.items():
        entry = stack.covered.add()
        entry.data_path, entry.index, entry.value = path, index, value


def restore_values(rig: Object, values: dict[Address, float]) -> None:
    """Needed because Blender leaves a channel at the value that was last played on it."""
    for (path, index), value in values.items():
        with suppress(ValueError):  # its bone has been renamed or deleted since
            rig.path_resolve(path)[index] = value


def reset_channels_of(rig: Object, old: Channelbag | None, new: Channelbag) -> None:
    """After a change of action, put the bones' channels that only the old one keys at rest."""
    stale = fcurves_by_address(old or ()).keys() - fcurves_by_address(new).keys()
    defaults = {address: default_value(address) for address in stale if bone_in(address[0])}
    restore_values(rig, {address: value for address, value in defaults.items() if value is not None})
