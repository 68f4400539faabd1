"""The tuning constants of dynamic timewarping. Its pose features also serve to find cuts and cycles."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimewarpTuning:
    """A mismatch is a mean squared distance between features, relative to the clip's variance."""

    # Features
    pose_smoothing_seconds: float = 1 / 60  # twice this for contacts
    velocity_seconds: float = 0.12  # a velocity counts as the distance that it covers in this time
    contact_weight: float = 0.15  # a foot planted in only one clip counts as this many leg lengths
    shape_smoothing_seconds: float = 1 / 30
    # The DTW grid
    stretch_cost: float = 1e-3  # penalty for a non-diagonal move, times the variance; breaks ties in a still clip
    cells_per_frame: int = 1000  # longer clips are subsampled, so that the cost grows linearly with their length
    min_fps: float = 15.0  # the limit of that subsampling
    max_cells: float = 1.1e8  # a byte each; this overrides `min_fps`
    # Matching within the other clip
    same_motion_mismatch: float = 0.01  # an end-to-end match this good is accepted at once
    end_to_end_preference: float = 1.5  # a match with open ends has to be this many times better
    max_cycle_mismatch: float = 0.25  # a worse cycle is not repeated
    cycle_transition_seconds: float = 0.2  # either side of the seam between repeats
    # Refinement
    iterations: int = 3
    damping: float = 0.02  # of the mean Hessian
    smoothing_seconds: tuple[float, float] = (0.05, 0.15)  # of the warp, for alike and for unlike clips
    smoothing_mismatches: tuple[float, float] = (0.03, 0.2)  # at which clips count as alike and as unlike
    min_smoothing_frames: float = 1.5
    pace_range: tuple[float, float] = (0.25, 4.0)  # rows of the other clip for each row of this one


TUNING = TimewarpTuning()
