"""The placement of footprints on the ground."""

from functools import lru_cache

import numpy as np
from mathutils import Matrix, Vector

from ..core.kinematics.skeleton import Point
from ..core.model.contacts import Footplant
from ..core.model.motion import Motion


@lru_cache(maxsize=2)
def footprints_to_world(motion: Motion, plants: tuple[Footplant, ...]) -> list[Matrix]:
    """For each plant, the transform from the "sole" outline to world space, at the plant's middle frame."""
    if not plants:
        return []
    character = motion.character
    points = [point for limb in character.limbs for point in (Point(limb.foot), limb.toe or Point(limb.foot))]
    soles = motion.track(points, np.array([motion.row(plant.middle) for plant in plants]))
    transforms = []
    for plant, soles_by_limb in zip(plants, soles.reshape(len(plants), -1, 2, 3), strict=True):
        heel, toe = (Vector(point) for point in soles_by_limb[plant.limb])
        heel_to_toe = toe - heel
        size = max(heel_to_toe.length * 0.9, 0.1 * motion.leg_length)
        heading = Matrix.Rotation(np.arctan2(-heel_to_toe.x, heel_to_toe.y), 4, "Z")
        height = min(heel.z, toe.z) - motion.floor + motion.ground
        transforms.append(Matrix.Translation((heel.x, heel.y, height)) @ heading @ Matrix.Scale(size, 4))
    return transforms
