"""All that a rig plays in the NLA as one action, and the track on top that then plays in its place."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.io.fcurves.keys import CONSTANT, Keys
from ...core.limits import require_within_limits
from ...core.math.arrays import Floats
from ..rig.armature import Address, bone_in, default_value, pose_bones, step_through_frames
from . import strips
from .reading import digest, digest_keys, fcurves_by_address, is_muted, read_all_keys, replace_keys
from .slots import Channelbag, channelbag_in, in_action_time, new_action, playing_or_none, without_nla

_STRIP_SETTINGS = (
    *("frame_start", "frame_end", "action_frame_start", "action_frame_end", "scale", "repeat", "use_reverse"),
    *("blend_type", "blend_in", "blend_out", "extrapolation", "use_animated_influence", "use_animated_time"),
)


def is_layered(rig: Object) -> bool:
    """Whether the rig plays more than its active action or, in Tweak Mode, the tweaked strip's."""
    animation, played = rig.animation_data, strips.playing_strips(rig)
    if not played:
        return False
    if animation.use_tweak_mode:
        return not stands_alone(rig, strips.chosen_strip(rig))
    active = playing_or_none(rig)
    if active is None or _solo_track(rig) or animation.action_blend_type != "REPLACE" or animation.action_influence < 1:
        return True
    first, last = active.frame_range()
    shows_beyond = any(strip.frame_start < first or strip.frame_end > last for strip in played)
    moved = {address for address in _addresses(map(channelbag_in, played)) if default_value(address) is not None}
    return (shows_beyond and animation.action_extrapolation != "HOLD") or not moved <= _addresses([active])


def stands_alone(rig: Object, strip: Any) -> bool:
    """Whether a strip's action is a whole pose, and not a layer over the strips below it."""
    played = strips.playing_strips(rig)
    lower = played[: played.index(strip)] if strip in played else []
    below = [other for other in lower if other.frame_start < strip.frame_end and strip.frame_start < other.frame_end]
    posed, own = ({bone_in(path) for path, _ in _addresses(map(channelbag_in, group))} for group in (below, [strip]))
    return not below or (strip.blend_type == "REPLACE" and posed - {""} <= own)


def played_range(rig: Object) -> tuple[int, int]:
    """The scene's frames that the strips and the active action cover."""
    ends = [end for strip in strips.playing_strips(rig) for end in (strip.frame_start, strip.frame_end)]
    ends += active.frame_range() if (active := _unmuted_active(rig)) else ()
    return math.floor(round(min(ends), 3)), math.ceil(round(max(ends), 3))


def played_addresses(rig: Object) -> set[Address]:
    return _addresses([*map(channelbag_in, strips.playing_strips(rig)), _unmuted_active(rig)])


def played_values(scene: Scene, rig: Object, addresses: Collection[Address], frames: range) -> dict[Address, Floats]:
    """The values (frames,) that Blender gives those of the channels that exist and are numbers."""
    require_within_limits(f'The NLA of "{rig.name}"', len(frames), len(pose_bones(rig)))
    rows: dict[str, list[Any]] = {}
    for path in {path for path, _ in addresses}:
        with suppress(ValueError, TypeError):
            np.array(rig.path_resolve(path), float)
            rows[path] = []
    for _ in step_through_frames(scene, frames):
        for path, values in rows.items():
            value = rig.path_resolve(path)
            values.append(value[:] if hasattr(value, "__len__") else [value])
    arrays = {path: np.array(values, float) for path, values in rows.items()}
    found = [(path, axis) for path, axis in sorted(addresses) if path in arrays and axis < arrays[path].shape[1]]
    return {(path, axis): arrays[path][:, axis] for path, axis in found}


def sampled_keys(values: Mapping[Address, Floats], frames: range) -> dict[Address, Keys]:
    """A key on every frame, or at both ends of a constant channel. A switch, with whole values only, is stepped."""
    keys = {}
    for address, column in values.items():
        rows = slice(None) if np.ptp(column) else [0, -1]
        keys[address] = Keys.linear(np.array(frames)[rows], column[rows])
        if default_value(address) is None and not (column % 1).any():
            keys[address].interpolation[:] = CONSTANT
    return keys


def flatten_into(scene: Scene, rig: Object, channelbag: Channelbag) -> None:
    """Key all that the rig plays into an action, on the scene's frames."""
    with strips.outside_tweak_mode(rig):
        first, last = played_range(rig)
        frames = range(first, last + 1)
        replace_keys(rig, channelbag, sampled_keys(played_values(scene, rig, played_addresses(rig), frames), frames))


def flattened(scene: Scene, rig: Object) -> Channelbag:
    """A new action that holds all that the rig plays."""
    channelbag = new_action(rig, f"{rig.name} NLA")
    try:
        flatten_into(scene, rig, channelbag)
    except Exception:
        bpy.data.actions.remove(channelbag.action)
        raise
    return channelbag


@contextmanager
def as_one_action(scene: Scene, rig: Object) -> Iterator[None]:
    """Inside the block the rig plays only an active action. If it `is_layered`, a temporary one holds all of that."""
    if not is_layered(rig):
        with in_action_time(rig):
            yield
        return
    channelbag = flattened(scene, rig)
    try:
        with without_nla(rig):
            channelbag.assign_to(rig)
            yield
    finally:
        bpy.data.actions.remove(channelbag.action)


