"""Rigid transforms of the ground plane, SE(2). Positions in the plane are complex numbers, in world units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import UP, Complexes, Floats, from_plane, to_plane
from .motion import Motion


class PlanarTransform(NamedTuple):
    """For each frame, a rotation about the world's Z axis, in radians, followed by a translation."""

    angles: Floats
    translations: Complexes

    @staticmethod
    def identity(frames: int) -> "PlanarTransform":
        return PlanarTransform(np.zeros(frames), np.zeros(frames, complex))

    def compose(self, other: "PlanarTransform") -> "PlanarTransform":
        """`other`, then this transform."""
        return PlanarTransform(
            self.angles + other.angles, self.translations + np.exp(1j * self.angles) * other.translations
        )

    def inverse(self) -> "PlanarTransform":
        return PlanarTransform(-self.angles, -np.exp(-1j * self.angles) * self.translations)

    def at(self, row: int) -> "PlanarTransform":
        """One frame's transform, which broadcasts over any number of frames."""
        return PlanarTransform(self.angles[[row]], self.translations[[row]])

    def relative_to_start(self) -> "PlanarTransform":
        return self.compose(self.at(0).inverse())

    def apply(self, points: Floats) -> Floats:
        """Transform points (frames, ..., 3), keeping their heights."""
        angles, translations = (field.reshape(-1, *[1] * (points.ndim - 2)) for field in self)
        return from_plane(np.exp(1j * angles) * to_plane(points) + translations, points[..., 2])

    def apply_to_joint(self, poser: Poser, joint: int) -> None:
        """Transform a joint, and so its descendants."""
        heads = poser.heads([joint])[:, 0]
        poser.rotate([joint], np.broadcast_to(self.angles[:, None, None] * UP, (len(heads), 1, 3)))
        poser.translate(joint, self.apply(heads) - heads)

    def apply_to_motion(self, motion: Motion) -> Motion:
        poser = Poser(motion, [motion.character.root])
        self.apply_to_joint(poser, motion.character.root)
        return replace(motion, channels=poser.channels)


def circular_arc(start: complex, end: complex, angle: float, t: Floats) -> Complexes:
    """Positions at the fractions `t` of an arc from `start` to `end` whose tangent rotates by `angle` radians."""
    along = t * np.exp(0.5j * angle * (t - 1)) * np.sinc(angle * t / 2 / np.pi) / np.sinc(angle / 2 / np.pi)
    return np.asarray(start + (end - start) * along)
