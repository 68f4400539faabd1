"""Retimes copies of the shape key and armature data actions that play along with a rig."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Action, Object

from ...core.io.fcurves.retimed_keys import warp_keys
from ...core.model.motion import Motion
from ..action.keyframes import read_keys, write_keys
from ..action.reading import digest_keys, fcurves_by_address, read_all_keys
from ..action.slots import Channelbag, playing, playing_or_none
from . import stored_stack


def retime(rig: Object, retimed: Motion | None) -> list[str]:
    """Follow the timing of `retimed`, or with None play the originals again. Returns notes on any that cannot."""
    result, notes = playing(rig).action, []
    for owner, channelbag in _animated_data(rig):
        link = stored_stack.stack_on(channelbag.action)
        is_copy = _is_retimed_copy(link, result)
        if is_copy and digest_keys(read_all_keys(channelbag)) != link.written:
            notes.append(f'"{channelbag.action.name}" was changed by hand, so it no longer follows the timing.')
        elif retimed is None:
            if is_copy:
                _restore_source(owner, channelbag)
        elif link.leader and not is_copy:
            notes.append(f'"{owner.name}" follows the timing of "{link.leader.name}". Give it an action of its own.')
        elif owner.library or owner.animation_data.use_tweak_mode:
            notes.append(f'"{owner.name}" is linked or being tweaked, so it keeps its timing. Make it editable.')
        else:
            _write_retimed(channelbag if is_copy else _assign_copy(owner, channelbag, result), retimed)
    return notes


def release(rig: Object) -> list[tuple[Any, Channelbag, Action]]:
    """Make the retimed copies ordinary actions. Returns the owner, the copy and the original of each."""
    released = []
    for owner, channelbag in _animated_data(rig):
        if _is_retimed_copy(link := stored_stack.stack_on(channelbag.action), playing(rig).action):
            released.append((owner, channelbag, link.source))
            stored_stack.drop_stack(channelbag.action)
    return released


def _animated_data(rig: Object) -> Iterator[tuple[Any, Channelbag]]:
    meshes = [item for item in bpy.data.objects if item.type == "MESH" and rig in (item.parent, item.find_armature())]
    for owner in {rig.data, *(getattr(item.data, "shape_keys", None) for item in (rig, *meshes))} - {None}:
        if (channelbag := playing_or_none(owner)) and any(channelbag):
            yield owner, channelbag


def _is_retimed_copy(link: Any, result: Action) -> bool:
    return bool(link.leader == result and link.source)


def _assign_copy(owner: Any, source: Channelbag, result: Action) -> Channelbag:
    copy = Channelbag(source.action.copy(), source.slot)
    stored_stack.clear_stack(copy.action)
    copy.action.name, copy.action.use_fake_user = f"{source.action.name} Retimed", False
    link = stored_stack.stack_on(copy.action)
    link.leader, link.source = result, source.action
    copy.assign_to(owner)
    return copy


def _restore_source(owner: Any, copy: Channelbag) -> None:
    Channelbag(stored_stack.stack_on(copy.action).source, copy.slot).assign_to(owner)
    if not copy.action.users:
        bpy.data.actions.remove(copy.action)


def _write_retimed(copy: Channelbag, retimed: Motion) -> None:
    link, fcurves = stored_stack.stack_on(copy.action), fcurves_by_address(copy)
    for address, original in fcurves_by_address(Channelbag(link.source, copy.slot)).items():
        fcurve = fcurves.get(address) or copy.new_fcurve(*address, "Other")
        write_keys(fcurve, warp_keys(read_keys(original), retimed, original.evaluate), read_keys(fcurve))
        fcurve.update()
    link.written = digest_keys(read_all_keys(copy))
    copy.action.update_tag()
