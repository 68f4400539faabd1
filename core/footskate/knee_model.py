"""Where two-bone IK puts a knee, with derivatives. Vectors are (frames, 3) from the hip, in leg lengths."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Bools, Floats, cross, dot, norm, unit

_STRAIGHT = 2e-4  # the squared bend, over the leg's squared length, below which the bend is continued linearly


class Knee(NamedTuple):
    from_hip: Floats
    jacobian: Floats  # (frames, 3, 3), by the leg's end
    added_bend: Floats  # (frames,): the bend is the knee's distance from the line between hip and end
    bend_slope: Floats  # (frames,), by the distance from hip to end


class KneeModel:
    """A leg as it is: its `knee`, its `end`, the axis of its `hinge`, and where it is to be bent `backward`.

    Lengths are those in the hinge's plane, since no bend of the knee changes what is out of that plane.
    """

    def __init__(self, knee: Floats, end: Floats, hinge: Floats, backward: Bools) -> None:
        self._direction, self._outward, self.backward = unit(end), unit(cross(end, hinge)), backward
        along, self._bend = dot(knee, self._direction), dot(knee, self._outward)
        self._aside = knee - along[:, None] * self._direction - self._bend[:, None] * self._outward
        self._thigh, self._shin = np.hypot(along, self._bend), np.hypot(norm(end) - along, self._bend)
        self.length = self._thigh + self._shin
        self.reach = norm(end) / self.length
        size = self._triangle(norm(end))[2]
        self._bend = np.where(backward, -size, size + 2 * np.minimum(self._bend, 0))

    def solve(self, end: Floats) -> Knee:
        distance, direction = np.maximum(norm(end), TINY), unit(end)
        along, along_slope, bend, bend_slope = self._triangle(distance)
        bend, bend_slope = (np.where(self.backward, -value, value) for value in (bend, bend_slope))
        # The leg swings by the least rotation, which carries the outward direction along.
        halfway = (self._direction + direction) / np.maximum(1 + dot(self._direction, direction), 0.1)[:, None]
        tilt = dot(self._outward, direction)
        outward = self._outward - tilt[:, None] * halfway
        scale = tilt / np.maximum(1 + dot(self._direction, direction), 0.1)
        by_direction = (along - bend * scale)[:, None, None] * np.eye(3)
        by_direction += _outer(bend[:, None] * halfway, scale[:, None] * self._direction - self._outward)
        across = (np.eye(3) - _outer(direction, direction)) / distance[:, None, None]
        by_distance = along_slope[:, None] * direction + bend_slope[:, None] * outward
        from_hip = along[:, None] * direction + bend[:, None] * outward + self._aside
        return Knee(from_hip, by_direction @ across + _outer(by_distance, direction), bend - self._bend, bend_slope)

    def _triangle(self, distance: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By the law of cosines: how far along the leg the knee is and how far out, each with its slope."""
        unevenness = (self._thigh**2 - self._shin**2) / np.maximum(distance, TINY) ** 2
        along, along_slope = distance * (1 + unevenness) / 2, (1 - unevenness) / 2
        squared, least = self._thigh**2 - along**2, _STRAIGHT * self.length**2
        root = np.sqrt(np.maximum(squared, least))
        return along, along_slope, root + np.minimum(squared - least, 0) / (2 * root), -along * along_slope / root


def _outer(a: Floats, b: Floats) -> Floats:
    return a[:, :, None] * b[:, None]
