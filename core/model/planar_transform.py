"""Moves of a whole body along the ground. Places seen from above are complex numbers, in world units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, Complexes, Floats, from_plane, to_plane
from .motion import Motion


class PlanarTransform(NamedTuple):
    """One for each frame: a turn about the world's Z axis, in radians, and then a shift."""

    turns: Floats
    shifts: Complexes

    @staticmethod
    def identity(frames: int) -> "PlanarTransform":
        return PlanarTransform(np.zeros(frames), np.zeros(frames, complex))

    def compose(self, other: "PlanarTransform") -> "PlanarTransform":
        return PlanarTransform(self.turns + other.turns, self.shifts + np.exp(1j * self.turns) * other.shifts)

    def inverse(self) -> "PlanarTransform":
        return PlanarTransform(-self.turns, -np.exp(-1j * self.turns) * self.shifts)

    def at(self, row: int) -> "PlanarTransform":
        """That of one frame, which goes with any number of frames."""
        return PlanarTransform(self.turns[[row]], self.shifts[[row]])

    def relative_to_start(self) -> "PlanarTransform":
        return self.compose(self.at(0).inverse())

    def apply(self, points: Floats) -> Floats:
        """Where it takes points (frames, ..., 3)."""
        turns, shifts = (own.reshape(-1, *[1] * (points.ndim - 2)) for own in self)
        return from_plane(np.exp(1j * turns) * to_plane(points) + shifts, points[..., 2])

    def apply_to_joint(self, poser: Poser, joint: int) -> None:
        """Move a joint, and with it all that hangs from it."""
        heads = poser.heads([joint])[:, 0]
        poser.rotate([joint], np.broadcast_to(self.turns[:, None, None] * UP, (len(heads), 1, 3)))
        poser.translate(joint, self.apply(heads) - heads)

    def apply_to_motion(self, motion: Motion) -> Motion:
        """The motion, with its whole body moved."""
        poser = Poser(motion, [motion.anatomy.root])
        self.apply_to_joint(poser, motion.anatomy.root)
        return replace(motion, channels=poser.channels)


def circular_arc(start: complex, end: complex, turn: float, shares: Floats) -> Complexes:
    """The places, at these shares of the way, of a body that keeps one speed and one rate of turn."""
    along = shares * np.exp(0.5j * turn * (shares - 1)) * np.sinc(turn * shares / 2 / np.pi) / np.sinc(turn / 2 / np.pi)
    return np.asarray(start + (end - start) * along)
