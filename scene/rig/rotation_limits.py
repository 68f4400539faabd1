"""Reads the rotation limits that are set on a pose bone."""

from typing import Any

import numpy as np

from ...core.kinematics.skeleton import Limits
from ...core.math.arrays import as_vector


def read_limits(bone: Any) -> Limits | None:
    """The intersection of the bone's local-space Limit Rotation constraints with its IK limits and locks."""
    low, high = np.full(3, -2 * np.pi), np.full(3, 2 * np.pi)
    limits = [limit for limit in bone.constraints if limit.type == "LIMIT_ROTATION" and limit.enabled]
    limits = [limit for limit in limits if limit.influence == 1 and limit.owner_space == "LOCAL"]
    for index, axis in enumerate("xyz"):
        active = [limit for limit in limits if getattr(limit, f"use_limit_{axis}")]
        ranges = [(getattr(limit, f"min_{axis}"), getattr(limit, f"max_{axis}")) for limit in active]
        if getattr(bone, f"lock_ik_{axis}"):
            ranges.append((0.0, 0.0))
        elif getattr(bone, f"use_ik_limit_{axis}"):
            ranges.append((getattr(bone, f"ik_min_{axis}"), getattr(bone, f"ik_max_{axis}")))
        for minimum, maximum in ranges:
            low[index], high[index] = max(low[index], minimum), min(high[index], maximum)
    bone_order = bone.rotation_mode if len(bone.rotation_mode) == 3 else "XYZ"
    order = next((limit.euler_order for limit in limits if limit.euler_order != "AUTO"), bone_order)
    limited = (low > -2 * np.pi).any() or (high < 2 * np.pi).any()
    return Limits(as_vector(low), as_vector(np.maximum(low, high)), order) if limited else None
