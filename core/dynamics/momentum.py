"""The body as a whole: its centre of mass, its angular momentum, and what the ground has to supply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.flights import find_flights
from ..analysis.support import clearance
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, Ints
from ..math.autodiff import Value, acceleration, cross, dot, rotate, transposed
from ..model.motion import Motion
from ..model.segments import RigidBodies, Segment

# In leg lengths: a foot this near the ground may push with its toes, and its sole reaches this far beyond its joints.
_TOUCHING, _SOLE = 0.08, 0.14
_COMPASS = np.stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4), np.zeros(8)], axis=1)


class Wrench(NamedTuple):
    """(samples, 3): the centre of mass, and the force and the moment about it that the motion takes."""

    centre: Value
    force: Value
    moment: Value


class Support:
    """What the body stands on, on evenly spaced `rows`. Lengths are in leg lengths, and `step` in the problem's time.

    `flying`, `standing`, `level` and `reach` are for all the rows but the first and the last.
    """

    def __init__(self, motion: Motion, gravity: float) -> None:
        leg, self.stride = motion.anatomy.leg_length, motion.sample_step
        self.rows: Ints = np.arange(0, len(motion), self.stride)
        self.step = float(self.stride / motion.fps * np.sqrt(gravity / leg))
        limbs = sorted({plant.limb for plant in motion.footplants})
        self.clearances = {limb: clearance(motion, limb) for limb in limbs}
        down = np.array([own < _TOUCHING for own in self.clearances.values()]).reshape(-1, len(motion))
        for plant in motion.footplants:
            down[limbs.index(plant.limb), motion.rows(plant.start, plant.end)] = True
        self.in_the_air: Bools = np.zeros(len(motion), bool)
        for start, end in find_flights(motion):
            self.in_the_air[motion.rows(start, end)] = True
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
    solids: RigidBodies, segments: Sequence[Segment], leg: float, step: float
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
