"""Matches the frames, limbs and events of one clip under two analyses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..kinematics.limb import Limb
from ..model.character import limb_of
from ..model.motion import Motion
from ..path.source_frames import row_showing, source_frame

FrameSpan: TypeAlias = tuple[int, int]
"""A first and a last frame."""

_MIN_SHARED = 0.5  # of the longer of two events, for them to be one


@dataclass(frozen=True)
class Correspondence:
    """`old` and `new` are the clip at one place in a stack. Their skeletons and their timing may differ."""

    old: Motion
    new: Motion

    def frame(self, frame: int) -> int:
        """The new frame that shows the same moment as an old one. Either may be outside the clip."""
        return self.new.first_frame + row_showing(self.new, source_frame(self.old, frame - self.old.first_frame))

    def clamped_frame(self, frame: int) -> int:
        return min(max(self.frame(frame), self.new.first_frame), self.new.last_frame)

    def span(self, start: int, end: int) -> FrameSpan | None:
        """The new frames for some old ones, or None if the clip no longer has any of them."""
        first, last = max(self.frame(start), self.new.first_frame), min(self.frame(end), self.new.last_frame)
        return (first, last) if first <= last else None

    def limb(self, old_limb: int) -> Limb | None:
        """The limb that holds an old limb's foot. None if that was a tail or a helper."""
        return limb_holding(self.new, self.old.skeleton[self.old.character.limbs[old_limb].foot].name)

    def old_plants(self, old_limb: int) -> list[FrameSpan]:
        """An old limb's footplants, in new frames."""
        spans = (self.span(plant.start, plant.end) for plant in self.old.footplants if plant.limb == old_limb)
        return [span for span in spans if span]

    def new_plants(self, limb: Limb) -> list[FrameSpan]:
        limbs = self.new.character.limbs
        return [(plant.start, plant.end) for plant in self.new.footplants if limbs[plant.limb] == limb]

    def foot_name(self, limb: Limb) -> str:
        return self.new.skeleton[limb.foot].name


def limb_holding(motion: Motion, bone: str) -> Limb | None:
    joint = motion.skeleton.bones.get(bone)
    return None if joint is None else limb_of(motion.skeleton, motion.character, joint)


def shared_frames(first: FrameSpan, second: FrameSpan) -> int:
    return max(min(first[1], second[1]) + 1 - max(first[0], second[0]), 0)


def same_event(event: FrameSpan, old_events: Sequence[FrameSpan], new_events: Sequence[FrameSpan]) -> int | None:
    """The index of the new footplant or flight that `event` has become. None if it is lost, split or merged."""
    overlapping = [index for index, other in enumerate(new_events) if shared_frames(event, other)]
    if len(overlapping) != 1:
        return None
    match = new_events[overlapping[0]]
    merged = any(shared_frames(match, other) for other in old_events if other != event)
    longest = max(end + 1 - start for start, end in (event, match))
    return None if merged or shared_frames(event, match) < _MIN_SHARED * longest else overlapping[0]
