"""The Join edit: this clip, then a transition into another."""

from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..locomotion.add_travel import with_travel
from ..model.cycle import close_cycle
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
from .loop import Loop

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
        first, other, cut, frames = self.find_cut(motion, workspace.clip(self.other))
        check_frame_limit(cut.first + len(other) - cut.second)
        upright = root_trajectory(motion).upright
        spliced = splice(to_relative(first, upright), to_relative(other, upright), cut, self._half_transition(motion))
        rows = np.minimum(np.arange(float(len(spliced))), len(motion) - 1)
        fact = "Frame {} leads into the other clip's frame {}.".format(*frames)
        result, foot_targets = from_relative(
            spliced, replace(motion, seam=None, last_part=1 - cut.first / len(spliced)), rows, upright
        )
        return replace(plant_at_targets(self, result, foot_targets, draft=workspace.draft), facts=(fact,))

    def find_cut(self, motion: Motion, original: Motion) -> tuple[Motion, Motion, Cut, tuple[int, int]]:
        """Both clips as they are spliced, and the cut: as their rows, and as the values of `at` and `other_at`.

        A short loop has no frames to spare, so it is prolonged by a cycle on the side of the transition.
        """
        other, half = retarget_clip(original, motion), self._half_transition(motion)
        # `other_at` counts frames at the other clip's original rate.
        rate = (len(other) - 1) / (len(original) - 1)
        first, other = _with_like_travel(motion, replace(other, seam=0 if original.period else None))
        from_end, entering, lead_in = _rows_near_start(first, half), _rows_near_start(other, half), 0
        leaving, max_lost = (
            range(len(first) - from_end.stop, len(first) - from_end.start),
            (len(first) + len(other)) / 3,
        )
        if first.last_part:  # a clip that was joined on before must not be swallowed
            leaving = leaving[-max(1, leaving.stop - round(len(first) * (1 - first.last_part / 3))) :]
        if period := _short_period(first, half):
            leaving, max_lost = range(period - period // 4, period + period // 4 + 1), max_lost + period
            first = Loop().repeat_cycle(close_cycle(first), 2).motion
        if period := _short_period(other, half):
            lead_in, entering, max_lost = (
                period,
                range(period // 4, period + period // 4),
                max_lost + period,
            )
            other = Loop().repeat_cycle(other, 2).motion
        if self.at is not None:
            leaving = range(motion.row(self.at), motion.row(self.at) + 1)
        if self.other_at is not None:
            row = lead_in + round(original.row(self.other_at) * rate)
            entering = range(row, row + 1)
        cut = best_cut(*frame_features(first, other, "pose"), leaving, entering, max_lost)
        at = cut.first if cut.first < len(motion) else cut.first + 1 - len(motion)
        other_at = cut.second % lead_in if lead_in else cut.second
        return first, other, cut, (motion.first_frame + at, original.first_frame + round(other_at / rate))

    def _half_transition(self, motion: Motion) -> int:
        return max(1, round(self.transition * motion.fps / 2))


def _with_like_travel(first: Motion, second: Motion) -> tuple[Motion, Motion]:
    """Two clips in place stay in place. One that is joined to any other clip gets its travel."""
    if walks_in_place(first) == walks_in_place(second):
        return first, second
    return (with_travel(first), second) if walks_in_place(first) else (first, with_travel(second))


def _short_period(motion: Motion, half: int) -> int:
    """The period of a loop that the search for a cut would span, or else 0."""
    return period if (period := motion.period or 0) < half + _SEARCH_SECONDS * motion.fps else 0


def _rows_near_start(motion: Motion, half: int) -> range:
    """Candidate rows for a cut, with room for `half` a transition on each side."""
    start = min(half, (len(motion) - 1) // 6)
    return range(start, max(start + 1, min(start + round(_SEARCH_SECONDS * motion.fps), len(motion) - start)))
