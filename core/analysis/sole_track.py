"""How a planted foot slips."""

import numpy as np

from ..math.arrays import Bools, Floats, edge_means
from ..model.contacts import Contact, Footplant
from ..model.motion import Motion
from .support import contact_flags


class SoleTrack:
    """The path of one foot's heel and toe, in leg lengths, and when each is down."""

    def __init__(self, motion: Motion, index: int) -> None:
        self._motion, self.index, self.limb = motion, index, motion.anatomy.limbs[index]
        self.plants = [plant for plant in motion.footplants if plant.limb == index]
        self.soles: Floats = motion.track(list(self.limb.sole.values())) / motion.anatomy.leg_length
        self.down: Bools = contact_flags(motion)[:, index, : len(self.limb.sole)] > 0
        self.planted: Bools = np.asarray(self.down.any(axis=1))

    def rows(self, plant: Footplant | Contact) -> slice:
        return self._motion.rows(plant.start, plant.end)

    def slips(self) -> Floats:
        """(frames - 1, 3): how far it slides on each step. It means nothing in the air."""
        return self._of_pivot(np.diff(self.soles, axis=0))

    def pivots(self) -> Floats:
        """(frames - 1, 3): where the point is whose slip that is."""
        return self._of_pivot(edge_means(self.soles))

    def seconds_up(self) -> Floats:
        from scipy.ndimage import distance_transform_edt

        return np.asarray(distance_transform_edt(~self.planted)) / self._motion.fps

    def _of_pivot(self, values: Floats) -> Floats:
        return np.where(self.down[1:, -1:] & self.down[:-1, -1:], values[:, -1], values[:, 0])
