"""Frozen. Version 1's two-bone IK, as far as it places the feet, whose heights decide the flights."""

from collections.abc import Sequence

import numpy as np

from ...kinematics.limb import Limb
from ...kinematics.poser import Poser
from ...math import rotations
from ...math.arrays import TINY, Bools, Floats, cross, dot, norm, runs, smoothstep, unit
from ...math.filters import whittaker_smooth

_SOFT_REACH = 0.99  # of the limb's length; the soft limit is halfway from the source's reach to this
_MAX_REACH = 0.998  # of the limb's length, for a planted foot
_MIN_KNEE_ANGLE = np.radians(5)  # smoothing does not straighten a knee past this
_MAX_KNEE_ANGLE = np.radians(155)
_HYPEREXTENSION_TOLERANCE = np.radians(1)  # a knee bent backwards by less counts as straight
_USUAL_HINGE_WEIGHT = 0.05  # of `Limb.hinge`; the knee's actual plane has the sine of its angle as weight
_KNEE_SMOOTHING_SECONDS = 0.04
_PLANTED_WEIGHT = 1e8  # in knee smoothing, against 1 for a frame in the air
_NEAR_GROUND = 0.05  # leg lengths; below this, smoothing is penalised for lowering the foot
_GROUND_WEIGHT = 30  # that penalty, added on each reweighting
_REWEIGHTINGS = 2


class Version1LegIK:
    """Create it before moving the body, since the reach limits depend on that pose."""

    def __init__(self, poser: Poser, limbs: Sequence[Limb], fps: float) -> None:
        self._poser, self._limbs, self._fps = poser, limbs, fps
        self._hips, self._knees = [limb.upper for limb in limbs], [limb.middle for limb in limbs]
        self.ends = [limb.end for limb in limbs]
        hip, knee, ankle = map(poser.heads, (self._hips, self._knees, self.ends))
        length, source_reach = norm(knee - hip) + norm(ankle - knee), norm(ankle - hip)
        self._soft_reach = np.maximum(source_reach, (source_reach + _SOFT_REACH * length) / 2)
        self._max_reach = np.maximum(source_reach, _MAX_REACH * length)

    def excess_height(self, targets: Floats) -> Floats:
        """(frames, limbs): how far each hip must drop to bring its target within soft reach, in world units."""
        offsets = self._poser.heads(self._hips) - targets
        max_height_squared = self._soft_reach**2 - norm(offsets[..., :2]) ** 2
        return np.maximum(offsets[..., 2] - np.sqrt(np.maximum(max_height_squared, 0)), 0)

    def solve(self, targets: Floats, planted: Bools, clearance: Floats) -> None:
        """Move the ends to world `targets` (frames, limbs, 3). A foot in the air may miss along the leg."""
        hip, knee, ankle = map(self._poser.heads, (self._hips, self._knees, self.ends))
        hinges = self._hinge_axes(knee - hip, ankle - knee)
        distances = np.minimum(norm(targets - hip), np.where(planted, self._max_reach, self._soft_reach))
        before, after = _knee_angles(knee - hip, ankle - knee, hinges, distances)
        for limb, change in enumerate((after - before).T):
            smooth = before[:, limb] + _smooth_knee_change(change, planted[:, limb], clearance[:, limb], self._fps)
            after[:, limb] = np.maximum(smooth, np.minimum(after[:, limb], _MIN_KNEE_ANGLE))
        self._poser.rotate(self._knees, hinges * (after - before)[..., None])
        swing = rotations.rotation_between(self._poser.heads(self.ends) - hip, targets - hip)
        self._poser.rotate(self._hips, rotations.to_vector(swing))

    def _hinge_axes(self, thigh: Floats, shin: Floats) -> Floats:
        """Normals of the knees' planes. A straight limb has no plane, and falls back on its usual hinge axis."""
        local_axes = np.array([limb.hinge or (1.0, 0.0, 0.0) for limb in self._limbs])
        usual = self._poser.axes_to_world(self._knees, local_axes)
        normals = cross(unit(thigh), unit(shin))
        return unit(normals * np.where(dot(normals, usual) < 0, -1, 1)[..., None] + _USUAL_HINGE_WEIGHT * usual)


def _knee_angles(thigh: Floats, shin: Floats, hinges: Floats, distances: Floats) -> tuple[Floats, Floats]:
    """The present angles about `hinges`, and by the law of cosines those that give |thigh + shin| = `distances`."""
    axial = dot(thigh, hinges) * dot(shin, hinges)  # the part of thigh . shin that the hinge cannot change
    cosine, sine = dot(thigh, shin) - axial, dot(hinges, cross(thigh, shin))
    before = np.arctan2(sine, cosine)
    target_dot = (distances**2 - dot(thigh, thigh) - dot(shin, shin)) / 2
    target_cosine = (target_dot - axial) / np.maximum(np.hypot(cosine, sine), TINY)
    after = np.minimum(np.arccos(np.clip(target_cosine, -1, 1)), np.maximum(before, _MAX_KNEE_ANGLE))
    # A hyperextended knee stays bent backwards, unless its bend must grow by more than the tolerance.
    for limb in range(before.shape[1]):
        for first, last in runs(before[:, limb] < 0):
            solved, source = after[first : last + 1, limb], before[first : last + 1, limb]
            if (solved + source).max() < _HYPEREXTENSION_TOLERANCE < -source.min():
                solved *= -1
    return before, after


def _smooth_knee_change(change: Floats, planted: Bools, clearance: Floats, fps: float) -> Floats:
    """Smooth a knee angle's `change` (frames,) in the air, reweighting so as not to push the foot into the ground."""
    weights, frames = np.where(planted, _PLANTED_WEIGHT, 1.0), _KNEE_SMOOTHING_SECONDS * fps
    smooth = whittaker_smooth(change, weights, frames)
    for _ in range(_REWEIGHTINGS):
        weights = weights + _GROUND_WEIGHT * (smooth < change) * (1 - smoothstep(clearance / _NEAR_GROUND))
        smooth = whittaker_smooth(change, weights, frames)
    return smooth
