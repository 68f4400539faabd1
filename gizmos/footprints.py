"""Where footprints lie."""

from functools import lru_cache

import numpy as np
from mathutils import Matrix, Vector

from ..core.kinematics.skeleton import Point
from ..core.model.contacts import Footplant
from ..core.model.motion import Motion


@lru_cache(maxsize=2)
def footprints(motion: Motion, plants: tuple[Footplant, ...]) -> list[Matrix]:
    """The sole shape to world space, for each plant."""
    if not plants:
        return []
    anatomy = motion.anatomy
    points = [point for limb in anatomy.limbs for point in (Point(limb.foot), limb.toe or Point(limb.foot))]
    soles = motion.track(points, np.array([motion.row(plant.middle) for plant in plants]))
    transforms = []
    for plant, all_soles in zip(plants, soles.reshape(len(plants), -1, 2, 3), strict=True):
        heel, toe = (Vector(point) for point in all_soles[plant.limb])
        along = toe - heel
        size = max(along.length * 0.9, 0.1 * anatomy.leg_length)
        turn = Matrix.Rotation(np.arctan2(-along.x, along.y), 4, "Z")
        height = min(heel.z, toe.z) - anatomy.floor + anatomy.ground
        transforms.append(Matrix.Translation((heel.x, heel.y, height)) @ turn @ Matrix.Scale(size, 4))
    return transforms
