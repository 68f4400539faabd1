"""A bone's own limits on its rotation."""

from typing import Any

import numpy as np

from ...core.kinematics.skeleton import Limits
from ...core.math.arrays import as_vector


def read_limits(bone: Any) -> Limits | None:
    """From a pose bone's Limit Rotation constraints in local space, and from its IK limits and locks."""
    order = bone.rotation_mode if len(bone.rotation_mode) == 3 else "XYZ"
    low, high = np.full(3, -2 * np.pi), np.full(3, 2 * np.pi)
    constraints = [
        own
        for own in bone.constraints
        if own.type == "LIMIT_ROTATION" and own.enabled and own.influence == 1 and own.owner_space == "LOCAL"
    ]
    for index, axis in enumerate("xyz"):
        ranges = [
            (getattr(own, f"min_{axis}"), getattr(own, f"max_{axis}"))
            for own in constraints
            if getattr(own, f"use_limit_{axis}")
        ]
        if getattr(bone, f"lock_ik_{axis}"):
            ranges.append((0.0, 0.0))
        elif getattr(bone, f"use_ik_limit_{axis}"):
            ranges.append((getattr(bone, f"ik_min_{axis}"), getattr(bone, f"ik_max_{axis}")))
        for least, most in ranges:
            low[index], high[index] = max(low[index], least), min(high[index], most)
    order = next((own.euler_order for own in constraints if own.euler_order != "AUTO"), order)
    limited = (low > -2 * np.pi).any() or (high < 2 * np.pi).any()
    return Limits(as_vector(low), as_vector(np.maximum(low, high)), order) if limited else None
