"""The loop edit."""

from dataclasses import replace

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from ..model.root_trajectory import root_trajectory
from ..schema.kinds import Count, FrameRange, Number
from ..schema.parameters import parameter
from ..signal.blend import RelativeMotion, concatenated, from_relative, to_relative
from ..signal.features import frame_features
from ..signal.splicing import best_cycle, close_loop
from .apply_warp import require_frames
from .edit import Edit, Outcome, Workspace
from .fade_and_plant import finish_planted

_FEWEST_FRAMES, _MARGIN_SECONDS = 5, 4.0


class Loop(Edit, key="loop", label="Loop"):
    """Cut the clip to a cycle whose last frame repeats its first, further along its way."""

    range: tuple[int, int] | None = parameter(
        FrameRange(), "Choose the Frames", "The frames of the cycle. If unset, the best are found", None
    )
    transition: float = parameter(
        Number(0.05, 10, "seconds"), "Transition", "Seconds over which the seam is mended", 0.8
    )
    repeats: int = parameter(Count(1, 1000), "Repeats", "How many times the cycle plays", 1)

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        return self.played(motion, self.repeats)

    def played(self, motion: Motion, repeats: int) -> Outcome:
        first, last = self._cycle(motion)
        period, upright = last - first, root_trajectory(motion).upright
        require_frames(repeats * period)
        half = round(self.transition * motion.fps / 2)
        # A clip that loops already is only repeated. Its heading is smoothed across the seam, or it would seem to turn.
        mends = self.range is not None or motion.seam != 0
        whole, start = (motion, first) if mends else (unroll_cycle(motion), period)
        cycle = close_loop(to_relative(whole, upright)[start : start + period + 1], half, in_velocity=mends)
        facing = float(root_trajectory(whole, upright).heading[start])

        def in_a_row(*takes: RelativeMotion) -> tuple[Motion, Floats]:
            laps = concatenated(takes[0], *(take[1:] for take in takes[1:]))
            rows = np.minimum(first + np.arange(float(len(laps))), last)
            return from_relative(laps, replace(motion, seam=None), rows, upright, facing)

        outcome = Outcome(motion)
        if self.keep_contacts and mends:
            # The feet are planted with some of the laps before and after, so that the cycle has no ends to spoil it.
            margin = min(period, _longest_plant_at_seam(cycle) + round(_MARGIN_SECONDS * motion.fps))
            outcome = finish_planted(self, *in_a_row(cycle[period - margin :], cycle, cycle[: margin + 1]))
            cycle = close_loop(
                to_relative(outcome.motion, upright)[margin : margin + period + 1], half, in_velocity=False
            )
        fact = f"The cycle is frames {motion.first_frame + first} to {motion.first_frame + last}."
        return replace(outcome, motion=replace(in_a_row(*[cycle] * repeats)[0], seam=0), facts=(fact,))

    def _cycle(self, motion: Motion) -> tuple[int, int]:
        first, last = map(motion.row, self.range) if self.range else find_cycle(motion) or (0, len(motion) - 1)
        if last + 1 - first < _FEWEST_FRAMES:
            raise SculptError(f"A loop needs at least {_FEWEST_FRAMES} frames. Choose a longer range or clip.")
        return first, last


def _longest_plant_at_seam(cycle: RelativeMotion) -> int:
    """In frames from either end. A plant is mended as a whole, so one that was cut short would come out elsewhere."""
    down = cycle.contacts.max(axis=2) >= 0.5
    return int(max(np.cumprod(own, axis=0).sum(axis=0).max(initial=0) for own in (down, down[::-1])))


def find_cycle(motion: Motion) -> tuple[int, int] | None:
    """The first and last row of the stretch that best joins up with itself."""
    if motion.seam == 0:
        return 0, len(motion) - 1
    found = best_cycle(frame_features(motion, motion, "pose")[0], motion.fps)
    return (found.first, found.second) if found else None
