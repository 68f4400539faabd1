"""Foot Lock's tuning, shared by foot_lock.py, jitter.py, ground_levels.py and pinned_foot.py."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FootLockTuning:
    """Lengths are in leg lengths."""

    min_jitter: float = 6e-4  # noise that calls for smoothing; optical capture has less
    jitter_seconds: float = 0.012  # smoothing at `min_jitter`; it grows with the noise
    max_jitter_seconds: float = 0.04
    min_stair_height: float = 0.07  # a smaller change from one footplant to the next is levelled
    max_median_slide: float = 0.5  # in one footplant; the legs alone cannot take up more
    body_smoothing_seconds: float = 0.15  # of the body's horizontal correction; twice this for the vertical
    hip_drop_gain: float = 1.5  # times the drop needed to reach; the extra bend keeps a straight knee from popping
    release_seconds: float = 0.06  # decay of a correction of height or rotation after a contact
    swing_seconds: float = 0.25  # decay of a horizontal correction
    lift_seconds: float = 0.05  # fade-in of the lift that keeps a swinging foot above the ground
    max_plant_shift: float = 0.1  # along the step, to avoid overextending the leg
    plant_shift_cost: float = 0.15  # of shifting, relative to the same length of overextension


TUNING = FootLockTuning()
