"""Puts a result in the place of its source, under that name and for all of its users."""

from typing import Any

import bpy
from bpy.types import Action

from ..action.reading import read_all_keys, replace_keys
from ..action.slots import HAS_SLOTS, Channelbag, playing_or_none


def replace_action(source: Channelbag, result: Channelbag, retimed: list[tuple[Any, Channelbag, Action]]) -> None:
    """`retimed` has each data-block that plays a retimed copy, that copy, and its original. The source is deleted.

    Other objects that play the source's own slot keep a copy of it.
    """
    played = ((item, playing_or_none(item)) for item in bpy.data.objects)
    if sharing := [item for item, bag in played if bag and bag.action == source.action and bag.is_same_slot(source)]:
        copy = Channelbag(source.action.copy(), source.slot)
        for item in sharing:
            copy.assign_to(item)
    slots: Any = source.action.slots if HAS_SLOTS else ()
    for slot in slots:  # the result's copies of the other slots date from when sculpting began
        if slot.handle != source.slot_handle:
            _copy_slot(Channelbag(source.action, slot.identifier), result.action)
    for owner, copy, original in retimed:
        if original == source.action:
            _copy_slot(copy, result.action).assign_to(owner)
            bpy.data.actions.remove(copy.action)
        else:
            _take_place(original, copy.action)
    _take_place(source.action, result.action)


def _copy_slot(source: Channelbag, action: Any) -> Channelbag:
    own = next(slot for slot in source.action.slots if slot.handle == source.slot_handle)
    slot = next((slot for slot in action.slots if slot.handle == own.handle), None)
    slot = slot or action.slots.new(own.target_id_type, own.name_display)
    slot.name_display = own.name_display
    action.layers[0].strips[0].channelbag(slot, ensure=True)
    target = Channelbag(action, slot.identifier)
    replace_keys(None, target, read_all_keys(source))
    return target


def _take_place(old: Action, new: Action) -> None:
    name = old.name
    old.user_remap(new)
    bpy.data.actions.remove(old)
    new.name = name
