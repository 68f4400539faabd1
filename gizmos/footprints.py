"""The placement of footprints on the ground."""

from functools import lru_cache

import numpy as np
from mathutils import Matrix, Vector

from ..core.kinematics.skeleton import Point
from ..core.math.arrays import norm
from ..core.model.contacts import Footplant
from ..core.model.motion import Motion

_MAX_FOOTPRINTS = 32
_MIN_TREADMILL_SLIDE = 0.1  # leg lengths in one contact


def shown_footprints(motion: Motion, frame: int) -> list[tuple[Footplant, Matrix]]:
    """Those nearest in time. In a clip in place the ground moves, so there is one under each foot that is down."""
    if _is_in_place(motion):
        plants = tuple(plant for plant in motion.footplants if plant.covers(frame))
        return list(zip(plants, footprints_to_world(motion, plants, frame), strict=True))
    nearest = sorted(motion.footplants, key=lambda plant: abs(plant.middle - frame))[:_MAX_FOOTPRINTS]
    plants = tuple(sorted(nearest, key=lambda plant: (plant.start, plant.limb)))
    return list(zip(plants, footprints_to_world(motion, plants), strict=True))


@lru_cache(maxsize=2)
def _is_in_place(motion: Motion) -> bool:
    """Whether planted feet travel further than the body. It reads only a few contacts, since every draft asks it."""
    slides = []
    for contact in sorted(motion.contacts[:_MAX_FOOTPRINTS], key=lambda contact: contact.start - contact.end)[:3]:
        sole, rows = motion.character.limbs[contact.limb].sole[contact.part], np.array([contact.start, contact.end])
        start, end = motion.track([sole, Point(motion.character.root)], rows - motion.first_frame)
        slide, travel = norm(end - start) / motion.leg_length
        slides.append(slide if slide > travel else 0.0)
    return bool(slides) and bool(np.median(slides) > _MIN_TREADMILL_SLIDE)


@lru_cache(maxsize=2)
def footprints_to_world(motion: Motion, plants: tuple[Footplant, ...], frame: int | None = None) -> list[Matrix]:
    """For each plant, the transform from the "sole" outline to world space, on `frame` or at the plant's middle."""
    if not plants:
        return []
    character = motion.character
    points = [point for limb in character.limbs for point in (Point(limb.foot), limb.toe or Point(limb.foot))]
    soles = motion.track(points, np.array([motion.row(plant.middle if frame is None else frame) for plant in plants]))
    transforms = []
    for plant, soles_by_limb in zip(plants, soles.reshape(len(plants), -1, 2, 3), strict=True):
        heel, toe = (Vector(point) for point in soles_by_limb[plant.limb])
        heel_to_toe = toe - heel
        size = max(heel_to_toe.length * 0.9, 0.1 * motion.leg_length)
        heading = Matrix.Rotation(np.arctan2(-heel_to_toe.x, heel_to_toe.y), 4, "Z")
        height = min(heel.z, toe.z) - motion.floor + motion.ground
        transforms.append(Matrix.Translation((heel.x, heel.y, height)) @ heading @ Matrix.Scale(size, 4))
    return transforms
