"""Keeps a result action equal to its source, plus whatever the edits change."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import FCurve, Object

from ...core.io.fcurves.keys import BEZIER, NO_KEYS, Keys
from ...core.io.fcurves.retimed_keys import warp_keys, warp_times
from ...core.io.fcurves.sampling import Channel
from ...core.math.arrays import Floats
from ...core.model.motion import Motion
from ..rig.armature import Address, bone_in
from .keyframes import read_keys, write_keys, write_linear_keys
from .reading import ActionSnapshot, digest_keys, fcurves_by_address, is_muted, read_all_keys
from .slots import Channelbag, playing
from .unkeyed_channels import get_saved_values, set_saved_values
from .written_keys import remember


class ResultAction:
    """Writes a result action and remembers its keys. Holds no Blender data, which undo would free."""

    def __init__(self, keys: Mapping[Address, Keys], source: ActionSnapshot) -> None:
        self._source = source
        self._keys = dict(keys)
        # Keys that equal the source's become the same object, so that later comparisons are by identity.
        shared = self._keys.keys() & source.keys.keys()
        same = {address for address in shared if self._keys[address].same_as(source.keys[address])}
        self._keys |= {address: source.keys[address] for address in same}
        self._edited: Collection[Address] = self._keys.keys() - same
        self._drafted: dict[Channel, Address] = {}  # F-curves that hold a draft instead of `_keys`

    @property
    def digest(self) -> str:
        return digest_keys(self._keys)

    def write(
        self, rig: Object, stack: Any, changed: dict[Channel, Keys], *, draft: bool, retimed: Motion | None = None
    ) -> None:
        """Write the source's keys, overridden by `changed`. A draft is quicker, and an exact write must follow it.

        If the timing has changed, `retimed` is the result, and the keys of all other F-curves move with it.
        """
        source = self._source
        channels = {source.address(channel): channel for channel in changed}
        wanted = source.keys | {address: changed[channel] for address, channel in channels.items()}
        for address, fcurve in _source_fcurves(stack).items() if retimed else ():
            if address not in channels and not _carries_rig(rig, address):
                wanted[address] = warp_keys(source.keys[address], retimed, fcurve.evaluate)
        wanted |= {address: self._keys[address] for address in own_curves(stack) if address in self._keys}
        self._replace_keys(rig, stack, wanted, channels, draft)
        set_saved_values(rig, stack, self._unkeyed_values(changed))
        if (action := playing(rig).action).use_frame_range and stack.source.use_frame_range:
            action.frame_end = retimed.last_frame if retimed else stack.source.frame_end
        if not draft:
            stack.written = self.digest
            remember(action, stack.written, self._keys)
            if retimed or stack.timing:
                _move_markers(stack, retimed)
            stack.timing = json.dumps((retimed.first_frame + retimed.source_rows).round(3).tolist()) if retimed else ""

    @property
    def edited(self) -> list[Channel]:
        """The channels that are not keyed as in the source."""
        return [channel for channel in self._source.channels() if self._source.address(channel) in self._edited]

    def write_draft(self, rig: Object, stack: Any, points: Mapping[Channel, Floats]) -> None:
        """Write linear keys through `points` (keys, 2), and leave the other F-curves. A `write` must follow."""
        channelbag, new_channels = playing(rig), points.keys() - self._drafted.keys()
        if new_channels:
            self._begin_draft(rig, stack, new_channels)
        find = channelbag.fcurve_finder()
        for channel, keys in points.items():
            write_linear_keys(find(*self._drafted[channel]), keys, already_linear=channel not in new_channels)
        channelbag.tag_update(rig)

    def _begin_draft(self, rig: Object, stack: Any, channels: Collection[Channel]) -> None:
        """Make sure that each channel has an F-curve that plays."""
        channelbag = playing(rig)
        fcurves, originals = fcurves_by_address(channelbag), _source_fcurves(stack)
        for channel in channels:
            address = self._drafted[channel] = self._source.address(channel)
            original = originals.get(address)
            fcurve = fcurves.get(address) or channelbag.new_fcurve(*address, _group_name(address, original))
            if original:
                _match_muting(fcurve, original, edited=True)
        set_saved_values(rig, stack, get_saved_values(stack) | self._unkeyed_values(channels))

    def _unkeyed_values(self, channels: Collection[Channel]) -> dict[Address, float]:
        unkeyed = (channel for channel in channels if channel not in self._source.curves)
        return {self._source.address(channel): self._source.unkeyed_value(channel) for channel in unkeyed}

    @contextmanager
    def rollback_on_error(self, rig: Object, stack: Any) -> Iterator[None]:
        """On any exception, undo every write made inside the block."""
        channelbag, keys, edited = playing(rig), dict(self._keys), self._edited
        saved_values, written, frame_end = get_saved_values(stack), stack.written, channelbag.action.frame_end
        try:
            yield
        except Exception:
            self._keys, self._drafted = read_all_keys(channelbag), {}
            self._replace_keys(rig, stack, keys, edited, draft=False)
            set_saved_values(rig, stack, saved_values)
            stack.written, channelbag.action.frame_end = written, frame_end
            raise

    def _replace_keys(
        self, rig: Object, stack: Any, wanted: Mapping[Address, Keys], edited: Collection[Address], draft: bool
    ) -> None:
        channelbag, source, self._edited = playing(rig), self._source, edited
        fcurves, originals = fcurves_by_address(channelbag), _source_fcurves(stack)
        self._keys |= dict.fromkeys(self._drafted.values(), NO_KEYS)
        self._drafted = {}
        for address in self._keys.keys() - wanted.keys():
            channelbag.remove_fcurve(fcurves[address])
            del self._keys[address]

        for address, keys in wanted.items():
            current, original = self._keys.get(address, NO_KEYS), originals.get(address)
            if keys is current:
                continue
            fcurve = fcurves.get(address) or channelbag.new_fcurve(*address, _group_name(address, original))
            write_keys(fcurve, keys, current, draft=draft)
            if original:
                _match_muting(fcurve, original, edited=address in edited)
            if source.is_cyclic and not draft:
                _match_cycles(fcurve, original, keys, edited=address in edited)
            if keys is not source.keys.get(address) and (keys.interpolation == BEZIER).any():
                fcurve.update()
                keys = read_keys(fcurve)
            elif draft:  # the handles were skipped: new array objects force the next write to include them
                keys = replace(keys, handle_left=keys.handle_left[:], handle_right=keys.handle_right[:])
            self._keys[address] = keys
        channelbag.tag_update(rig)


def own_curves(stack: Any) -> list[Address]:
    """The F-curves that the user has added to the result. They are left as they are."""
    return [(path, index) for path, index in json.loads(stack.own_curves or "[]")]


def _carries_rig(rig: Object, address: Address) -> bool:
    """Whether the channel is of one of the object's constraints. Like a parent's keys, those keep their timing."""
    return any(address[0].startswith(f"{item.path_from_id()}.") for item in rig.constraints if item.enabled)


def _move_markers(stack: Any, retimed: Motion | None) -> None:
    """Put the result's copies of the source's pose markers on the frames that show the same moments."""
    copies = list(stack.id_data.pose_markers)
    for marker in stack.source.pose_markers:
        if copy := next((copy for copy in copies if copy.name == marker.name), None):
            copy.frame = round(float(warp_times(np.array(marker.frame), retimed))) if retimed else marker.frame
            copies.remove(copy)


def _source_fcurves(stack: Any) -> dict[Address, FCurve]:
    return fcurves_by_address(Channelbag.for_stack(stack.source, stack))


def _group_name(address: Address, original: FCurve | None) -> str:
    return original.group.name if original and original.group else bone_in(address[0]) or "Object Transforms"


def _match_cycles(fcurve: FCurve, original: FCurve | None, keys: Keys, *, edited: bool) -> None:
    """In a cyclic action, give a new F-curve a Cycles modifier, and repeat with offset a location that now travels."""
    if original is None and not fcurve.modifiers:
        fcurve.modifiers.new("CYCLES")
    travels = edited and fcurve.data_path.endswith("location") and abs(keys.values[-1] - keys.values[0]) > 1e-5
    source_cycles = _cycles_modifiers(original) if original else []
    for modifier in _cycles_modifiers(fcurve):
        for side in ("mode_before", "mode_after"):
            mode = getattr(source_cycles[0], side) if source_cycles else "REPEAT"
            setattr(modifier, side, "REPEAT_OFFSET" if travels and mode == "REPEAT" else mode)


def _cycles_modifiers(fcurve: FCurve) -> list[Any]:
    return [modifier for modifier in fcurve.modifiers if modifier.type == "CYCLES"]


def _match_muting(fcurve: FCurve, original: FCurve, *, edited: bool) -> None:
    """Unmute an edited F-curve. Mute its modifiers other than Cycles, since its keys include their effect."""
    if is_muted(original):
        fcurve.mute = not edited
        if fcurve.group and fcurve.group.mute:
            fcurve.group = None
    for modifier, source_modifier in zip(fcurve.modifiers, original.modifiers, strict=False):
        modifier.mute = source_modifier.mute or (edited and modifier.type != "CYCLES")
