"""Closed-form inverse kinematics for arms and legs."""

from collections.abc import Sequence

import numpy as np

from ..math import rotations
from ..math.arrays import TINY, UP, Bools, Floats, cross, dot, norm, runs, smoothstep, unit
from ..math.filters import gaussian_smooth, whittaker_smooth
from ..math.rotations import rotation_between
from .limb import Limb
from .poser import Poser

# As shares of a limb's length. It is used freely up to the first, and never quite reaches the second.
_EASY_REACH, _FULL_REACH = 0.99, 0.998
_HARDLY, _STRAIGHTEST, _MOST_FOLDED = np.radians([1, 5, 155])
_NEAR_GROUND = 0.05  # leg lengths
_WOBBLE_SECONDS, _CALM_SECONDS = 0.06, 0.04


class TwoBoneIK:
    """Some limbs of a poser, which remember how far each was stretched before anything moved."""

    def __init__(self, poser: Poser, limbs: Sequence[Limb], fps: float) -> None:
        self._poser, self._limbs, self._fps = poser, limbs, fps
        self._uppers, self._middles = [limb.upper for limb in limbs], [limb.middle for limb in limbs]
        self.ends = [limb.end for limb in limbs]
        upper, middle, end = self._heads()
        length, span = norm(middle - upper) + norm(end - middle), norm(end - upper)
        self._easy = np.maximum(span, (span + _EASY_REACH * length) / 2)
        self._full = np.maximum(span, _FULL_REACH * length)

    def excess_height(self, targets: Floats) -> Floats:
        """(frames, limbs): by how much each hip is too high to reach its target with ease."""
        arms = self._poser.heads(self._uppers) - targets
        room = self._easy**2 - norm(arms[..., :2]) ** 2
        return np.maximum(arms[..., 2] - np.sqrt(np.maximum(room, 0)), 0)

    def reach(self, targets: Floats, twists: Floats, planted: Bools, clearance: Floats) -> None:
        """Put the ends on `targets` (frames, limbs, 3), with the knees' planes turned by `twists` about Z.

        That is exact where they are `planted`. In the air, with its `clearance` in leg lengths, a foot
        gives way along the leg so that the knee does not snap.
        """
        upper, middle, end = self._heads()
        hinges = self._hinges(middle - upper, end - middle)
        spans = np.minimum(norm(targets - upper), np.where(planted, self._full, self._easy))
        before, after = _bends(middle - upper, end - middle, hinges, spans)
        for limb, own in enumerate((after - before).T):
            calm = before[:, limb] + _calmed(own, planted[:, limb], clearance[:, limb], self._fps)
            after[:, limb] = np.maximum(calm, np.minimum(after[:, limb], _STRAIGHTEST))
        self._poser.rotate(self._middles, hinges * (after - before)[..., None])

        along = self._poser.heads(self.ends) - upper
        # A straight leg can wobble about its own length unseen, but bending it would show that.
        wobble = dot(cross(hinges, gaussian_smooth(hinges, _WOBBLE_SECONDS * self._fps)), unit(along))
        wobble *= np.clip((after - before) / np.maximum(np.abs(after), TINY), 0, 1)
        twist = rotations.multiply(
            *map(rotations.from_vector, (twists[..., None] * UP, wobble[..., None] * unit(along)))
        )
        along = np.einsum("flij,flj->fli", rotations.to_matrix(twist), along)
        swing = rotation_between(along, targets - upper)
        self._poser.rotate(self._uppers, rotations.to_vector(rotations.multiply(swing, twist)))

    def _heads(self) -> list[Floats]:
        return [self._poser.heads(joints) for joints in (self._uppers, self._middles, self.ends)]

    def _hinges(self, above: Floats, below: Floats) -> Floats:
        """The normals of the knees' planes. A straight limb has none, and goes by how it bends elsewhere."""
        usual = self._poser.in_world(self._middles, np.array([limb.hinge or (1.0, 0.0, 0.0) for limb in self._limbs]))
        normals = cross(unit(above), unit(below))
        return unit(normals * np.where(dot(normals, usual) < 0, -1, 1)[..., None] + 0.05 * usual)


def _bends(above: Floats, below: Floats, hinges: Floats, spans: Floats) -> tuple[Floats, Floats]:
    """The present angles about `hinges`, and those that make `above + below` as long as `spans`."""
    axial = dot(above, hinges) * dot(below, hinges)
    cosine, sine = dot(above, below) - axial, dot(hinges, cross(above, below))
    now = np.arctan2(sine, cosine)
    wanted = ((spans**2 - dot(above, above) - dot(below, below)) / 2 - axial) / np.maximum(np.hypot(cosine, sine), TINY)
    bends = np.minimum(np.arccos(np.clip(wanted, -1, 1)), np.maximum(now, _MOST_FOLDED))
    # A knee that the source bends backwards stays so only while it is hardly changed.
    for limb in range(now.shape[1]):
        for first, last in runs(now[:, limb] < 0):
            own, source = bends[first : last + 1, limb], now[first : last + 1, limb]
            if (own + source).max() < _HARDLY < -source.min():
                own *= -1
    return now, bends


def _calmed(added: Floats, planted: Bools, clearance: Floats, fps: float) -> Floats:
    """(frames,): the bend `added` to a knee, smoothed in the air but not into the ground."""
    weights = np.where(planted, 1e8, 1.0)
    calm = whittaker_smooth(added, weights, _CALM_SECONDS * fps)
    for _ in range(2):
        weights = weights + 30 * (calm < added) * (1 - smoothstep(clearance / _NEAR_GROUND))
        calm = whittaker_smooth(added, weights, _CALM_SECONDS * fps)
    return calm
