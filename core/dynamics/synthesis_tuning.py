"""The tuning of physical synthesis."""

from dataclasses import dataclass

from ..optimize.augmented_lagrangian import TOLERANCE


@dataclass(frozen=True)
class SynthesisTuning:
    """In problem units. A gain multiplies a residual, and a weight multiplies its square."""

    kinematic_gain: float = 3.0  # of constraints on positions and angles
    force_limit_gain: float = 0.3  # of the user's limits on forces and torques
    accepted_violation: float = 10 * TOLERANCE  # a constraint that is off by more is reported
    sole_radius: float = 0.03  # from a sole's joints to its edge, if its bone has no segment
    min_hinge_alignment: float = 0.7  # cosine between a link's axis and a knee's, for the knee's range to apply
    contact_force_gain: float = 0.1  # a small cost, which spreads the load over the points of a sole
    keyed_gap_share: float = 0.9  # of their keyed distance, to which two segments that overlap there may close
    comfortable_force: float = 2.4  # a person bends the knees to keep the ground's push near this
    backward_lean_gain: float = 3.0  # a trunk that is behind its synergy with the knees costs this much more
    curve_knots: int = 48  # of the spline that a sole slides along
    creep_speed: float = 0.05  # the direction of friction fades out below this sliding speed
    hurdle_margin: float = 0.03  # above and beside a hurdle
    hurdle_falloff: float = 0.12  # width of the Gaussian by which the height to clear drops beside a hurdle
    rate_weight: float = 0.01  # of accelerations, and of the rates at which springs change
    min_smoothness: float = 1e-3  # regularises motion that no other term determines
    default_stiffness: float = 0.5  # of a muscle, in torque a radian
    default_stiffness_weight: float = 0.03  # pulls each muscle's log stiffness toward the default


TUNING = SynthesisTuning()