def add_top_layer(rig: Object, channelbag: Channelbag, name: str, blend_type: str = "REPLACE") -> tuple[Any, str]:
    """Play an action on a new track above all else. Returns its strip, and what `remove_top_layer` needs.

    The active action plays above every track, so it is pushed down first.
    """
    animation = rig.animation_data or rig.animation_data_create()
    animation.use_tweak_mode = False
    solo, active = _solo_track(rig), playing_or_none(rig)
    record = {"solo": solo.name if solo else "", "pushed": ""}
    if active:
        record["pushed"] = _push_down(rig, active, channelbag.frame_range())
    strip = _add_strip(rig, channelbag, name)
    strip.blend_type, animation.use_nla = blend_type, True
    strips.track_of(strip).is_solo = bool(solo)
    strips.choose(strip)
    return strip, json.dumps(record)


def remove_top_layer(rig: Object, strip: Any, record: str) -> None:
    """Undo `add_top_layer`. A track that has since been given other strips stays."""
    animation, names, track = rig.animation_data, json.loads(record), strips.track_of(strip)
    animation.use_tweak_mode = False
    tracks: Any = animation.nla_tracks
    if list(track.strips) == [strip]:
        track.is_solo = False
        tracks.remove(track)
    else:
        strip.mute = True
    if solo := tracks.get(names["solo"]):
        solo.is_solo = True
    pushed = tracks.get(names["pushed"])
    is_as_left = pushed and pushed == tracks[-1] and len(pushed.strips) == 1 and animation.action is None
    if is_as_left and (channelbag := channelbag_in(pushed.strips[0])):
        channelbag.assign_to(rig)
        tracks.remove(pushed)


@contextmanager
def as_strips(rig: Object, channelbags: Mapping[str, Channelbag], *, muted: bool) -> Iterator[None]:
    """Inside the block each action is a strip of that name, on a track of its own. Unless `muted`, only they play."""
    animation, active = rig.animation_data, playing_or_none(rig)
    use_nla, silenced = animation.use_nla, [track for track in animation.nla_tracks if not (muted or track.mute)]
    added = [strips.track_of(_add_strip(rig, channelbag, name)) for name, channelbag in channelbags.items()]
    for track in silenced + added * muted:
        track.mute = True
    animation.use_nla = use_nla or not muted
    try:
        yield
    finally:
        for track in added:
            animation.nla_tracks.remove(track)
        for track in silenced:
            track.mute = False
        animation.use_nla = use_nla
        if active:
            active.assign_to(rig)


@contextmanager
def lower_layers_only(rig: Object, strip: Any, record: str) -> Iterator[None]:
    """Inside the block the rig plays what lies under a strip that `add_top_layer` made."""
    with without_nla(rig):
        animation, own = rig.animation_data, strips.track_of(strip)
        tracks, solo = list(animation.nla_tracks), _solo_track(rig)
        hidden = [track for track in tracks[tracks.index(own) :] if not track.mute]
        animation.action, animation.use_nla = None, True
        for track in hidden:
            track.mute = True
        if solo == own:
            own.is_solo = False
            animation.nla_tracks.get(json.loads(record)["solo"], tracks[0]).is_solo = True
        try:
            yield
        finally:
            for track in hidden:
                track.mute = False
            if solo == own:
                own.is_solo = True


def lower_layers_digest(strip: Any) -> str:
    """Changes when the tracks under a strip do: their muting, their strips' settings or their actions' keys."""
    tracks, parts = list(strip.id_data.animation_data.nla_tracks), []
    for track in (track for track in tracks[: tracks.index(strips.track_of(strip))] if not track.mute):
        for other in (other for other in strips.strips_in(track) if not other.mute):
            keys = [digest_keys(read_all_keys(fcurves)) for fcurves in (channelbag_in(other) or (), other.fcurves)]
            parts.append([keys, *(getattr(other, name) for name in _STRIP_SETTINGS)])
    return digest(repr(parts), [])


def _push_down(rig: Object, active: Channelbag, frames: tuple[int, int]) -> str:
    """Move the active action to a new track that plays as it did on `frames`. Returns the track's name."""
    animation, strip = rig.animation_data, _add_strip(rig, active, active.action.name)
    strip.blend_type, strip.extrapolation = animation.action_blend_type, animation.action_extrapolation
    if any(fcurve.modifiers or fcurve.extrapolation != "CONSTANT" for fcurve in active):
        _set_range(strip, min(frames[0], strip.action_frame_start), max(frames[1], strip.action_frame_end))
    if animation.action_influence < 1:
        strip.influence = animation.action_influence
        strip.use_animated_influence = True
    animation.action = None
    return str(strips.track_of(strip).name)


def _add_strip(rig: Object, channelbag: Channelbag, name: str) -> Any:
    """A strip on a new top track, which plays each of the action's frames on that frame of the scene."""
    tracks, (first, last) = rig.animation_data.nla_tracks, channelbag.frame_range()
    track = tracks.new(prev=tracks[-1]) if tracks else tracks.new()
    taken = {other.name for other in tracks if other != track}
    track.name = next(text for n in range(len(tracks)) if (text := f"{name}.{n:03}" if n else name) not in taken)
    strip = track.strips.new(name, first, channelbag.action)
    channelbag.put_in(strip)
    strip.use_sync_length = False
    _set_range(strip, first, max(last, first + 1))
    return strip


def _set_range(strip: Any, first: float, last: float) -> None:
    strip.action_frame_end, strip.action_frame_start = last, first
    strip.frame_start_raw, strip.frame_end_raw = first, last


def _solo_track(rig: Object) -> Any:
    return next((track for track in rig.animation_data.nla_tracks if track.is_solo), None)


def _unmuted_active(rig: Object) -> Channelbag | None:
    return None if _solo_track(rig) and rig.animation_data.use_nla else channelbag_in(rig.animation_data)


def _addresses(channelbags: Any) -> set[Address]:
    fcurves = (fcurve for channelbag in set(channelbags) - {None} for fcurve in channelbag)
    return set(fcurves_by_address(fcurve for fcurve in fcurves if not is_muted(fcurve)))
