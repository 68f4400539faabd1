"""A rig's NLA strips: which of them play, which is being sculpted, and how each maps time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from bpy.types import Action, Object


class StripTiming(NamedTuple):
    """How a strip maps its action's frames to the scene's. The default is the identity."""

    action_start: float = 0.0
    action_length: float = math.inf
    scene_start: float = 0.0
    scale: float = 1.0
    repeats: float = 1.0
    is_reversed: bool = False

    def to_scene(self, frame: float) -> float:
        """When the action's frame first plays, or would if the strip were not trimmed."""
        elapsed = frame - self.action_start
        return self.scene_start + self.scale * (self.action_length - elapsed if self.is_reversed else elapsed)

    def to_action(self, frame: float) -> float:
        """The action's frame that plays on a frame of the scene. Beyond the strip, that is its nearer end."""
        if self.action_length == math.inf:
            return frame
        elapsed = min(max((frame - self.scene_start) / self.scale, 0.0), self.repeats * self.action_length)
        if elapsed > self.action_length:
            is_over = elapsed == self.repeats * self.action_length
            elapsed = elapsed % self.action_length or is_over * self.action_length
        return self.action_start + (self.action_length - elapsed if self.is_reversed else elapsed)


def timing_of(strip: Any) -> StripTiming:
    if strip is None or (strip.id_data.animation_data.use_tweak_mode and strip.id_data.animation_data.use_pin):
        return StripTiming()
    length = max(strip.action_frame_end - strip.action_frame_start, 1e-3)
    return StripTiming(
        strip.action_frame_start, length, strip.frame_start, strip.scale, strip.repeat, strip.use_reverse
    )


def shown_on(strip: Any, frame: int) -> float | None:
    """The scene's frame on which a strip first plays a frame of its action at full strength, or None.

    With no strip, that is the frame itself.
    """
    time = timing_of(strip).to_scene(frame)
    if strip is None:
        return time
    is_plain = strip in playing_strips(strip.id_data) and not (strip.use_animated_time or strip.use_animated_influence)
    # Where one repeat or strip meets the next, Blender plays the later.
    is_inside = strip.action_frame_start < frame < strip.action_frame_end
    return (
        time
        if is_plain and is_inside and strip.frame_start + strip.blend_in < time < strip.frame_end - strip.blend_out
        else None
    )


def strips_in(owner: Any) -> Iterator[Any]:
    """The action strips of a track or a meta strip, at any depth."""
    for strip in owner.strips:
        yield from [strip] if strip.action else strips_in(strip)


def unmuted_strips(rig: Object) -> list[Any]:
    """The strips that play while the NLA is on, from the lowest track up."""
    tracks = list(rig.animation_data.nla_tracks) if rig.animation_data else []
    heard = [track for track in tracks if track.is_solo] or [track for track in tracks if not track.mute]
    return [strip for track in heard for strip in strips_in(track) if not strip.mute]


def playing_strips(rig: Object) -> list[Any]:
    return unmuted_strips(rig) if rig.animation_data and rig.animation_data.use_nla else []


def track_of(strip: Any) -> Any:
    return next(track for track in strip.id_data.animation_data.nla_tracks if strip in strips_in(track))


def chosen_strip(rig: Object) -> Any:
    """The strip that is being tweaked or else the selected one, or None. The active strip and track come first."""
    animation = rig.animation_data
    if animation is None or not (animation.use_tweak_mode or animation.use_nla):
        return None
    found = [(track, strip) for track in reversed(animation.nla_tracks) for strip in strips_in(track)]
    if animation.use_tweak_mode:
        found = [(track, strip) for track, strip in found if strip.action == animation.action]
    else:
        found = [(track, strip) for track, strip in found if strip.select and not track.mute]
    found.sort(key=lambda pair: (not pair[0].active, not pair[1].active, not pair[1].select))
    return found[0][1] if found else None


def choose(strip: Any) -> None:
    tracks = strip.id_data.animation_data.nla_tracks
    for other in (other for track in tracks for other in strips_in(track)):
        other.select = other == strip
    tracks.active = track_of(strip)


def has_stack(action: Action | None) -> bool:
    stack = getattr(action, "motion_sculpt", None)  # missing until the add-on is loaded
    return bool(stack and stack.format_version)


@contextmanager
def outside_tweak_mode(rig: Object) -> Iterator[None]:
    """Blender lets no action be assigned while a strip is being tweaked."""
    animation = rig.animation_data
    is_tweaking = animation is not None and animation.use_tweak_mode
    if is_tweaking:
        animation.use_tweak_mode = False
    try:
        yield
    finally:
        if is_tweaking:
            animation.use_tweak_mode = True


def stretch_strip(strip: Any, first: int, old_end: int, new_end: int) -> None:
    """Scale a strip's trim with the length of its action. Later strips of its track move with its end."""
    if new_end == old_end or old_end <= first:
        return
    start, end = (
        frame + (new_end - old_end) * min(max((frame - first) / (old_end - first), 0), 1)
        for frame in (strip.action_frame_start, strip.action_frame_end)
    )
    shift = (end - start) * strip.scale * strip.repeat - (strip.frame_end - strip.frame_start)
    later = [other for other in track_of(strip).strips if other.frame_start >= strip.frame_end]
    places = [(other, other.frame_start + shift, other.frame_end + shift) for other in later]
    # The ends must stay in order at every step.
    for name, value in (("action_frame_start", start), ("action_frame_end", end))[:: 1 if new_end < old_end else -1]:
        setattr(strip, name, value)
    for other, other_start, other_end in places:
        other.frame_start_raw, other.frame_end_raw = other_start, other_end
