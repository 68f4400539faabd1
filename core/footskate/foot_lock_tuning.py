"""Foot Lock's tuning, shared by foot_lock.py, firm_contacts.py, ground_levels.py and pinned_foot.py."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FootLockTuning:
    """Lengths are in leg lengths."""

    noise_seconds: float = 0.012  # smoothing of a point's velocity
    exact_speed: float = 0.005  # per second; no captured foot is stiller
    max_end_speed: float = 0.27  # per second; faster frames are trimmed from the ends of a contact
    max_end_distance: float = 0.025  # and so are those that are further from where the contact mostly is
    end_ratio: float = 2.5  # unless they are within this many times the contact's median speed or distance
    min_stair_height: float = 0.07  # a smaller change from one footplant to the next is levelled
    max_sinking: float = 0.15  # a footplant that is further below the others is on lower ground
    clean_slide: float = 0.0005  # a footplant that moves less was put there on purpose, and keeps its height
    max_step_change: float = 0.08  # of the slide in one footplant; the body's travel takes up any more
    max_hip_drop: float = 0.06  # unless the legs cannot reach in any other way
    body_smoothing_seconds: float = 0.15  # of the body's horizontal correction; twice this for the vertical
    release_seconds: float = 0.06  # decay of a correction of the foot's rotation after a contact
    lift_seconds: float = 0.05  # fade-in of the floor that a swinging foot is kept above
    min_rotation: float = 1e-7  # of a quaternion's components; a smaller change is rounding


TUNING = FootLockTuning()
