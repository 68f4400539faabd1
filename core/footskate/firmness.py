"""How firmly each contact is pinned. A foot lands and leaves at speed, where a pin would snap a knee."""

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..math.arrays import Bools, Floats, norm, runs, smoothstep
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
        [_landed(down, velocities[:, point], margin, motion.fps) for point, down in enumerate(is_down.T)], 1
    )
    # A foot that is lowered slowly seems to stand in any one contact, but not in its whole footplant.
    of_pivot = np.where(is_down[:, -1:], velocities[:, -1], velocities[:, 0])
    firmness *= _landed(is_down[:, 0] | is_down[:, -1], of_pivot, margin, motion.fps)[:, None]
    # Pinning one point must not move the other where that stands still, even off the ground.
    stillness = 1 - smoothstep(norm(velocities) / TUNING.max_end_speed - 1)
    firmness = np.maximum(firmness, stillness * firmness.max(axis=1, keepdims=True))
    # A foot whose heel or toe is mostly exactly still was keyed so, and any pivot or skid that it makes is meant.
    for rows in map(foot.rows, foot.plants):
        is_exact = norm(steps[rows.start : rows.stop - 1]) < TUNING.exact_speed
        if (2 * is_exact.sum(axis=0) > len(is_exact)).any():
            firmness[rows.start : rows.stop - 1] = 0.0
    for mark in motion.corrections:
        if mark.planted and mark.limb == foot.index:
            marked = slice(max(mark.start - motion.first_frame, 0), max(mark.end - motion.first_frame, 0))
            firmness[marked] = np.maximum(firmness[marked], is_down[marked])
    return np.asarray(firmness)


def _landed(down: Bools, velocities: Floats, margin: int, fps: float) -> Floats:
    """(frames - 1,): 1 in the middle of each run of `down`, easing to 0 where the point lands or leaves."""
    weights = np.zeros(len(down))
    for first, last in runs(down):
        start, end = first + np.array(_landed_span(velocities[first : last + 1], fps))
        # The ends of the clip are not a landing or a lift.
        start, end = (start - margin) * (first > 0), end + margin if last + 1 < len(down) else last
        edges = np.arange(first, last + 1)
        weights[edges] = 1 - smoothstep(np.maximum(start - edges, edges - end) / (1 + TUNING.ease_seconds * fps))
    return weights


def _landed_span(velocities: Floats, fps: float) -> tuple[int, int]:
    """The first and last of a contact's `velocities` (rows, 3) at which the point has landed and not yet left."""
    drift = np.median(velocities, axis=0)
    speeds = norm(velocities - drift * (1, 1, 0))  # the ground may seem to slide fast, but not to rise or sink fast
    path = np.cumsum(velocities - drift, axis=0) / fps
    distances = norm(path - np.median(path, axis=0))
    has_landed = speeds <= max(TUNING.max_end_speed, TUNING.end_ratio * float(np.median(speeds)))
    has_landed &= distances <= max(TUNING.max_end_distance, TUNING.end_ratio * float(np.median(distances)))
    heights = np.cumsum(velocities[:, 2]) / fps
    has_landed &= heights <= np.median(heights) + TUNING.max_end_height
    rows = np.flatnonzero(has_landed) if has_landed.any() else [len(speeds) // 2]
    return int(rows[0]), int(rows[-1])
