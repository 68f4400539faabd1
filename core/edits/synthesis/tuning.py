"""Limits and defaults for setting up a synthesis."""

from dataclasses import dataclass
from math import radians


@dataclass(frozen=True)
class SynthesisEditTuning:
    min_frames: int = 5
    max_unknowns: int = 20_000  # frames times degrees of freedom
    joint_margin: float = radians(85)  # how far a joint may rotate beyond its keyed range
    spine_margin: float = radians(15)  # the same, for a joint of the trunk
    end_pose_tolerance: float = 5e-3  # of the body's size; a larger miss of the last pose gives a warning
    min_travel: float = 0.02  # leg lengths; shorter travel does not decide the plane of motion
    splice_seconds: float = 0.08  # in which a difference of velocity at the end of a gap dies away
    velocity_weight: float = 3000.0  # of the poses that give a gap's velocities, which a capture has only roughly
    contact_heights: tuple[float, float] = (0.04, -0.08)  # leg lengths above standing, at take-off and at landing
    toe_landing: float = 0.13  # seconds for which a foot that lands may be on its toes
    toe_push: float = 0.2  # and one that pushes off
    toe_release: float = 0.12  # seconds in which a toe straightens once it is off the ground
    flight_seconds: float = 0.4  # of the default jump
    takeoff_fraction: float = 0.45  # the share of that jump's ground time that comes before the flight


TUNING = SynthesisEditTuning()
