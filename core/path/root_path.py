"""The motion path (section 3): the root's positions, divided into segments and flights."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..analysis.flights import find_flights
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Complexes, Floats, Ints, norm, to_plane
from ..model.motion import Motion
from .handles import handle_frames
from .tuning import TUNING


class RootPath:
    """The root's path, indexed by rows of the motion. A leap is any flight but the short hop of a run."""

    def __init__(self, motion: Motion, pinned: Sequence[float] = ()) -> None:
        self.motion, self.fps, self.leg_length = motion, motion.fps, motion.leg_length
        self.points: Floats = motion.track([Point(motion.character.root)])[:, 0] / self.leg_length  # (frames, 3)
        self.xy: Complexes = to_plane(self.points)  # (frames,)
        self.edges: Complexes = np.diff(self.xy)
        self.handles: Ints = np.array(handle_frames(motion, pinned)) - motion.first_frame
        self.segment_of_edge = edge_segments(self.handles)
        # The arc length at each frame. It creeps up while standing, since interpolation needs it to increase.
        self.arc_lengths: Floats = np.concatenate([[0.0], np.cumsum(np.abs(self.edges) + 1e-3 / self.fps)])

        self.flights: list[tuple[int, int]] = []  # the last row on the ground before each, and the first one after
        self.flight_of_edge: Ints = np.full(len(self.edges), -1)
        self.leaping: Bools = np.zeros(len(self.edges), bool)
        for index, flight in enumerate(find_flights(motion)):
            take_off, landing = max(motion.row(flight.start) - 1, 0), min(motion.row(flight.end) + 1, len(motion) - 1)
            self.flights.append((take_off, landing))
            self.flight_of_edge[take_off:landing] = index
            self.leaping[take_off:landing] = flight.is_leap(self.fps) or not motion.character.legs
        self.flying: Bools = self.flight_of_edge >= 0
        self.same_flight: Bools = self.flying[1:] & (np.diff(self.flight_of_edge) == 0)  # for each edge and the next
        self.has_leap: Bools = self.segment_sums(self.leaping.astype(int)) > 0
        self.standing = self._standing_segments()
        # Whether a segment ends so near its start that its direction and length say nothing about its steps.
        chords = np.abs(np.diff(self.xy[self.handles]))
        self.shuffling: Bools = chords < TUNING.min_straightness * self.segment_sums(np.abs(self.edges))
        self.shuffling &= bool(motion.character.legs)

    @property
    def goes_nowhere(self) -> bool:
        min_travel = TUNING.min_travel if self.motion.character.legs else TUNING.min_object_travel
        return not self.flights and float(norm(np.ptp(self.points[:, :2], axis=0))) < min_travel

    def segment_sums(self, values: np.ndarray) -> np.ndarray:
        """(segments,): the sum of `values` (edges,) over each segment."""
        return np.add.reduceat(values, self.handles[:-1])

    def _standing_segments(self) -> Bools:
        """(segments,): whether the feet stay where they are from one handle to the next."""
        feet = [Point(leg.foot) for leg in self.motion.character.legs]
        tracks = self.motion.track(feet) / self.leg_length if feet else self.points[:, None]
        moves = [norm(tracks[first : last + 1] - tracks[first]).max() for first, last in pairwise(self.handles)]
        return np.array(moves) < (TUNING.min_step if feet else TUNING.min_object_travel)


def edge_segments(handle_rows: Ints) -> Ints:
    """(edges,): the segment that each edge belongs to."""
    return np.repeat(np.arange(len(handle_rows) - 1), np.diff(handle_rows))


def direction(vectors: Complexes) -> Complexes:
    """Complex numbers scaled to length 1. Zero becomes 1, the identity rotation."""
    return np.asarray(np.exp(1j * np.angle(vectors)))
