"""Where the feet go on the new path (section 3.3)."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.support import clearance
from ..kinematics.poser import Poser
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
from .root_path import RootPath

_NEAR_SECONDS = 0.3  # the body is over a foot within this of its plant; any later is another pass
_LIFT_SECONDS, _SWING_SECONDS = 0.2, 0.4
_STIR = 0.06
_PASSING = (0.25, 0.75)  # of the swing
# Seconds and leg lengths from its plants, over which a limb stops making for the next and goes with the body.
_LEG_FREED, _ARM_FREED, _FAR = (0.45, 0.9), (0.0, 0.3), (1.0, 2.2)


class Carrier(NamedTuple):
    """The part of the trunk that a limb hangs from, once moved: (frames, 3) places and (frames,) radians."""

    points: Floats
    heading: Floats


class FootPath:
    """One limb's steps in the source. A stop is a footplant, or an end of the clip that finds it in the air."""

    def __init__(self, course: RootPath, index: int, girdle: int) -> None:
        """`girdle` is the joint whose path the limb follows."""
        motion = course.motion
        self._course, self.index, self.limb, self.girdle = course, index, motion.anatomy.limbs[index], girdle
        tracks = motion.track([Point(girdle), Point(self.limb.end), *self.limb.sole.values()]) / course.leg
        self._body, self.path, self.soles = tracks[:, 0], tracks[:, 1], tracks[:, 2:]
        self.axes = Poser(motion, [self.limb.end]).axes([self.limb.end])[:, 0]
        self.clearance = clearance(motion, index)

        plants = self._without_stirs(
            [(motion.row(own.start), motion.row(own.end)) for own in motion.footplants if own.limb == index]
        )
        rows, last = np.arange(len(motion)), len(motion) - 1
        self.stops: Ints = np.array([*[(0, 0)] * (plants[0][0] > 0), *plants, *[(last, last)] * (plants[-1][1] < last)])
        self.is_plant = np.array([tuple(stop) in plants for stop in self.stops])
        self.keys: Ints = np.array([self._nearest_key(*stop) for stop in self.stops])
        self.keys[~self.is_plant] = self.stops[~self.is_plant, 0]
        self.seconds_up: Floats = distance_to_spans(np.array(plants), rows) / course.fps
        self.freedom = self._freedom(np.array(plants))

        # A swing takes up a change in proportion to its edges' lengths, as equation 4 has it.
        lifting = smoothstep(np.maximum(self.seconds_up[1:], self.seconds_up[:-1]) / _LIFT_SECONDS)
        self._progress = np.concatenate([[0.0], np.cumsum((norm(np.diff(self.path, axis=0)) + 1e-9) * lifting)])

    def between_stops(self, values: Floats) -> Floats:
        """(frames, ...): a value for each stop, held there and eased to the next."""
        if not values.any():
            return np.zeros((len(self.path), *values.shape[1:]))
        return ease_between(np.arange(len(self.path)), self.stops, self._tamed(values))

    def carried(self, points: Floats, keys: Ints, carrier: Carrier, lean: Floats) -> Complexes:
        """Points (..., 3) of the source, moved rigidly with the body as it is on the rows `keys`.

        The hips stay on the path, so to lean, the feet go to the outside.
        """
        arm = to_plane(points - self._body[keys]) * np.exp(1j * carrier.heading[keys])
        outward = to_plane(cross(lean[keys], from_plane(arm, (points - self._body[keys])[..., 2])))
        return np.asarray(to_plane(carrier.points[keys]) + arm + outward)

    def heading(self, carrier: Carrier) -> Floats:
        """(frames,): the radians by which the foot is turned."""
        planted = self.between_stops(carrier.heading[self.keys])
        return planted + self.freedom * (carrier.heading - planted)

    def plan(self, carrier: Carrier, lean: Floats, passing: Iterable[tuple[int, complex]]) -> Complexes:
        """(frames,): the new path of the ankle. `passing` gives rows of swings and where it must then be."""
        heading = self.heading(carrier)
        turns = np.exp(0.5j * (heading[1:] + heading[:-1]))
        plan = np.concatenate([[0], np.cumsum(np.diff(to_plane(self.path)) * turns)])
        firsts = self.stops[:, 0]
        gaps = self.carried(self.path[firsts], self.keys, carrier, lean) - plan[firsts]
        plan += np.interp(self._progress, self._progress[firsts], self._tamed(gaps))
        for row, place in passing:
            stop = np.searchsorted(firsts, row)
            swing = slice(self.stops[stop - 1, 1], firsts[stop] + 1)
            share = self._shares(swing)
            arch = share * (1 - share)
            plan[swing] += (place - plan[row]) * arch / arch[row - swing.start]
        if not self.freedom.any():
            return np.asarray(plan)
        return np.asarray(plan + self.freedom * (self.carried(self.path, np.arange(len(plan)), carrier, lean) - plan))

    def passes(self, other: "FootPath") -> list[tuple[int, int]]:
        """For each swing that goes by a plant of the `other` foot: the row of that, and the plant's key."""
        found = []
        for (_, leaves), (lands, _) in pairwise(self.stops):
            swing = slice(leaves, lands + 1)
            apart = np.abs(to_plane(self.path[swing] - other.path[swing]))
            row = int(np.argmin(apart))
            midway = _PASSING[0] < self._shares(swing)[row] < _PASSING[1]
            if midway and lands - leaves > _SWING_SECONDS / 2 * self._course.fps and not other.seconds_up[leaves + row]:
                found.append((leaves + row, int(other.keys[np.searchsorted(other.stops[:, 1], leaves + row)])))
        return found

    def _without_stirs(self, plants: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Plants, joined where the foot only stirs or pivots between them. It could not take up a change there."""
        joined = plants[:1]
        for first, last in plants[1:]:
            between = self.soles[joined[-1][1] : first + 1]
            if norm(between - between[0]).max(axis=0).min() < _STIR:
                joined[-1] = joined[-1][0], last
            else:
                joined.append((first, last))
        return joined

    def _freedom(self, plants: Ints) -> Floats:
        """(frames,): 0 where the limb makes for its plants, and 1 where it only goes along with the body."""
        first, full = _LEG_FREED if self.limb.is_leg else _ARM_FREED
        following = np.searchsorted(plants[:, 1], np.arange(len(self.path)))
        nearest = plants[np.minimum(following, len(plants) - 1), 0], plants[np.maximum(following - 1, 0), 1]
        away = np.min([norm(self.path - self.path[rows]) for rows in nearest], axis=0) * (self.seconds_up > 0)
        return smoothstep(np.maximum((self.seconds_up - first) / (full - first), (away - _FAR[0]) / np.ptp(_FAR)))

    def _tamed(self, values: np.ndarray) -> np.ndarray:
        """Values for the stops. An end of the clip differs from its plant only as far as there is time for."""
        values = values.copy()
        for end, plant in ((0, 1), (-1, -2)):
            if not self.is_plant[end]:
                share = min(self.seconds_up[end] / _SWING_SECONDS, 1.0) ** 2
                values[end] = values[plant] + share * (values[end] - values[plant])
        return values

    def _shares(self, swing: slice) -> Floats:
        progress = self._progress[swing] - self._progress[swing.start]
        return np.asarray(progress / progress[-1])

    def _nearest_key(self, first: int, last: int) -> int:
        margin = round(_NEAR_SECONDS * self._course.fps)
        start = max(first - margin, 0)
        foot = to_plane(self.soles[(first + last) // 2]).mean()
        return start + int(np.argmin(np.abs(to_plane(self._body[start : last + margin + 1]) - foot)))
