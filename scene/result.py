"""Keeps a result action equal to its source, plus whatever the edits change."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from bpy.types import FCurve, Object

from ..core.fcurves.keys import BEZIER, NO_KEYS, Keys
from ..core.fcurves.retiming import carried_along
from ..core.fcurves.sampling import Channel
from ..core.motion import Motion
from ..core.skeleton import OBJECT
from .actions import Track, playing
from .keyframes import read_keys, write_keys
from .reading import Address, Reading, by_address, digest_keys, is_muted, read_all_keys


class Result:
    """The keys that a result action holds. It keeps no Blender data, which undo would free."""

    def __init__(self, track: Track, source: Reading) -> None:
        self._source = source
        # Curves that equal the source's share its object, so that later they compare at no cost.
        self._held = {
            address: source.keys[address] if address in source.keys and keys.same_as(source.keys[address]) else keys
            for address, keys in read_all_keys(track).items()
        }

    @property
    def digest(self) -> str:
        return digest_keys(self._held)

    def write(
        self, rig: Object, stack: Any, changed: dict[Channel, Keys], *, draft: bool, retimed: Motion | None = None
    ) -> None:
        """A draft is quicker, and must be followed by a write that is not.

        `retimed` is the result, if its timing has changed: then all other curves move with it.
        """
        track, source = playing(rig), self._source
        fcurves, originals = by_address(track), by_address(Track(stack.source, stack.slot))
        channels = {source.address(channel): channel for channel in changed}
        others = (
            {at: carried_along(keys, retimed) for at, keys in source.keys.items() if at not in channels}
            if retimed
            else {}
        )
        wanted = source.keys | others | {address: changed[channel] for address, channel in channels.items()}
        for address in self._held.keys() - wanted.keys():
            track.remove_fcurve(fcurves[address])
            del self._held[address]

        for address, keys in wanted.items():
            held = self._held.get(address, NO_KEYS)
            if keys is held:
                continue
            channel = channels.get(address)
            fcurve = fcurves.get(address) or track.new_fcurve(*address, self._group(channel, originals.get(address)))
            write_keys(fcurve, keys, held, draft=draft)
            if address in originals:
                _match_muting(fcurve, originals[address], overridden=channel is not None)
            if keys is not source.keys.get(address) and (keys.interpolation == BEZIER).any():
                fcurve.update()
                keys = read_keys(fcurve)
            elif draft:  # as other objects, the handles are written next time, even if nothing has changed
                keys = replace(keys, handle_left=keys.handle_left[:], handle_right=keys.handle_right[:])
            self._held[address] = keys

        covered = {
            address: float(source.unkeyed[channel.joint, channel.property][channel.axis])
            for address, channel in channels.items()
            if channel not in source.curves
        }
        set_covered(rig, stack, covered)
        if track.action.use_frame_range:
            track.action.frame_end = retimed.last_frame if retimed else stack.source.frame_end
        track.action.update_tag()
        rig.update_tag(refresh={"TIME"})
        if not draft:
            stack.written = self.digest

    def _group(self, channel: Channel | None, original: FCurve | None) -> str:
        if channel is None:
            return original.group.name if original and original.group else "Other"
        return "Object Transforms" if channel.joint == OBJECT else self._source.skeleton[channel.joint].name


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


def _match_muting(fcurve: FCurve, original: FCurve, *, overridden: bool) -> None:
    """Edited keys must play, and already hold what the source's modifiers added to the clip."""
    if is_muted(original):
        fcurve.mute = not overridden
        if fcurve.group and fcurve.group.mute:
            fcurve.group = None
    for modifier, model in zip(fcurve.modifiers, original.modifiers, strict=False):
        modifier.mute = model.mute or (overridden and modifier.type != "CYCLES")
