"""The offsets that keep a foot still during its contacts, while it still rolls from heel to toe."""

from typing import NamedTuple

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Bools, Floats, edge_means, norm, runs, smoothstep
from ..math.filters import whittaker_smooth
from ..model.contacts import Footplant
from ..model.motion import Motion
from .foot_lock_tuning import TUNING
from .reach_sharing import LegModel, stillness

_PIN_WEIGHT = 1e6  # makes a smoothing spline interpolate


class GroundLevels(NamedTuple):
    lifts: Floats  # (plants,) by how much to raise each of one foot's plants
    heights: Floats  # (plants, points) at which its heel and toe then stand


class PinnedFoot(SoleTrack):
    def __init__(self, motion: Motion, index: int) -> None:
        super().__init__(motion, index)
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

    def plant_slides(self) -> Floats:
        """(plants, 3): how far the foot slides in each."""
        slips = self.slips()
        return np.array([slips[rows.start : rows.stop - 1].sum(axis=0) for rows in map(self.rows, self.plants)])

    def pin_offsets(self, plant: Footplant) -> Floats:
        """(rows, 3): what pinning adds to the ankle's position."""
        rows = self.rows(plant)
        return np.asarray(self._pinned_ankle(rows) - self._ankle[rows])

    def is_clean(self, plant: Footplant) -> bool:
        return bool(np.abs(self.pin_offsets(plant)).max() < TUNING.clean_slide)

    def lowest_pinned(self, plant: Footplant) -> Floats:
        """(points,): the lowest that heel and toe get in a plant, once pinned."""
        rows = self.rows(plant)
        return np.asarray((self._pinned_ankle(rows)[:, None] + self._ankle_to_sole[rows])[..., 2].min(axis=0))

    def leg_model(self, levels: GroundLevels | None, weights: Floats) -> LegModel:
        """The leg as `share_reach` takes it. `weights` (frames,) fade the lock. Without `levels` there is none."""
        limb, motion = self.limb, self._motion
        hip, knee, end = (
            motion.track(list(map(Point, (limb.upper, limb.middle, limb.end)))).swapaxes(0, 1) / motion.leg_length
        )
        rotation = rotations.to_matrix(rotations.from_vector(weights[:, None] * self.rotation_offsets))
        # A person's heel lifts about the toe, and an animal's hock about the paw.
        has_hock = limb.foot != limb.end
        pivot = self._ankle if has_hock else self.positions[:, -1]
        lever = np.einsum("fab,fb->fa", rotation, end - pivot)
        pivot = self._ankle + np.einsum("fab,fb->fa", rotation, pivot - self._ankle)
        hinge = Poser(motion, [limb.middle]).axes_to_world([limb.middle], np.array([limb.hinge or (1.0, 0.0, 0.0)]))[
            :, 0
        ]
        return LegModel(
            hip=hip,
            knee=knee,
            end=end,
            length=norm(knee - hip) + norm(end - knee),
            pivot=pivot,
            lever=lever,
            axis=hinge,
            may_lift=has_hock | (self.planted & ~self.down[:, 0]) | (~self.planted & bool(limb.toe)),
            may_lower=has_hock,
            planted=self.planted,
            slips=edge_means(weights)[:, None] * (self._ankle_velocity - np.diff(self._ankle, axis=0)),
            heights=self._vertical_offsets(levels, weights),
            stillness=stillness(self.positions, motion.fps),
        )

    def _vertical_offsets(self, levels: GroundLevels | None, weights: Floats) -> Floats:
        """(frames,): while planted, what puts the foot on its level. Otherwise the least that keeps it above ground."""
        heights, starts = (
            (self._ankle[:, None] + self._ankle_to_sole)[..., 2],
            [self.rows(p).start for p in self.plants],
        )
        if levels is None:
            return np.where(self.planted, 0.0, heights.min() - heights.min(axis=1))
        next_plant = np.searchsorted(starts, np.arange(len(heights)))
        ground = levels.heights[np.clip([next_plant - 1, next_plant], 0, len(starts) - 1)].min(axis=0)
        depths = (ground - heights).max(axis=1)
        for first, last in runs(~self.planted):
            # A foot that dips this far passes over lower ground, where it never stands.
            if depths[first : last + 1].max() > TUNING.min_stair_height:
                depths[first : last + 1] = -1.0
        # A foot that dips as it leaves a clean plant was keyed so.
        is_clean = np.array([self.is_clean(plant) for plant in self.plants])[np.maximum(next_plant - 1, 0)]
        fade = smoothstep(self.seconds_from_plant() / TUNING.lift_seconds) * ~(is_clean & (not levels.lifts.any()))
        lowest = self.positions[..., 2].min(axis=0) + min(levels.lifts.min(), 0.0)
        offsets = np.maximum(np.where(depths > 0, depths * fade, depths), (lowest - heights).max(axis=1))
        for plant, lift in zip(self.plants, levels.lifts, strict=True):
            offsets[self.rows(plant)] = self.pin_offsets(plant)[:, 2] + lift
        return np.asarray(np.where(self.planted | (offsets > 0), weights * offsets, offsets))

    def _pinned_ankle(self, rows: slice) -> Floats:
        """(rows, 3): the ankle's path through a plant without slide, at the mean position of the sliding one."""
        path = np.concatenate([np.zeros((1, 3)), np.cumsum(self._ankle_velocity[rows.start : rows.stop - 1], axis=0)])
        return np.asarray(path + (self._ankle[rows] - path).mean(axis=0))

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
