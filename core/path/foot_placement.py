"""The end effectors' horizontal paths (section 3.3).

Each plant moves rigidly with its associated key, the frame on which the body is nearest to it. Each swing is deformed
to join its plants, with an extra handle where it passes the other foot.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.support import clearance
from ..kinematics.skeleton import Point
from ..math.arrays import (
    Complexes,
    Floats,
    Ints,
    cross,
    distance_to_spans,
    ease_between,
    from_plane,
    norm,
    smoothstep,
    to_plane,
)
from ..model.foot_points import foot_points
from .root_path import RootPath
from .tuning import TUNING


class DeformedGirdle(NamedTuple):
    """The new path of the joint that a limb hangs from: the pelvis or the shoulders."""

    positions: Floats  # (frames, 3)
    heading: Floats  # (frames,): the change of heading, in radians


class DeformedFoot(NamedTuple):
    xy: Complexes  # (frames,): the ankle
    soles: Complexes  # (frames, points)
    heading: Floats  # (frames,): the change of heading, in radians


class FootPath:
    """One limb's steps in the source clip. `girdle` is the joint whose path the limb follows.

    `stops` (stops, 2) has the first and last row of each footplant, and of each end of the clip that is in a swing.
    """

    def __init__(self, path: RootPath, index: int, girdle: int) -> None:
        motion = path.motion
        self._fps, self.limb, self.girdle = path.fps, motion.character.limbs[index], girdle
        tracks = motion.track([Point(girdle), Point(self.limb.end), *self.limb.sole.values()]) / path.leg_length
        self._girdle_positions, self.ankle, self.soles = tracks[:, 0], tracks[:, 1], tracks[:, 2:]
        self.index, self.points = index, motion.track(foot_points(motion.skeleton, self.limb)) / path.leg_length
        self.clearance = clearance(motion, index)

        footplants = [plant for plant in motion.footplants if plant.limb == index]
        plants = self._merge_pivots([(motion.row(plant.start), motion.row(plant.end)) for plant in footplants])
        last = len(motion) - 1
        self.stops: Ints = np.array([*[(0, 0)] * (plants[0][0] > 0), *plants, *[(last, last)] * (plants[-1][1] < last)])
        self.is_plant = np.array([tuple(stop) in plants for stop in self.stops])
        self.keys = np.where(self.is_plant, [self._associated_key(*stop) for stop in self.stops], self.stops[:, 0])
        self.seconds_from_plant = seconds = distance_to_spans(np.array(plants), np.arange(len(motion))) / path.fps
        self.follow_weights = self._follow_weights(np.array(plants))

        # As in equation 4, each edge of a swing takes up the deformation in proportion to its length.
        ease = smoothstep(np.maximum(seconds[1:], seconds[:-1]) / TUNING.swing_ease_seconds)
        self._progress = np.concatenate([[0.0], np.cumsum((norm(np.diff(self.ankle, axis=0)) + 1e-9) * ease)])

    def between_stops(self, values: Floats) -> Floats:
        """(frames, ...) from `values` (stops, ...): constant during each stop, and eased from one to the next."""
        if not values.any():
            return np.zeros((len(self.ankle), *values.shape[1:]))
        return ease_between(np.arange(len(self.ankle)), self.stops, self._limit_ends(values))

    def deform(self, girdle: DeformedGirdle, lean: Floats, passing_handles: list[tuple[int, int]]) -> DeformedFoot:
        """The foot's new path, on the source's frames. `lean` is (frames, 3) rotation vectors."""

        def move_with_girdle(rows: Ints, keys: Ints) -> Complexes:
            """The ankle at `rows`, moved rigidly as the girdle is at `keys`. To lean, the foot moves outward."""
            offsets = self.ankle[rows] - self._girdle_positions[keys]
            rotated = to_plane(offsets) * np.exp(1j * girdle.heading[keys])
            outward = to_plane(cross(lean[keys], from_plane(rotated, offsets[..., 2])))
            return np.asarray(to_plane(girdle.positions[keys]) + rotated + outward)

        heading = self.between_stops(girdle.heading[self.keys])
        heading = heading + self.follow_weights * (girdle.heading - heading)
        edges = np.diff(to_plane(self.ankle)) * np.exp(0.5j * (heading[1:] + heading[:-1]))
        xy, starts = np.concatenate([[0], np.cumsum(edges)]), self.stops[:, 0]
        gaps = move_with_girdle(starts, self.keys) - xy[starts]
        xy += np.interp(self._progress, self._progress[starts], self._limit_ends(gaps))
        rows, keys = np.array(passing_handles, int).reshape(-1, 2).T
        for row, target in zip(rows, move_with_girdle(rows, keys), strict=True):
            stop = np.searchsorted(starts, row)
            swing = slice(self.stops[stop - 1, 1], starts[stop] + 1)
            fractions = self._swing_fractions(swing)
            arch = fractions * (1 - fractions)
            xy[swing] += (target - xy[row]) * arch / arch[row - swing.start]
        if self.follow_weights.any():
            xy += self.follow_weights * (move_with_girdle(np.arange(len(xy)), np.arange(len(xy))) - xy)
        soles = xy[:, None] + to_plane(self.soles - self.ankle[:, None]) * np.exp(1j * heading)[:, None]
        return DeformedFoot(xy, soles, heading)

    def passing_handles(self, other: "FootPath") -> list[tuple[int, int]]:
        """Each row on which this foot swings past a plant of the `other`, with that plant's associated key."""
        found, (earliest, latest) = [], TUNING.passing_range
        for (_, lift_off), (landing, _) in pairwise(self.stops):
            swing = slice(lift_off, landing + 1)
            nearest = int(np.argmin(np.abs(to_plane(self.ankle[swing] - other.ankle[swing]))))
            row, midway = lift_off + nearest, earliest < self._swing_fractions(swing)[nearest] < latest
            long_enough = landing - lift_off > TUNING.swing_seconds / 2 * self._fps
            if midway and long_enough and not other.seconds_from_plant[row]:
                found.append((row, int(other.keys[np.searchsorted(other.stops[:, 1], row)])))
        return found

    def _associated_key(self, first: int, last: int) -> int:
        """The row, in or near a plant, on which the girdle is horizontally nearest to the foot."""
        margin = round(TUNING.key_search_seconds * self._fps)
        start = max(first - margin, 0)
        foot = to_plane(self.soles[(first + last) // 2]).mean()
        return start + int(np.argmin(np.abs(to_plane(self._girdle_positions[start : last + margin + 1]) - foot)))

    def _merge_pivots(self, plants: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Merge plants between which the foot only shifts or pivots, since no deformation could be hidden there."""
        merged = plants[:1]
        for first, last in plants[1:]:
            between = self.soles[merged[-1][1] : first + 1]
            if norm(between - between[0]).max(axis=0).min() < TUNING.min_swing_length:
                merged[-1] = merged[-1][0], last
            else:
                merged.append((first, last))
        return merged

    def _follow_weights(self, plants: Ints) -> Floats:
        """(frames,): 0 where the limb's plants place it, rising to 1 far from them, where it follows the girdle."""
        start, full = TUNING.leg_follow_seconds if self.limb.is_leg else TUNING.arm_follow_seconds
        seconds, (near, far) = self.seconds_from_plant, TUNING.follow_distances
        following = np.searchsorted(plants[:, 1], np.arange(len(seconds)))
        neighbours = plants[np.minimum(following, len(plants) - 1), 0], plants[np.maximum(following - 1, 0), 1]
        distances = np.min([norm(self.ankle - self.ankle[rows]) for rows in neighbours], axis=0) * (seconds > 0)
        return smoothstep(np.maximum((seconds - start) / (full - start), (distances - near) / (far - near)))

    def _limit_ends(self, values: np.ndarray) -> np.ndarray:
        """Where an end of the clip cuts a swing short, blend that end's value toward the neighbouring plant's."""
        values = values.copy()
        for end, plant in ((0, 1), (-1, -2)):
            if not self.is_plant[end]:
                weight = min(self.seconds_from_plant[end] / TUNING.swing_seconds, 1.0) ** 2
                values[end] = values[plant] + weight * (values[end] - values[plant])
        return values

    def _swing_fractions(self, swing: slice) -> Floats:
        progress = self._progress[swing] - self._progress[swing.start]
        return np.asarray(progress / progress[-1])
