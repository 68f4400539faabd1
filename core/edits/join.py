"""The Join edit: this clip, then a transition into another."""

from dataclasses import replace

import numpy as np

from ..model.motion import Motion
from ..model.root_trajectory import root_trajectory
from ..retarget.retargeting import retarget_clip
from ..schema.kinds import ClipName, Frame, Number, OtherClip, OtherFrame
from ..schema.parameters import parameter
from ..signal.blend import from_relative, to_relative
from ..signal.features import frame_features
from ..signal.splicing import Cut, best_cut, splice
from .apply_warp import check_frame_limit
from .edit import Edit, Outcome, Workspace
from .fade_and_plant import plant_at_targets

_SEARCH_SECONDS = 1.5  # a little over one stride, so that the search for a cut sees every phase of the gait


class Join(Edit, key="join", label="Join"):
    """Go on into another clip, from where this one is and faces."""

    other: ClipName | None = parameter(OtherClip(), "Clip", "The clip that follows", None)
    transition: float = parameter(Number(0.05, 10, "seconds"), "Transition", "Seconds that the change-over takes", 0.5)
    at: int | None = parameter(
        Frame(), "Leave At", "The frame of this clip to leave at. If unset, the best near its end", None
    )
    other_at: int | None = parameter(
        OtherFrame(), "Enter At", "The frame of the other clip to enter at. If unset, the best near its start", None
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        other, cut, frames = self.find_cut(motion, workspace.clip(self.other))
        check_frame_limit(cut.first + len(other) - cut.second)
        upright = root_trajectory(motion).upright
        spliced = splice(to_relative(motion, upright), to_relative(other, upright), cut, self._half_transition(motion))
        rows = np.minimum(np.arange(float(len(spliced))), len(motion) - 1)
        fact = "Frame {} leads into the other clip's frame {}.".format(*frames)
        result, foot_targets = from_relative(spliced, replace(motion, seam=None), rows, upright)
        return replace(plant_at_targets(self, result, foot_targets, draft=workspace.draft), facts=(fact,))

    def find_cut(self, motion: Motion, original: Motion) -> tuple[Motion, Cut, tuple[int, int]]:
        """The other clip on this skeleton, and the cut: as rows, and as the values of `at` and `other_at`."""
        other, half = retarget_clip(original, motion), self._half_transition(motion)
        # `other_at` counts frames at the other clip's original rate.
        rate = (len(other) - 1) / (len(original) - 1)
        from_end = _rows_near_start(motion, half)
        leaving = range(len(motion) - from_end.stop, len(motion) - from_end.start)
        if self.at is not None:
            leaving = range(motion.row(self.at), motion.row(self.at) + 1)
        entering = _rows_near_start(other, half)
        if self.other_at is not None:
            row = round(original.row(self.other_at) * rate)
            entering = range(row, row + 1)
        cut = best_cut(*frame_features(motion, other, "pose"), leaving, entering)
        return other, cut, (motion.first_frame + cut.first, original.first_frame + round(cut.second / rate))

    def _half_transition(self, motion: Motion) -> int:
        return max(1, round(self.transition * motion.fps / 2))


def _rows_near_start(motion: Motion, half: int) -> range:
    """Candidate rows for a cut, with room for `half` a transition on each side."""
    start = min(half, (len(motion) - 1) // 2)
    return range(start, max(start + 1, min(start + round(_SEARCH_SECONDS * motion.fps), len(motion) - half)))
