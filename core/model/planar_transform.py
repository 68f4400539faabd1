"""Moves of a whole body along the ground. Places seen from above are complex numbers, in world units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, Complexes, Floats, flat, raised
from .motion import Motion


class Planar(NamedTuple):
    """One for each frame: a turn about the world's Z axis, in radians, and then a shift."""

    turns: Floats
    shifts: Complexes

    @staticmethod
    def none(frames: int) -> "Planar":
        return Planar(np.zeros(frames), np.zeros(frames, complex))

    def after(self, other: "Planar") -> "Planar":
        return Planar(self.turns + other.turns, self.shifts + np.exp(1j * self.turns) * other.shifts)

    def undone(self) -> "Planar":
        return Planar(-self.turns, -np.exp(-1j * self.turns) * self.shifts)

    def at(self, row: int) -> "Planar":
        """That of one frame, which goes with any number of frames."""
        return Planar(self.turns[[row]], self.shifts[[row]])

    def since_start(self) -> "Planar":
        return self.after(self.at(0).undone())

    def of(self, points: Floats) -> Floats:
        """Where it takes points (frames, ..., 3)."""
        turns, shifts = (own.reshape(-1, *[1] * (points.ndim - 2)) for own in self)
        return raised(np.exp(1j * turns) * flat(points) + shifts, points[..., 2])

    def carry(self, poser: Poser, joint: int) -> None:
        """Move a joint, and with it all that hangs from it."""
        heads = poser.heads([joint])[:, 0]
        poser.turn([joint], np.broadcast_to(self.turns[:, None, None] * UP, (len(heads), 1, 3)))
        poser.move(joint, self.of(heads) - heads)

    def moving(self, motion: Motion) -> Motion:
        """The motion, with its whole body moved."""
        poser = Poser(motion, [motion.anatomy.root])
        self.carry(poser, motion.anatomy.root)
        return replace(motion, channels=poser.channels)


def arc(start: complex, end: complex, turn: float, shares: Floats) -> Complexes:
    """The places, at these shares of the way, of a body that keeps one speed and one rate of turn."""
    along = shares * np.exp(0.5j * turn * (shares - 1)) * np.sinc(turn * shares / 2 / np.pi) / np.sinc(turn / 2 / np.pi)
    return np.asarray(start + (end - start) * along)
