"""The Loop edit: finds a cycle, closes its seam and repeats it."""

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
from .apply_warp import check_frame_limit
from .edit import Edit, Fix, Outcome, Workspace
from .fade_and_plant import plant_at_targets

_MIN_FRAMES = 5
_MARGIN_SECONDS = 4.0  # padding on each side of the cycle while its feet are planted, beyond any plant at the seam


class Loop(Edit, key="loop", label="Loop"):
    """Cut the clip to a cycle whose last frame repeats its first, further along its way."""

    range: tuple[int, int] | None = parameter(
        FrameRange(), "Choose the Frames", "The frames of the cycle. If unset, the best are found", None
    )
    transition: float = parameter(
        Number(0.05, 10, "seconds"), "Transition", "Seconds over which the seam is mended", 0.8
    )
    repeats: int = parameter(Count(1, 1000), "Repeats", "How many times the cycle plays", 1)

    @property
    def remedy(self) -> str:
        return "Choose a range whose ends are more alike, or a longer transition."

    @property
    def fix(self) -> Fix:
        return Fix.setting("Lengthen the Transition", transition=min(1.5 * self.transition, 10))

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        return self.repeat_cycle(motion, self.repeats)

    def repeat_cycle(self, motion: Motion, repeats: int) -> Outcome:
        first, last = self._cycle_rows(motion)
        period, upright = last - first, root_trajectory(motion).upright
        check_frame_limit(repeats * period)
        half = round(self.transition * motion.fps / 2)
        # An existing loop is only repeated. Unrolling smooths its heading across the seam, or the repeats would veer.
        is_open = self.range is not None or motion.seam != 0
        source, start = (motion, first) if is_open else (unroll_cycle(motion), period)
        cycle = close_loop(to_relative(source, upright)[start : start + period + 1], half, in_velocity=is_open)
        heading = float(root_trajectory(source, upright).heading[start])

        def join_cycles(*cycles: RelativeMotion) -> tuple[Motion, Floats]:
            joined = concatenated(cycles[0], *(later[1:] for later in cycles[1:]))
            rows = np.minimum(first + np.arange(float(len(joined))), last)
            return from_relative(joined, replace(motion, seam=None), rows, upright, heading)

        outcome = Outcome(motion)
        if self.keep_contacts and is_open:
            # Pad with parts of the cycles before and after, so that planting the feet has no end effects at the seam.
            margin = min(period, _longest_plant_at_seam(cycle) + round(_MARGIN_SECONDS * motion.fps))
            outcome = self._plant(*join_cycles(cycle[period - margin :], cycle, cycle[: margin + 1]))
            planted = to_relative(outcome.motion, upright)[margin : margin + period + 1]
            cycle = close_loop(planted, half, in_velocity=False)
        fact = f"The cycle is frames {motion.first_frame + first} to {motion.first_frame + last}."
        return replace(outcome, motion=replace(join_cycles(*[cycle] * repeats)[0], seam=0), facts=(fact,))

    def _plant(self, motion: Motion, positions: Floats) -> Outcome:
        return plant_at_targets(self, motion, positions)

    def _cycle_rows(self, motion: Motion) -> tuple[int, int]:
        first, last = map(motion.row, self.range) if self.range else find_cycle(motion) or (0, len(motion) - 1)
        if last + 1 - first < _MIN_FRAMES:
            raise SculptError(f"A loop needs at least {_MIN_FRAMES} frames. Choose a longer range or clip.")
        return first, last


def _longest_plant_at_seam(cycle: RelativeMotion) -> int:
    """The most frames that a foot stays down from either end. Cutting a plant short would shift its target."""
    down = cycle.contacts.max(axis=2) >= 0.5
    return int(max(np.cumprod(flags, axis=0).sum(axis=0).max(initial=0) for flags in (down, down[::-1])))


def find_cycle(motion: Motion) -> tuple[int, int] | None:
    """The first and last row of the section that loops best."""
    if motion.seam == 0:
        return 0, len(motion) - 1
    found = best_cycle(frame_features(motion, motion, "pose")[0], motion.fps)
    return (found.first, found.second) if found else None
