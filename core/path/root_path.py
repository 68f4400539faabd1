"""A clip's path, taken apart for editing."""

from itertools import pairwise

import numpy as np

from ..analysis.flights import find_flights
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Complexes, Floats, Ints, norm, to_plane
from ..model.motion import Motion
from .handles import handle_frames

_STEP, _ROLL = 0.15, 0.02  # the least move of a foot, or of a ball, that counts as going somewhere
_SOMEWHERE = 0.5


class RootPath:
    """The root's path, its handles and its flights, by rows of the motion."""

    def __init__(self, motion: Motion) -> None:
        self.motion, self.fps, self.leg = motion, motion.fps, motion.anatomy.leg_length
        self.points: Floats = motion.track([Point(motion.anatomy.root)])[:, 0] / self.leg
        self.plan: Complexes = to_plane(self.points)
        self.handles: Ints = np.array(handle_frames(motion)) - motion.first_frame
        self.segment_of_edge: Ints = np.repeat(np.arange(len(self.handles) - 1), np.diff(self.handles))
        # Rising even while standing, so that it can be interpolated over.
        self.distances: Floats = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(self.plan)) + 1e-3 / self.fps)])

        found = find_flights(motion)
        # Each flight from its last row on the ground to its first one back there.
        self.flights = [
            (max(motion.row(start) - 1, 0), min(motion.row(end) + 1, len(motion) - 1)) for start, end in found
        ]
        self.flight_of_edge: Ints = np.full(len(motion) - 1, -1)
        self.leaping: Bools = np.zeros(len(motion) - 1, bool)
        for index, (leaves, lands) in enumerate(self.flights):
            self.flight_of_edge[leaves:lands] = index
            self.leaping[leaves:lands] = found[index].is_leap(self.fps) or not motion.anatomy.legs
        self.flying: Bools = self.flight_of_edge >= 0
        # For each pair of neighbouring edges: whether both are in one flight.
        self.tied: Bools = self.flying[1:] & (np.diff(self.flight_of_edge) == 0)
        self.has_leap: Bools = self.by_segment(self.leaping.astype(int)) > 0
        self.standing = self._standing()

    @property
    def goes_nowhere(self) -> bool:
        extent = float(norm(np.ptp(self.points[:, :2], axis=0)))
        return not self.flights and extent < (_SOMEWHERE if self.motion.anatomy.legs else _ROLL)

    def by_segment(self, values: np.ndarray) -> np.ndarray:
        """(segments,): the sums of some values on the edges."""
        return np.add.reduceat(values, self.handles[:-1])

    def _standing(self) -> Bools:
        """(segments,): whether the feet stay where they are from one handle to the next."""
        feet = [Point(leg.foot) for leg in self.motion.anatomy.legs]
        paths = self.motion.track(feet) / self.leg if feet else self.points[:, None]
        moves = [norm(paths[first : last + 1] - paths[first]).max() for first, last in pairwise(self.handles)]
        return np.array(moves) < (_STEP if feet else _ROLL)


def direction(plan: Complexes) -> Complexes:
    """The same numbers with length 1. Zero becomes 1, which turns nothing."""
    return np.asarray(np.exp(1j * np.angle(plan)))
