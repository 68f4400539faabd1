"""The offsets that keep a foot still during its contacts, while it still rolls from heel to toe."""

from typing import NamedTuple

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import TINY, Floats, edge_means, interpolate, norm, runs, smoothstep
from ..model.contacts import Footplant
from ..model.foot_points import foot_points
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .firmness import contact_firmness
from .foot_lock_tuning import TUNING


class GroundLevels(NamedTuple):
    lifts: Floats  # (plants,) by how much to raise each of one foot's plants
    heights: Floats  # (plants, points) at which its heel and toe then stand


class PinnedFoot(SoleTrack):
    """`margin` is as for `contact_firmness`. A plant keeps what slide it must, to be pinned within `max_pin`."""

    def __init__(self, motion: Motion, index: int, margin: int = 0, max_pin: float = np.inf) -> None:
        super().__init__(motion, index)
        self._ankle, self._firmness = self.positions[:, 0], contact_firmness(motion, self, margin)
        self._rotation_offsets = self._flat_foot_rotations()
        rotation = rotations.to_matrix(rotations.from_vector(self._rotation_offsets))
        self._sole: Floats = self._ankle[:, None] + (self.positions - self._ankle[:, None]) @ rotation.swapaxes(1, 2)
        # The foot pivots on whichever of heel and toe is the firmer.
        steps, on_heel, on_toe = np.diff(self._sole, axis=0), self._firmness[:, :1], self._firmness[:, -1:]
        on_toe = on_toe * (on_toe >= on_heel)
        self.slides: Floats = on_toe * steps[:, -1] + (1 - on_toe) * on_heel * steps[:, 0]  # (frames - 1, 3)
        self._pins = -np.cumsum(np.insert(self.slides, 0, 0, axis=0), axis=0)
        for rows in map(self.rows, self.plants):
            self._pins[rows] -= self._pins[rows].mean(axis=0)
            fraction = min(max_pin / (norm(self._pins[rows]).max() + TINY), 1.0)
            self._pins[rows] *= fraction
            self.slides[rows.start : rows.stop - 1] *= fraction

    def standing_heights(self, plant: Footplant) -> Floats:
        """(points,): the mean height of the pinned heel and toe while down, or NaN for one that never touches."""
        rows = self.rows(plant)
        heights = (self._sole[rows] + self._pins[rows, None])[..., 2]
        points = zip(heights.T, self.down[rows].T, strict=True)
        return np.array([height[down].mean() if down.any() else np.nan for height, down in points])

    def plant_slides(self) -> Floats:
        """(plants, 3): how far the foot slides in each."""
        return np.array([self.slides[rows.start : rows.stop - 1].sum(axis=0) for rows in map(self.rows, self.plants)])

    def pin_offsets(self, plant: Footplant) -> Floats:
        """(rows, 3): what pinning adds to the ankle's position."""
        return self._pins[self.rows(plant)]

    def is_clean(self, plant: Footplant) -> bool:
        return bool(np.abs(self.pin_offsets(plant)).max() < TUNING.clean_slide)

    def lowest_pinned(self, plant: Footplant) -> Floats:
        """(points,): the lowest that heel and toe get in a plant, once pinned."""
        rows = self.rows(plant)
        return np.asarray((self._sole[rows] + self._pins[rows, None])[..., 2].min(axis=0))

    def target(self, levels: GroundLevels | None, weights: Floats, body_offsets: Floats) -> FootTarget:
        """`weights` (frames,) fade the lock. Without `levels` there is none. The body is moved by `body_offsets`."""
        motion = self._motion
        points = motion.track(foot_points(motion.skeleton, self.limb)) / motion.leg_length
        rotation = rotations.to_matrix(rotations.from_vector(weights[:, None] * self._rotation_offsets))
        turned = (points - points[:, :1]) @ rotation.swapaxes(1, 2)
        offsets = -np.cumsum(np.insert(edge_means(weights)[:, None] * self.slides, 0, 0, axis=0), axis=0) - body_offsets
        for rows in map(self.rows, self.plants):
            offsets[rows] -= offsets[rows].mean(axis=0)
        offsets[:, 2] = self._vertical_offsets(levels, weights) - body_offsets[:, 2]
        return FootTarget(
            limb=self.limb,
            positions=turned + (self._ankle + body_offsets)[:, None],
            planted=self.planted,
            heel_down=self.down[:, 0],
            weight=np.ones(len(motion)),
            clearance=-offsets[:, 2],
            pin_offsets=np.where(self.planted[:, None], offsets, -body_offsets),
        )

    def _vertical_offsets(self, levels: GroundLevels | None, weights: Floats) -> Floats:
        """(frames,): while planted, what puts the foot on its level. Otherwise the least that keeps it above ground."""
        heights, starts = self._sole[..., 2], [self.rows(plant).start for plant in self.plants]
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

    def _flat_foot_rotations(self) -> Floats:
        """(frames, 3): rotation vectors that stop the foot turning while heel and toe are both pinned."""
        flat, vectors = self._firmness.prod(axis=1) * (self.down.shape[1] > 1), np.zeros_like(self._ankle)
        foot_to_world = Poser(self._motion, [self.limb.foot]).axes([self.limb.foot])[:, 0]
        is_known = np.zeros(len(vectors), bool)
        for rows in map(self.rows, self.plants):
            if len(edges := rows.start + np.flatnonzero(flat[rows.start : rows.stop - 1])):
                first, last = edges[0], edges[-1] + 1
                # Each frame is turned to the mean orientation, less the turns that are not pinned.
                axes = foot_to_world[first : last + 1]
                left, _, right = np.linalg.svd(axes.sum(axis=0))
                to_mean = rotations.between_axes(axes, np.broadcast_to(left @ right, axes.shape))
                kept = np.cumsum(np.insert((1 - flat[first:last, None]) * np.diff(to_mean, axis=0), 0, 0, 0), axis=0)
                vectors[first : last + 1], is_known[first : last + 1] = to_mean - kept + kept.mean(axis=0), True
        # Elsewhere the offset changes only as the foot moves anyway, and dies away over a short distance.
        known = np.flatnonzero(is_known)
        if not len(known):
            return vectors
        travel = np.cumsum(np.insert(norm(np.diff(self.positions, axis=0)).max(axis=1) + TINY, 0, 0))
        following = np.searchsorted(known, np.arange(len(travel)))
        nearest = known[np.clip([following - 1, following], 0, len(known) - 1)]
        fade = 1 - smoothstep(np.abs(travel - travel[nearest]).min(axis=0) / TUNING.release_distance)
        return fade[:, None] * interpolate(travel, travel[known], vectors[known])
