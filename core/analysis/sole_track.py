"""One foot's heel and toe over a clip: where they are, when they are down, and how they slip."""

import numpy as np

from ..math.arrays import Bools, Floats, edge_means
from ..model.contacts import Footplant
from ..model.motion import Motion
from .support import contact_flags


class SoleTrack:
    """Lengths are in leg lengths. The foot's pivot is its toe while that is down, and otherwise its heel."""

    def __init__(self, motion: Motion, index: int) -> None:
        self._motion, self.index, self.limb = motion, index, motion.character.limbs[index]
        self.plants = [plant for plant in motion.footplants if plant.limb == index]
        self.positions: Floats = motion.track(list(self.limb.sole.values())) / motion.leg_length
        self.down: Bools = contact_flags(motion)[:, index, : len(self.limb.sole)] > 0  # (frames, points)
        self.planted: Bools = np.asarray(self.down.any(axis=1))

    def rows(self, plant: Footplant) -> slice:
        return self._motion.rows(plant.start, plant.end)

    def slips(self) -> Floats:
        """(frames - 1, 3): the pivot's movement from each frame to the next. It is meaningless in the air."""
        return self._at_pivot(np.diff(self.positions, axis=0))

    def pivots(self) -> Floats:
        """(frames - 1, 3): the pivot's position midway between frames."""
        return self._at_pivot(edge_means(self.positions))

    def seconds_from_plant(self) -> Floats:
        from scipy.ndimage import distance_transform_edt

        return np.asarray(distance_transform_edt(~self.planted)) / self._motion.fps

    def _at_pivot(self, values: Floats) -> Floats:
        return np.where(self.down[1:, -1:] & self.down[:-1, -1:], values[:, -1], values[:, 0])
