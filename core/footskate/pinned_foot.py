"""The offsets that keep a foot still during its contacts, while it still rolls from heel to toe."""

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Bools, Floats, norm, runs, smoothstep, unit
from ..math.envelopes import clearance_curve
from ..math.filters import whittaker_smooth
from ..model.contacts import Footplant
from ..model.motion import Motion
from .foot_lock_tuning import TUNING

_PIN_WEIGHT = 1e6  # makes a smoothing spline interpolate


class PinnedFoot(SoleTrack):
    def __init__(self, motion: Motion, index: int) -> None:
        super().__init__(motion, index)
        self._hip = motion.track([Point(self.limb.upper)])[:, 0] / motion.leg_length
        self._ankle = self.positions[:, 0]
        self.rotation_offsets = self._flat_foot_rotations()
        rotation = rotations.to_matrix(rotations.from_vector(self.rotation_offsets))
        self._ankle_to_sole: Floats = (self.positions - self._ankle[:, None]) @ rotation.swapaxes(1, 2)
        # A pinned ankle is still while the heel is down, and otherwise swings about the toe.
        on_heel = self.down[1:, :1] & self.down[:-1, :1]
        self._ankle_velocity: Floats = np.where(on_heel, 0.0, -np.diff(self._ankle_to_sole[:, -1], axis=0))

    def standing_heights(self, plant: Footplant) -> Floats:
        """(points,): the mean height of the pinned heel and toe while down, or NaN for one that never touches."""
        rows = self.rows(plant)
        heights = (self._pinned_ankle(rows)[:, None] + self._ankle_to_sole[rows])[..., 2]
        points = zip(heights.T, self.down[rows].T, strict=True)
        return np.array([height[down].mean() if down.any() else np.nan for height, down in points])

    def ankle_offsets(self, lifts: Floats, ground: Floats, body: Floats) -> Floats:
        """(frames, 3): what to add to the ankle, with each plant raised by `lifts` and the body offset by `body`.

        `ground` (plants, points) gives the heights that heel and toe must stay above, near each plant.
        """
        fps, offsets = self._motion.fps, np.zeros_like(self._ankle)
        spans = [self.rows(plant) for plant in self.plants]
        for rows, lift in zip(spans, lifts, strict=True):
            target = self._pinned_ankle(rows) + np.append(body[rows, :2].mean(axis=0), lift)
            offsets[rows] = target - self._ankle[rows] - body[rows]
            offsets[rows] += self._shift_within_reach(rows, offsets[rows])
        # A swing spreads out a change of step length, but soon returns to its original height.
        offsets[:, :2] = _decay_outside(offsets[:, :2], self.planted, TUNING.swing_seconds * fps)
        offsets[:, 2:] = _decay_outside(offsets[:, 2:], self.planted, TUNING.release_seconds * fps)
        offsets += body

        next_plant = np.searchsorted([rows.start for rows in spans], np.arange(len(offsets)))
        floors = np.minimum(ground[np.maximum(next_plant - 1, 0)], ground[np.minimum(next_plant, len(ground) - 1)])
        penetration = (floors - (self._ankle[:, 2:] + offsets[:, 2:] + self._ankle_to_sole[..., 2])).max(axis=1)
        penetration *= smoothstep(self.seconds_from_plant() / TUNING.lift_seconds)
        offsets[:, 2] += clearance_curve(penetration, self.planted, TUNING.release_seconds * fps)
        return offsets

    def _pinned_ankle(self, rows: slice) -> Floats:
        """(rows, 3): the ankle's path through a plant without slide, at the mean position of the sliding one."""
        path = np.concatenate([np.zeros((1, 3)), np.cumsum(self._ankle_velocity[rows.start : rows.stop - 1], axis=0)])
        return np.asarray(path + (self._ankle[rows] - path).mean(axis=0))

    def _shift_within_reach(self, rows: slice, offsets: Floats) -> Floats:
        """(3,): a small shift of a plant along the step, which evens out the leg's overextension at its two ends."""
        ankle_to_hip = self._hip[rows] - self._ankle[rows]
        distances = np.linspace(-TUNING.max_plant_shift, TUNING.max_plant_shift, 101)
        shifts = np.outer(distances, unit((ankle_to_hip[-1] - ankle_to_hip[0]) * (1, 1, 0)))
        overextension = norm(ankle_to_hip - offsets - shifts[:, None]).max(axis=1) - norm(ankle_to_hip).max()
        return np.asarray(shifts[np.argmin(np.maximum(overextension, 0) + TUNING.plant_shift_cost * np.abs(distances))])

    def _flat_foot_rotations(self) -> Floats:
        """(frames, 3): rotation vectors that keep the foot at its mean orientation while heel and toe are both down."""
        flat, vectors = self.down.all(axis=1) & (self.down.shape[1] > 1), np.zeros_like(self._ankle)
        foot_to_world = Poser(self._motion, [self.limb.foot]).axes([self.limb.foot])[:, 0]
        for first, last in runs(flat):
            axes = foot_to_world[first : last + 1]
            left, _, right = np.linalg.svd(axes.sum(axis=0))
            vectors[first : last + 1] = rotations.between_axes(axes, np.broadcast_to(left @ right, axes.shape))
        return _decay_outside(vectors, flat, TUNING.release_seconds * self._motion.fps)


def _decay_outside(values: Floats, known: Bools, frames: float) -> Floats:
    """Continues `values`, which are 0 where not `known`, smoothly into the gaps, decaying over a few times `frames`."""
    weights = np.where(known, _PIN_WEIGHT * (1 + frames**4), 1.0)
    return np.where(known[:, None], values, whittaker_smooth(values, weights, frames))
