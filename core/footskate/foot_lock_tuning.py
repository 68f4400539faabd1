"""Foot Lock's tuning, shared by foot_lock.py, firmness.py, ground_levels.py and pinned_foot.py."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FootLockTuning:
    """Lengths are in leg lengths."""

    noise_seconds: float = 0.012  # smoothing of a point's velocity
    exact_speed: float = 0.005  # per second; no captured foot is stiller
    max_end_speed: float = 0.27  # per second; faster frames at the ends of a contact are not pinned
    max_end_distance: float = 0.025  # and so are those that are further from where the contact mostly is
    end_ratio: float = 2.5  # unless they are within this many times the contact's median speed or distance
    max_end_height: float = 0.04  # a foot that is further above that is let go, or it would drag the hips down
    min_stair_height: float = 0.07  # a smaller change from one footplant to the next is levelled
    max_sinking: float = 0.15  # a footplant that is further below the others is on lower ground
    clean_slide: float = 0.0005  # a footplant that moves less was put there on purpose, and keeps its height
    max_step_change: float = 0.08  # of the slide in one footplant; the body's travel takes up any more
    max_hip_drop: float = 0.05  # unless the legs cannot reach in any other way
    body_smoothing_seconds: float = 0.15  # of the body's horizontal correction; twice this for the vertical
    ease_seconds: float = 0.03  # over which a contact lets go, beyond those frames
    release_distance: float = 0.3  # that a foot moves while a correction of its rotation fades
    lift_seconds: float = 0.05  # fade-in of the floor that a swinging foot is kept above


TUNING = FootLockTuning()
