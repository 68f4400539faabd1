"""Shape keys and armature data that are animated along with a rig. They are retimed with its body, in copies."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Action, Object

from ...core.io.fcurves.retimed_keys import carried_along
from ...core.model.motion import Motion
from ..action.keyframes import read_keys, write_keys
from ..action.reading import by_address, digest_keys, read_all_keys
from ..action.slots import Track, played_by
from . import stored_stack


def retime(rig: Object, retimed: Motion | None) -> list[str]:
    """With no `retimed` motion they play their own actions again. Returns notes on those left alone."""
    result, notes = rig.animation_data.action, []
    for owner, track in _animated(rig):
        link = stored_stack.stack_on(track.action)
        is_copy = _is_copy(link, result)
        if is_copy and digest_keys(read_all_keys(track)) != link.written:
            notes.append(f'"{track.action.name}" was changed by hand, so it no longer follows the timing.')
        elif retimed is None:
            if is_copy:
                _put_back(owner, track)
        elif link.leader and not is_copy:
            notes.append(f'"{owner.name}" follows the timing of "{link.leader.name}". Give it an action of its own.')
        elif owner.library or owner.animation_data.use_tweak_mode:
            notes.append(f'"{owner.name}" is linked or being tweaked, so it keeps its timing. Make it editable.')
        else:
            _write(track if is_copy else _copied(owner, track, result), retimed)
    return notes


def release(rig: Object) -> None:
    """Leave the copies as ordinary actions."""
    for _, track in _animated(rig):
        if _is_copy(stored_stack.stack_on(track.action), rig.animation_data.action):
            stored_stack.drop_stack(track.action)


def _animated(rig: Object) -> Iterator[tuple[Any, Track]]:
    skins = [item for item in bpy.data.objects if item.type == "MESH" and rig in (item.parent, item.find_armature())]
    for owner in {rig.data, *(getattr(item.data, "shape_keys", None) for item in (rig, *skins))} - {None}:
        if (track := played_by(owner)) and any(track):
            yield owner, track


def _is_copy(link: Any, result: Action) -> bool:
    return bool(link.leader == result and link.source)


def _copied(owner: Any, source: Track, result: Action) -> Track:
    copy = Track(source.action.copy(), source.slot)
    stored_stack.clear_stack(copy.action)
    copy.action.name, copy.action.use_fake_user = f"{source.action.name} Retimed", False
    link = stored_stack.stack_on(copy.action)
    link.leader, link.source = result, source.action
    copy.play_on(owner)
    return copy


def _put_back(owner: Any, copy: Track) -> None:
    Track(stored_stack.stack_on(copy.action).source, copy.slot).play_on(owner)
    if not copy.action.users:
        bpy.data.actions.remove(copy.action)


def _write(copy: Track, retimed: Motion) -> None:
    link, fcurves = stored_stack.stack_on(copy.action), by_address(copy)
    for address, original in by_address(Track(link.source, copy.slot)).items():
        fcurve = fcurves.get(address) or copy.new_fcurve(*address, "Other")
        write_keys(fcurve, carried_along(read_keys(original), retimed, original.evaluate), read_keys(fcurve))
        fcurve.update()
    link.written = digest_keys(read_all_keys(copy))
    copy.action.update_tag()
