"""Frozen. How a foot slips, and the offsets that keep it still while it rolls from heel to toe."""

import numpy as np

from ...analysis.support import contact_flags
from ...kinematics.poser import Poser
from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import Bools, Floats, norm, runs, smoothstep, unit
from ...math.envelopes import clearance_curve
from ...math.filters import whittaker_smooth
from ...model.motion import Motion

_RELEASE_SECONDS = 0.06  # decay of a correction of height or rotation after a contact
_SWING_SECONDS = 0.25  # decay of a horizontal correction
_LIFT_SECONDS = 0.05  # fade-in of the lift that keeps a swinging foot above the ground
_MAX_PLANT_SHIFT = 0.1  # leg lengths along the step, to avoid overextending the leg
_PLANT_SHIFT_COST = 0.15  # of shifting, relative to the same length of overextension
_PIN_WEIGHT = 1e6  # makes a smoothing spline interpolate


class Version1Foot:
    """One foot with at least one footplant. Lengths are in leg lengths."""

    def __init__(self, motion: Motion, index: int) -> None:
        from scipy.ndimage import distance_transform_edt

        self._motion, self.index, self.limb = motion, index, motion.character.limbs[index]
        self.spans = [motion.rows(plant.start, plant.end) for plant in motion.footplants if plant.limb == index]
        self.positions: Floats = motion.track(list(self.limb.sole.values())) / motion.leg_length
        self.down: Bools = contact_flags(motion)[:, index, : len(self.limb.sole)] > 0  # (frames, points)
        self.planted: Bools = np.asarray(self.down.any(axis=1))
        self.seconds_from_plant: Floats = np.asarray(distance_transform_edt(~self.planted)) / motion.fps
        self.slips = self.at_pivot(np.diff(self.positions, axis=0))

        self._hip = motion.track([Point(self.limb.upper)])[:, 0] / motion.leg_length
        self._ankle = self.positions[:, 0]
        self.rotation_offsets = self._flat_foot_rotations()
        rotation = rotations.to_matrix(rotations.from_vector(self.rotation_offsets))
        self._ankle_to_sole: Floats = (self.positions - self._ankle[:, None]) @ rotation.swapaxes(1, 2)
        # A pinned ankle is still while the heel is down, and otherwise swings about the toe.
        on_heel = self.down[1:, :1] & self.down[:-1, :1]
        self._ankle_velocity: Floats = np.where(on_heel, 0.0, -np.diff(self._ankle_to_sole[:, -1], axis=0))

    def at_pivot(self, values: Floats) -> Floats:
        """Of `values` (frames - 1, points, 3), the toe's while it is down, and otherwise the heel's."""
        return np.where(self.down[1:, -1:] & self.down[:-1, -1:], values[:, -1], values[:, 0])

    def standing_heights(self, rows: slice) -> Floats:
        """(points,): the mean height of the pinned heel and toe in a plant, or NaN for one that never touches."""
        heights = (self._pinned_ankle(rows)[:, None] + self._ankle_to_sole[rows])[..., 2]
        points = zip(heights.T, self.down[rows].T, strict=True)
        return np.array([height[down].mean() if down.any() else np.nan for height, down in points])

    def ankle_offsets(self, lifts: Floats, ground: Floats, body: Floats) -> Floats:
        """(frames, 3): what to add to the ankle, with each plant raised by `lifts` and the body offset by `body`.

        `ground` (plants, points) gives the heights that heel and toe must stay above, near each plant.
        """
        fps, offsets = self._motion.fps, np.zeros_like(self._ankle)
        for rows, lift in zip(self.spans, lifts, strict=True):
            target = self._pinned_ankle(rows) + np.append(body[rows, :2].mean(axis=0), lift)
            offsets[rows] = target - self._ankle[rows] - body[rows]
            offsets[rows] += self._shift_within_reach(rows, offsets[rows])
        # A swing spreads out a change of step length, but soon returns to its original height.
        offsets[:, :2] = _decay_outside(offsets[:, :2], self.planted, _SWING_SECONDS * fps)
        offsets[:, 2:] = _decay_outside(offsets[:, 2:], self.planted, _RELEASE_SECONDS * fps)
        offsets += body

        next_plant = np.searchsorted([rows.start for rows in self.spans], np.arange(len(offsets)))
        floors = np.minimum(ground[np.maximum(next_plant - 1, 0)], ground[np.minimum(next_plant, len(ground) - 1)])
        penetration = (floors - (self._ankle[:, 2:] + offsets[:, 2:] + self._ankle_to_sole[..., 2])).max(axis=1)
        penetration *= smoothstep(self.seconds_from_plant / _LIFT_SECONDS)
        offsets[:, 2] += clearance_curve(penetration, self.planted, _RELEASE_SECONDS * fps)
        return offsets

    def _pinned_ankle(self, rows: slice) -> Floats:
        """(rows, 3): the ankle's path through a plant without slide, at the mean position of the sliding one."""
        path = np.concatenate([np.zeros((1, 3)), np.cumsum(self._ankle_velocity[rows.start : rows.stop - 1], axis=0)])
        return np.asarray(path + (self._ankle[rows] - path).mean(axis=0))

    def _shift_within_reach(self, rows: slice, offsets: Floats) -> Floats:
        """(3,): a small shift of a plant along the step, which evens out the leg's overextension at its two ends."""
        ankle_to_hip = self._hip[rows] - self._ankle[rows]
        distances = np.linspace(-_MAX_PLANT_SHIFT, _MAX_PLANT_SHIFT, 101)
        shifts = np.outer(distances, unit((ankle_to_hip[-1] - ankle_to_hip[0]) * (1, 1, 0)))
        overextension = norm(ankle_to_hip - offsets - shifts[:, None]).max(axis=1) - norm(ankle_to_hip).max()
        return np.asarray(shifts[np.argmin(np.maximum(overextension, 0) + _PLANT_SHIFT_COST * np.abs(distances))])

    def _flat_foot_rotations(self) -> Floats:
        """(frames, 3): rotation vectors that keep the foot at its mean orientation while heel and toe are both down."""
        flat, vectors = self.down.all(axis=1) & (self.down.shape[1] > 1), np.zeros_like(self._ankle)
        foot_to_world = Poser(self._motion, [self.limb.foot]).axes([self.limb.foot])[:, 0]
        for first, last in runs(flat):
            axes = foot_to_world[first : last + 1]
            left, _, right = np.linalg.svd(axes.sum(axis=0))
            vectors[first : last + 1] = rotations.between_axes(axes, np.broadcast_to(left @ right, axes.shape))
        return _decay_outside(vectors, flat, _RELEASE_SECONDS * self._motion.fps)


def _decay_outside(values: Floats, known: Bools, frames: float) -> Floats:
    """Continues `values`, which are 0 where not `known`, smoothly into the gaps, decaying over a few times `frames`."""
    weights = np.where(known, _PIN_WEIGHT * (1 + frames**4), 1.0)
    return np.where(known[:, None], values, whittaker_smooth(values, weights, frames))


def planted_feet(motion: Motion) -> list[Version1Foot]:
    limbs = sorted({contact.limb for contact in motion.contacts})
    return [Version1Foot(motion, index) for index in limbs if motion.character.limbs[index].is_leg]
