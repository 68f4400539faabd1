"""Thresholds for converting constraints to solver goals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ConstraintsEditTuning:
    """Lengths are in leg lengths, and speeds in leg lengths a second."""

    approach_height: float = 0.06  # above a prop's surface, from which a palm closes in
    draft_tolerance: float = 2e-2  # for a goal to count as met; loose, so that markers do not flicker red in a drag
    body_range: float = 20.0  # the trunk is this many times stiffer near a Body of 0, and as much softer at 1
    max_distance: float = 8.0  # no body spans more, and a larger residual would swamp the other goals
    footplant_search_seconds: float = 0.15  # a frame this close to a footplant still selects it
    max_sole_sink: float = 0.04  # a foot may be as deep in a region as the clip has it in the ground, up to this
    obstacle_ceiling: float = 1.0  # parts of a mesh higher than this above the ground are passed under
    obstacle_radius: float = 0.7  # steps this close to an obstacle may have to change
    path_smoothing_seconds: float = 0.15  # for measuring the speed of a point that goes along a curve
    path_min_speed: float = 0.3  # keeps that point moving along the curve where it was still
    reach_margin: float = 0.12  # the share of the move that was made by which a missed goal is brought further back
    sole_margin: float = 0.05  # how far a foot's support extends beyond its joints
    striding_speed: float = 0.25  # a centre of mass or foot this fast is striding, not standing
    striding_smoothing_seconds: float = 0.2  # for measuring that speed


TUNING = ConstraintsEditTuning()
