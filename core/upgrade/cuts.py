"""Keeps the frames at which a Loop or a Join chose to cut, since the edits below it count on the same result."""

from contextlib import suppress
from dataclasses import replace

from ..edits.join import Join
from ..edits.loop import Loop, find_cycle
from ..errors import SculptError
from ..model.motion import Motion
from .correspondence import Correspondence


def upgrade_loop(edit: Loop, clips: Correspondence) -> Loop:
    old_cycle, new_cycle = (edit.range or _cycle_frames(clip) for clip in (clips.old, clips.new))
    cycle = clips.span(*old_cycle)
    return replace(edit, range=cycle) if cycle and cycle != new_cycle and cycle[0] < cycle[1] else edit


def upgrade_join(edit: Join, clips: Correspondence, others: Correspondence) -> Join:
    at, other_at = edit.find_cut(clips.old, others.old)[-1]
    cut = clips.clamped_frame(at), others.clamped_frame(other_at)
    with suppress(SculptError):  # a frame that the user chose may now be outside the clip
        if cut == edit.find_cut(clips.new, others.new)[-1]:
            return edit
    return replace(edit, at=cut[0], other_at=cut[1])


def _cycle_frames(motion: Motion) -> tuple[int, int]:
    first, last = find_cycle(motion) or (0, len(motion) - 1)
    return motion.first_frame + first, motion.first_frame + last
