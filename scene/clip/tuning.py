"""Tuning of the probing and fitting of control rigs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ControlRigTuning:
    """Errors are distances of body joints from their targets, in leg lengths."""

    probe_rotation: tuple[float, ...] = (0.04, 0.05, -0.03)  # a rotation vector, in radians
    # In body sizes. A straight limb cannot follow its target outwards, and a pole does nothing in its limb's plane.
    probe_translations: tuple[tuple[float, ...], ...] = (
        (0.006, -0.005, 0.0062),
        (-0.006, 0.005, -0.0062),
        (0.0073, 0.0065, -0.0018),
    )
    max_iterations: int = 8  # for each set of controls
    trunk_iterations: int = 2  # after these the trunk is as near as it will get, and the limbs make up the rest
    min_iterations: int = 4  # before a fit may count as stalled
    stall_ratio: float = 0.8  # a fit has stalled when an iteration leaves more than this fraction of the error
    converged_error: float = 1e-4  # below this, iteration stops
    max_error: float = 1e-3  # beyond this, more controls are tried, and then the user is warned
    switch_tolerance: float = 0.02  # an IK/FK switch that is further from a whole number blends two set-ups
    other_joint_weight: float = 0.01  # for joints that are not root, sole or goal; enough to catch a flipped limb


TUNING = ControlRigTuning()
