"""How firmly each contact is pinned. A foot lands and leaves at speed, where a pin would snap a knee."""

from collections.abc import Callable

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..math.arrays import TINY, Bools, Floats, norm, runs, smoothstep
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from .foot_lock_tuning import TUNING


def contact_firmness(motion: Motion, foot: SoleTrack, margin: int) -> Floats:
    """(frames - 1, points): the fraction of the heel's and the toe's movement that is slide, and is to be removed.

    It eases in and out at the ends of each contact. `margin` is by how many frames smoothing has rounded those off.
    """
    steps = np.diff(foot.positions, axis=0) * motion.fps
    velocities, is_down = gaussian_smooth(steps, TUNING.noise_seconds * motion.fps), foot.down[1:] & foot.down[:-1]
    firmness = np.stack(
        [
            _eased_weights(down, velocities[:, point], _is_settled, margin, motion.fps)
            for point, down in enumerate(is_down.T)
        ],
        1,
    )
    # A foot that is lowered slowly seems to stand in any one contact, but not in its whole footplant.
    of_pivot = np.where(is_down[:, -1:], velocities[:, -1], velocities[:, 0])
    firmness = np.minimum(
        firmness, _eased_weights(is_down[:, 0] | is_down[:, -1], of_pivot, _is_low, margin, motion.fps)[:, None]
    )
    # Pinning one point must not move the other where that stands still, even off the ground.
    stillness = 1 - smoothstep(norm(velocities) / TUNING.max_end_speed - 1)
    firmness = np.maximum(firmness, stillness * firmness.max(axis=1, keepdims=True))
    # A foot whose heel or toe is mostly exactly still was keyed so, and any pivot or skid that it makes is meant.
    for rows in map(foot.rows, foot.plants):
        is_exact = norm(steps[rows.start : rows.stop - 1]) < TUNING.exact_speed
        if (2 * is_exact.sum(axis=0) > len(is_exact)).any():
            firmness[rows.start : rows.stop - 1] = 0.0
    # What the user marks is pinned in full, and so is the rest of that plant as far as its middle.
    for mark in (mark for mark in motion.corrections if mark.planted and mark.limb == foot.index):
        for plant in (plant for plant in foot.plants if plant.start <= mark.end and mark.start <= plant.end):
            first, last = max(min(mark.start, plant.middle), plant.start), min(max(mark.end, plant.middle), plant.end)
            marked = slice(motion.row(first), motion.row(last))
            firmness[marked] = np.maximum(firmness[marked], is_down[marked])
    return np.asarray(firmness)


def _eased_weights(
    down: Bools, velocities: Floats, is_firm: Callable[[Floats, float], Bools], margin: int, fps: float
) -> Floats:
    """(frames - 1,): 1 in the middle of each run of `down`, easing to 0 beyond the rows that pass `is_firm`."""
    weights = np.zeros(len(down))
    for first, last in runs(down):
        during = velocities[first : last + 1]
        firm = is_firm(during, fps)
        start, end = first + (np.flatnonzero(firm)[[0, -1]] if firm.any() else np.full(2, len(during) // 2))
        # The ends of the clip are not a landing or a lift.
        start, end = (start - margin) * (first > 0), end + margin if last + 1 < len(down) else last
        outside = np.maximum(start - np.arange(first, last + 1), np.arange(first, last + 1) - end)
        # Beyond those frames a pin takes out only as much as a slow foot moves, and less and less of that.
        eased = np.minimum(TUNING.max_end_speed / (norm(during) + TINY), 1)
        eased *= 1 - smoothstep((outside - 1) / (1 + TUNING.ease_seconds * fps))
        weights[first : last + 1] = np.where(outside > 0, eased, 1.0)
    return weights


def _is_settled(velocities: Floats, fps: float) -> Bools:
    """For a contact's `velocities` (rows, 3): where the point has landed and not yet left."""
    drift = np.median(velocities, axis=0)
    speeds = norm(velocities - drift * (1, 1, 0))  # the ground may seem to slide fast, but not to rise or sink fast
    path = np.cumsum(velocities - drift, axis=0) / fps
    distances = norm(path - np.median(path, axis=0))
    settled = speeds <= max(TUNING.max_end_speed, TUNING.end_ratio * float(np.median(speeds)))
    settled &= distances <= max(TUNING.max_end_distance, TUNING.end_ratio * float(np.median(distances)))
    return settled & _is_low(velocities, fps)


def _is_low(velocities: Floats, fps: float) -> Bools:
    heights = np.cumsum(velocities[:, 2]) / fps
    return np.asarray(heights <= np.median(heights) + TUNING.max_end_height)
