"""The body as a whole: its centre of mass, its angular momentum, and what the ground has to supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import rotations
from ..analysis.flights import clearance, find_flights
from ..arrays import Bools, Floats, Ints, norm
from ..motion import Motion
from ..signal.bands import smoothed
from ..signal.carriage import UP
from .duals import Value, acceleration, cross, dot, rotate, transposed
from .segments import Segment, Solids, solids_of

_SAMPLES_A_SECOND = 30  # second differences of a capture are mostly noise at any finer step
# In leg lengths: a foot this near the ground may push with its toes, and its sole reaches this far beyond its joints.
_TOUCHING, _SOLE = 0.08, 0.14
_COMPASS = np.stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4), np.zeros(8)], axis=1)
_NOTICEABLE_FORCE, _NOTICEABLE_MOMENT = 0.4, 0.25  # weights, and weights times leg lengths; captures are off by less


class Wrench(NamedTuple):
    """(samples, 3): the centre of mass, and the force and the moment about it that the motion takes."""

    centre: Value
    force: Value
    moment: Value


class Support:
    """What the body stands on, on evenly spaced `rows`. Lengths are in leg lengths, and `step` in the problem's time.

    The masks and `reach` are for all the rows but the first and the last.
    """

    def __init__(self, motion: Motion, gravity: float) -> None:
        leg, self.stride = motion.anatomy.leg_length, max(1, round(motion.fps / _SAMPLES_A_SECOND))
        self.rows: Ints = np.arange(0, len(motion), self.stride)
        self.step = float(self.stride / motion.fps * np.sqrt(gravity / leg))
        limbs = sorted({plant.limb for plant in motion.footplants})
        self.clearances = {limb: clearance(motion, limb) for limb in limbs}
        down = np.array([own < _TOUCHING for own in self.clearances.values()]).reshape(-1, len(motion))
        for plant in motion.footplants:
            down[limbs.index(plant.limb), motion.row(plant.start) : motion.row(plant.end) + 1] = True
        self.in_the_air: Bools = np.zeros(len(motion), bool)
        for start, end in find_flights(motion):
            self.in_the_air[motion.row(start) : motion.row(end) + 1] = True
        self.in_the_air &= ~down.any(axis=0)

        # A sample stands for all the frames between its neighbours.
        around = self.rows[1:-1, None] + np.arange(1 - self.stride, self.stride)
        self.flying: Bools = self.in_the_air[around].all(axis=1)
        bearing = np.asarray(down[:, around].any(axis=2))
        self.standing: Bools = np.asarray(bearing.any(axis=0))
        self.level, self.reach = np.zeros(len(around)), np.zeros((len(around), len(_COMPASS)))
        if self.standing.any():
            soles = [
                (own, point)
                for own, limb in zip(bearing, limbs, strict=True)
                for point in motion.anatomy.limbs[limb].sole.values()
            ]
            used, places = (
                np.array([own for own, _ in soles]).T,
                motion.track([own for _, own in soles], self.rows[1:-1]) / leg,
            )
            used |= ~self.standing[:, None]
            self.level = np.where(used, places[..., 2], np.inf).min(axis=1)
            # Feet on two levels can also push against each other.
            uneven = np.where(used, places[..., 2], -np.inf).max(axis=1) - self.level
            self.reach = (
                np.where(used[..., None], places @ _COMPASS.T, -np.inf).max(axis=1)
                + _SOLE
                + np.maximum(uneven - _SOLE, 0)[:, None]
            )

    def margins(self, wrench: Wrench, friction: float) -> tuple[Value, Value]:
        """(samples, directions): negative where the ground would have to grip too hard, or to press beyond the feet."""
        centre, force, moment = wrench
        upward = force[:, 2:]
        grip = friction * upward - dot(force[:, None], _COMPASS)
        # The centre of pressure, times the upward force.
        pressed = centre * upward - force * (centre[:, 2:] - self.level[:, None]) + cross(UP, moment)
        return grip, self.reach * upward - dot(pressed[:, None], _COMPASS)


def wrench_of(shares: Floats, centres: Value, spins: Value, inertias: Floats, step: float) -> Wrench:
    """`centres` is (samples, segments, 3). `spins` and `inertias` are between samples, and `shares` of the mass."""
    centre = rotate(transposed(centres), shares)
    around = centres - centre[:, None]
    orbits = cross(around[:-1], around[1:]) * (shares[:, None] / step)
    momentum = (orbits + rotate(inertias, spins)).sum(-2)
    return Wrench(centre[1:-1], acceleration(centre, step) + UP, (momentum[1:] - momentum[:-1]) / step)


def in_problem_units(
    solids: Solids, segments: Sequence[Segment], leg: float, step: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The first four arguments of `wrench_of`."""
    masses = np.array([own.mass for own in segments])
    inertias = (solids.inertias[1:] + solids.inertias[:-1]) / (2 * masses.sum() * leg**2)
    return (
        masses / masses.sum(),
        solids.centres / leg,
        rotations.between_axes(solids.axes[:-1], solids.axes[1:]) / step,
        inertias,
    )


