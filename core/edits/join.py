"""The join edit: this clip, then another."""

from dataclasses import replace

import numpy as np

from ..model.motion import Motion
from ..model.root_trajectory import root_trajectory
from ..retarget.matching_skeleton import retarget_clip
from ..schema.kinds import ClipName, Frame, Number, OtherClip, OtherFrame
from ..schema.parameters import parameter
from ..signal.blend import from_relative, to_relative
from ..signal.features import frame_features
from ..signal.splicing import best_cut, splice
from .apply_warp import require_frames
from .edit import Edit, Outcome, Workspace
from .fade_and_plant import finish_planted

_SEARCH_SECONDS = 1.5  # a little over one stride, so that every phase of it is on offer


class Join(Edit, key="join", label="Join"):
    """Go on into another clip of the same skeleton, from where this one is and faces."""

    other: ClipName | None = parameter(OtherClip(), "Clip", "The clip that follows", None)
    transition: float = parameter(Number(0.05, 10, "seconds"), "Transition", "Seconds that the change-over takes", 0.5)
    at: int | None = parameter(
        Frame(), "Leave At", "The frame of this clip to leave at. If unset, the best near its end", None
    )
    other_at: int | None = parameter(
        OtherFrame(), "Enter At", "The frame of the other clip to enter at. If unset, the best near its start", None
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        given = workspace.clip(self.other)
        other, half = retarget_clip(given, motion), max(1, round(self.transition * motion.fps / 2))
        # The other clip's frames are counted at its own rate.
        rate = (len(other) - 1) / (len(given) - 1)
        leaving = _candidates(motion, half)
        leaving = range(len(motion) - leaving.stop, len(motion) - leaving.start)
        if self.at is not None:
            leaving = range(motion.row(self.at), motion.row(self.at) + 1)
        entering = _candidates(other, half)
        if self.other_at is not None:
            row = round(given.row(self.other_at) * rate)
            entering = range(row, row + 1)
        cut = best_cut(*frame_features(motion, other, "pose"), leaving, entering)

        require_frames(cut.first + len(other) - cut.second)
        upright = root_trajectory(motion).upright
        own, following = to_relative(motion, upright), to_relative(other, upright)
        take = splice(own, following, cut, half)
        rows = np.minimum(np.arange(float(len(take))), len(motion) - 1)
        frames = motion.first_frame + cut.first, given.first_frame + round(cut.second / rate)
        fact = "Frame {} leads into the other clip's frame {}.".format(*frames)
        result, places = from_relative(take, replace(motion, seam=None), rows, upright)
        return replace(finish_planted(self, result, places, draft=workspace.draft), facts=(fact,))


def _candidates(motion: Motion, half: int) -> range:
    """Rows near the start that leave room for a transition."""
    start = min(half, (len(motion) - 1) // 2)
    return range(start, max(start + 1, min(start + round(_SEARCH_SECONDS * motion.fps), len(motion) - half)))
