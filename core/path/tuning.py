"""The tuning constants of path editing."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class PathTuning:
    """Lengths are in leg lengths, angles in radians, and curvatures in radians a leg length."""

    # Handles and segments
    min_handle_seconds: float = 0.13  # between handles; nobody changes direction twice in less
    plant_margin_seconds: float = 0.02  # a foot bears weight this long before and after it is still
    min_end_dip: float = 0.05  # a contact period at an end of the clip gets a handle if the root dips this far
    min_step: float = 0.15  # a segment in which no foot moves this far is standing
    min_straightness: float = 0.6  # a segment whose chord is a smaller part of its length is shuffling
    min_travel: float = 0.5  # a character that covers less ground has no path
    min_object_travel: float = 0.02  # replaces `min_step` and `min_travel` for a rig without legs
    max_step_ratio: float = 1.55  # a step may grow by this factor, or by `max_step_increase` if that is more
    max_step_increase: float = 0.45
    full_step_seconds: float = 0.4  # a quicker step gets a proportional part of that increase
    spacing_iterations: int = 2000
    # ARAP deformation
    slow_speed: float = 0.4  # leg lengths a second; below this the bending weights rise again
    max_bending_weight: float = 200.0
    similarity_weight: float = 0.01  # of the regulariser that settles a closed path's size
    min_handle_spread: float = 0.05  # of the path's length; handles closer together give no similarity transform
    min_segment_extent: float = 0.2  # a smaller segment is not scaled, which would magnify its wobble
    max_growth: float = 1.5  # of a path's length, over the move that causes it. At twice this it is only sheared
    scale_iterations: int = 6
    max_scale_change: float = 3.0  # factor between a segment's final scale and its scale-free one
    scale_smoothing_seconds: float = 0.08
    leap_weight: float = 1e-3  # how much a leap resists stretching, where the ground's weight is 1
    heading_smoothing_seconds: float = 0.04
    # Overall path and trunk
    min_knot_spacing: float = 0.2  # closer handles would only add wobble to the spline
    max_curvature: float = 3.0  # curvature is meaningless where a path doubles back
    curvature_smoothing_seconds: float = 0.15
    max_lean: float = math.radians(30)
    speed_smoothing_seconds: float = 0.2  # for the lean
    lean_smoothing_seconds: float = 0.1
    pitch_smoothing_seconds: float = 0.08
    push_off_seconds: float = 0.4  # the longest dip before and after a heightened jump
    # Timewarp
    curvature_epsilon: float = 1.0  # equation 14's
    turning_curvature: float = 0.15  # here the power law has half of its full weight
    stride_ratios: tuple[float, float] = (0.3, 3.0)  # the range in which the Froude law was measured
    transition_seconds: float = 0.06  # between the ground's timing and a flight's
    transition_weight: float = 0.1  # of the ground's timing in a segment with a leap, and 1 elsewhere
    max_log_stretch: float = 1.5  # of the time on the ground, to reach a set duration
    duration_iterations: int = 8
    # Foot placement
    key_search_seconds: float = 0.3  # either side of a plant; beyond that the body is on another pass
    min_swing_length: float = 0.06  # plants are merged if the foot moves less between them
    swing_ease_seconds: float = 0.2  # near its plants a swing takes up less of the deformation
    swing_seconds: float = 0.4  # a typical swing
    passing_range: tuple[float, float] = (0.25, 0.75)  # the part of a swing that can have a passing handle
    leg_follow_seconds: tuple[float, float] = (0.45, 0.9)  # time from a plant over which it fades to the girdle
    arm_follow_seconds: tuple[float, float] = (0.0, 0.3)  # the same for an arm
    follow_distances: tuple[float, float] = (1.0, 2.2)  # the same fade by distance from a plant, for any limb
    take_off_seconds: float = 0.06  # a jump's added height fades in on the feet over this time
    max_clearance_loss: float = 0.7  # the fraction of a foot's clearance that a lower jump may take
    climb_stiffness: float = 1500.0  # of the hips' height, where the handles give it
    max_pop: float = 1.0  # planting adds nothing to the knees' peak acceleration, since the new timing may have
    max_hip_drop: float = 0.08  # beyond this, footplants move towards the body
    # Terrain
    support_seconds: float = 0.08  # a foot this close to a plant counts for the height of the hips
    max_foot_tilt: float = math.radians(35)
    min_stair_height: float = 0.08  # a foot planted this far above the floor stands on something
    toe_length: float = 0.06  # beyond the toe joint
    kept_clearance: float = 0.3  # the fraction of a swing's clearance that is kept over the edge of a step
    obstacle_ease_seconds: float = 0.04  # this close to a plant, obstacles count less
    obstacle_arch_seconds: float = 0.15  # the time scale of the arch over an obstacle


TUNING = PathTuning()