@dataclass(frozen=True, eq=False)
class Audit:
    """How physical a motion is, for showing. `gravity` is in world units a second squared.

    `stated` are the forces and their places, where a solver knows them. Bare keys are not worth being `judged`.
    """

    motion: Motion
    segments: Sequence[Segment]
    gravity: float
    friction: float
    stated: tuple[Floats, Floats] | None = None
    judged: bool = True

    @cached_property
    def solids(self) -> Solids:
        return solids_of(self.motion, self.segments)

    @cached_property
    def centres(self) -> Floats:
        """(frames, 3), in the world."""
        return np.asarray(np.average(self.solids.centres, axis=1, weights=[own.mass for own in self.segments]))

    @cached_property
    def forces(self) -> Floats:
        """(frames, 3): what the ground has to push with, in body weights."""
        return self.stated[0] if self.stated else np.asarray(self._wrench.force[self._nearest])

    @cached_property
    def pressure_points(self) -> Floats:
        """(frames, 3): where that force acts, in the world."""
        if self.stated:
            return self.stated[1]
        (centre, force, moment), support = self._wrench, self._support
        level = (
            support.level
            if support.standing.any()
            else self.solids.ends[support.rows[1:-1], ..., 2].min(axis=(1, 2)) / self._leg
        )
        shift = (cross(UP, moment) - force * (centre[:, 2] - level)[:, None]) / np.maximum(
            force[:, 2:], _NOTICEABLE_FORCE
        )
        return np.asarray(((centre + shift) * (1, 1, 0) + level[:, None] * UP)[self._nearest] * self._leg)

    @cached_property
    def unphysical(self) -> Bools:
        """(frames,): where it is off by more than a capture is."""
        if self.stated:
            return np.zeros(len(self.motion), bool)
        wrench, support = Wrench._make(smoothed(own, 0.6) for own in self._wrench), self._support
        grip, balance = (own.min(axis=1) for own in support.margins(wrench, self.friction))
        in_flight = (norm(wrench.force) > _NOTICEABLE_FORCE) | (norm(wrench.moment) > _NOTICEABLE_MOMENT)
        on_foot = (grip < -_NOTICEABLE_FORCE) | (balance < -_NOTICEABLE_MOMENT)
        return np.asarray((support.flying & in_flight | support.standing & on_foot)[self._nearest])

    @property
    def _leg(self) -> float:
        return self.motion.anatomy.leg_length

    @cached_property
    def _support(self) -> Support:
        return Support(self.motion, self.gravity)

    @cached_property
    def _wrench(self) -> Wrench:
        sampled, step = Solids._make(own[self._support.rows] for own in self.solids), self._support.step
        return wrench_of(*in_problem_units(sampled, self.segments, self._leg, step), step)

    @cached_property
    def _nearest(self) -> Ints:
        nearest = np.round(np.arange(len(self.motion)) / self._support.stride).astype(int)
        return np.asarray(np.clip(nearest - 1, 0, len(self._support.rows) - 3))
