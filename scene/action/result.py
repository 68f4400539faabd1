"""Keeps a result action equal to its source, plus whatever the edits change."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from bpy.types import FCurve, Object

from ...core.io.fcurves.keys import BEZIER, NO_KEYS, Keys
from ...core.io.fcurves.retimed_keys import carried_along
from ...core.io.fcurves.sampling import Channel
from ...core.math.arrays import Floats
from ...core.model.motion import Motion
from ..rig.armature import bone_in
from .keyframes import read_keys, write_keys, write_points
from .reading import Address, Reading, by_address, digest_keys, is_muted, read_all_keys
from .slots import Track, playing
from .unkeyed_channels import get_covered, set_covered


class Result:
    """The keys that a result action holds. It keeps no Blender data, which undo would free."""

    def __init__(self, track: Track, source: Reading) -> None:
        self._source = source
        # Curves that equal the source's share its object, so that later they compare at no cost.
        self._held = {
            address: source.keys[address] if address in source.keys and keys.same_as(source.keys[address]) else keys
            for address, keys in read_all_keys(track).items()
        }
        self._edited: Collection[Address] = {at for at, keys in self._held.items() if keys is not source.keys.get(at)}
        self._sketched: dict[Channel, Address] = {}  # curves that hold a draft, and not what `_held` has

    @property
    def digest(self) -> str:
        return digest_keys(self._held)

    def write(
        self, rig: Object, stack: Any, changed: dict[Channel, Keys], *, draft: bool, retimed: Motion | None = None
    ) -> None:
        """A draft is quicker, and must be followed by a write that is not.

        `retimed` is the result, if its timing has changed: then all other curves move with it.
        """
        source = self._source
        channels = {source.address(channel): channel for channel in changed}
        others = {
            at: carried_along(source.keys[at], retimed, fcurve.evaluate)
            for at, fcurve in (by_address(Track(stack.source, stack.slot)) if retimed else {}).items()
            if at not in channels
        }
        self._put(
            rig, stack, source.keys | others | {at: changed[own] for at, own in channels.items()}, channels, draft
        )
        covered = {at: source.unkeyed_value(own) for at, own in channels.items() if own not in source.curves}
        set_covered(rig, stack, covered)
        if (action := playing(rig).action).use_frame_range and stack.source.use_frame_range:
            action.frame_end = retimed.last_frame if retimed else stack.source.frame_end
        if not draft:
            stack.written = self.digest

    @property
    def edited(self) -> list[Channel]:
        """The channels that are not keyed as in the source."""
        return [channel for channel in self._source.channels() if self._source.address(channel) in self._edited]

    def sketch(self, rig: Object, stack: Any, points: Mapping[Channel, Floats]) -> None:
        """Join these points (keys, 2) by straight lines, and leave all other curves. A `write` must follow."""
        track, fresh = playing(rig), points.keys() - self._sketched.keys()
        if fresh:
            self._take_over(rig, stack, fresh)
        find = track.finder()
        for channel, own in points.items():
            write_points(find(*self._sketched[channel]), own, again=channel not in fresh)
        track.show_changes(rig)

    def _take_over(self, rig: Object, stack: Any, channels: Collection[Channel]) -> None:
        track, source, covered = playing(rig), self._source, get_covered(stack)
        fcurves, originals = by_address(track), by_address(Track(stack.source, stack.slot))
        for channel in channels:
            address = self._sketched[channel] = source.address(channel)
            fcurve = fcurves.get(address) or track.new_fcurve(*address, _group(address, originals.get(address)))
            if address in originals:
                _match_muting(fcurve, originals[address], overridden=True)
            if channel not in source.curves:
                covered[address] = source.unkeyed_value(channel)
        set_covered(rig, stack, covered)

    @contextmanager
    def whole_or_not(self, rig: Object, stack: Any) -> Iterator[None]:
        """If anything fails, the action is put back as it was before any of the writes."""
        track, held, edited = playing(rig), dict(self._held), self._edited
        covered, written, frame_end = get_covered(stack), stack.written, track.action.frame_end
        try:
            yield
        except Exception:
            self._held, self._sketched = read_all_keys(track), {}
            self._put(rig, stack, held, edited, draft=False)
            set_covered(rig, stack, covered)
            stack.written, track.action.frame_end = written, frame_end
            raise

    def _put(
        self, rig: Object, stack: Any, wanted: Mapping[Address, Keys], edited: Collection[Address], draft: bool
    ) -> None:
        track, source, self._edited = playing(rig), self._source, edited
        fcurves, originals = by_address(track), by_address(Track(stack.source, stack.slot))
        self._held |= dict.fromkeys(self._sketched.values(), NO_KEYS)
        self._sketched = {}
        for address in self._held.keys() - wanted.keys():
            track.remove_fcurve(fcurves[address])
            del self._held[address]

        for address, keys in wanted.items():
            held, original = self._held.get(address, NO_KEYS), originals.get(address)
            if keys is held:
                continue
            fcurve = fcurves.get(address) or track.new_fcurve(*address, _group(address, original))
            write_keys(fcurve, keys, held, draft=draft)
            if original:
                _match_muting(fcurve, original, overridden=address in edited)
            if source.repeats and not draft:
                _match_repeating(fcurve, original, keys, edited=address in edited)
            if keys is not source.keys.get(address) and (keys.interpolation == BEZIER).any():
                fcurve.update()
                keys = read_keys(fcurve)
            elif draft:  # as other objects, the handles are written next time, even if nothing has changed
                keys = replace(keys, handle_left=keys.handle_left[:], handle_right=keys.handle_right[:])
            self._held[address] = keys
        track.show_changes(rig)


def _group(address: Address, original: FCurve | None) -> str:
    return original.group.name if original and original.group else bone_in(address[0]) or "Object Transforms"


def _match_repeating(fcurve: FCurve, original: FCurve | None, keys: Keys, *, edited: bool) -> None:
    """In an action that repeats, a new curve does too, and one that now travels goes on from where it ends."""
    if original is None and not fcurve.modifiers:
        fcurve.modifiers.new("CYCLES")
    travels = edited and fcurve.data_path.endswith("location") and abs(keys.values[-1] - keys.values[0]) > 1e-5
    models: list[Any] = [own for own in original.modifiers if own.type == "CYCLES"] if original else []
    for modifier in (cast(Any, own) for own in fcurve.modifiers if own.type == "CYCLES"):
        for side in ("mode_before", "mode_after"):
            mode = getattr(models[0], side) if models else "REPEAT"
            setattr(modifier, side, "REPEAT_OFFSET" if travels and mode == "REPEAT" else mode)


def _match_muting(fcurve: FCurve, original: FCurve, *, overridden: bool) -> None:
    """Edited keys must play, and already hold what the source's modifiers added to the clip."""
    if is_muted(original):
        fcurve.mute = not overridden
        if fcurve.group and fcurve.group.mute:
            fcurve.group = None
    for modifier, model in zip(fcurve.modifiers, original.modifiers, strict=False):
        modifier.mute = model.mute or (overridden and modifier.type != "CYCLES")
