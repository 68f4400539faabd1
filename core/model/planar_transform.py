"""Rigid transforms of the ground plane, SE(2). Positions in the plane are complex numbers, in world units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, Complexes, Floats, from_plane, to_plane
from .motion import Motion


class PlanarTransform(NamedTuple):
    """For each frame, a rotation about the world's Z axis, in radians, followed by a translation."""

    turns: Floats
    shifts: Complexes

    @staticmethod
    def identity(frames: int) -> "PlanarTransform":
        return PlanarTransform(np.zeros(frames), np.zeros(frames, complex))

    def compose(self, other: "PlanarTransform") -> "PlanarTransform":
        """`other`, then this transform."""
        return PlanarTransform(self.turns + other.turns, self.shifts + np.exp(1j * self.turns) * other.shifts)

    def inverse(self) -> "PlanarTransform":
        return PlanarTransform(-self.turns, -np.exp(-1j * self.turns) * self.shifts)

    def at(self, row: int) -> "PlanarTransform":
        """One frame's transform, which broadcasts over any number of frames."""
        return PlanarTransform(self.turns[[row]], self.shifts[[row]])

    def relative_to_start(self) -> "PlanarTransform":
        return self.compose(self.at(0).inverse())

    def apply(self, points: Floats) -> Floats:
        """Transform points (frames, ..., 3), keeping their heights."""
        angles, translations = (field.reshape(-1, *[1] * (points.ndim - 2)) for field in self)
        return from_plane(np.exp(1j * angles) * to_plane(points) + translations, points[..., 2])

    def apply_to_joint(self, poser: Poser, joint: int) -> None:
        """Transform a joint, and so its descendants."""
        heads = poser.heads([joint])[:, 0]
        poser.rotate([joint], np.broadcast_to(self.turns[:, None, None] * UP, (len(heads), 1, 3)))
        poser.translate(joint, self.apply(heads) - heads)

    def apply_to_motion(self, motion: Motion) -> Motion:
        poser = Poser(motion, [motion.anatomy.root])
        self.apply_to_joint(poser, motion.anatomy.root)
        return replace(motion, channels=poser.channels)


def circular_arc(start: complex, end: complex, angle: float, t: Floats) -> Complexes:
    """Positions at the fractions `t` of an arc from `start` to `end` whose tangent rotates by `angle` radians."""
    along = t * np.exp(0.5j * angle * (t - 1)) * np.sinc(angle * t / 2 / np.pi) / np.sinc(angle / 2 / np.pi)
    return np.asarray(start + (end - start) * along)
