"""`Freedom`: what may give way when a leg cannot reach its target."""

from typing import NamedTuple

import numpy as np

from ..analysis.body_supports import support_weights
from ..math.arrays import Bools, Floats, Ints
from ..model.motion import Motion

HELD = 1e6
"""The stiffness of what does not move at all."""

STIFF = 600.0
"""The stiffness of what moves only where the legs cannot reach in any other way."""

VERTICAL_ONLY = np.array([HELD, HELD, 1.0])


class Freedom(NamedTuple):
    frames: Bools  # (frames,): nothing changes where this is false
    hip_stiffness: Floats  # (frames, 3): scales the cost of moving the hips along each axis
    max_hip_drop: Floats  # (frames,), in leg lengths; exceeded only before a foot would slide
    plant_stiffness: float  # the cost of moving a whole footplant along the ground, from 0 to `HELD`
    source: Motion
    max_pop: float = 1.25  # a knee may accelerate this many times as much as it ever does in `source`

    @staticmethod
    def of(motion: Motion, frames: Bools | None = None, hip_stiffness: Floats | float = 1.0) -> "Freedom":
        """The footplants stay, and the hips may move on some `frames`, or on all."""
        count = len(motion)
        frames = np.ones(count, bool) if frames is None else frames
        return Freedom(frames, np.broadcast_to(hip_stiffness, (count, 3)), np.ones(count), HELD, motion)

    def at_rows(self, rows: slice | Ints) -> "Freedom":
        return self._replace(
            frames=self.frames[rows], hip_stiffness=self.hip_stiffness[rows], max_hip_drop=self.max_hip_drop[rows]
        )


def supported_hips(motion: Motion) -> Floats:
    """(frames, 1): a `hip_stiffness` that is `STIFF` while a knee, the seat or the back bears weight."""
    return np.asarray(STIFF ** support_weights(motion)[:, [motion.character.root]])
