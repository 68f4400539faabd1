"""Analytic two-bone IK for arms and legs, batched over frames.

The law of cosines gives the knee angle that makes the limb as long as the distance to its target. A swing at the hip
then aims the limb at the target, and a twist sets the knee's plane. An arm's shoulder and elbow count as hip and knee.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..math import rotations
from ..math.arrays import TINY, UP, Bools, Floats, angle_between, cross, dot, norm, runs, smoothstep, unit
from ..math.filters import gaussian_smooth, whittaker_smooth
from .joint_ranges import JointRanges
from .limb import Limb
from .poser import Poser


@dataclass(frozen=True)
class TwoBoneIKTuning:
    """Knee angles are in radians, and zero for a straight limb. Where the source reaches further, it sets the limit."""

    soft_reach: float = 0.99  # of the limb's length; the soft limit is halfway from the source's reach to this
    max_reach: float = 0.998  # of the limb's length, for a planted foot
    hyperextension_tolerance: float = np.radians(2)
    straight: float = np.radians(0.3)  # a smaller angle has no sign
    locked_seconds: float = 0.3  # a knee that is bent backwards for less only overshoots
    usual_hinge_weight: float = 0.05  # of `Limb.hinge`; the knee's actual plane has the sine of its angle as weight
    well_bent: float = np.radians(25)  # from here to twice this, a plane comes to count however it lies
    hinge_smoothing_seconds: float = 0.06
    max_roll_noise: float = np.radians(10)
    knee_smoothing_seconds: float = 0.04
    planted_weight: float = 1e8  # in knee smoothing, against 1 for a frame in the air
    near_ground: float = 0.05  # leg lengths; below this, smoothing is penalised for lowering the foot
    ground_weight: float = 30  # that penalty, added on each reweighting
    reweightings: int = 2


TUNING = TwoBoneIKTuning()


class TwoBoneIK:
    """IK for some limbs of a poser. Create it before moving the body, since the reach limits depend on that pose."""

    def __init__(self, poser: Poser, limbs: Sequence[Limb], ranges: JointRanges, fps: float) -> None:
        self._poser, self._limbs, self._fps = poser, limbs, fps
        self._min_bend, self._max_bend = ranges.bend
        self._hips, self._knees = [limb.upper for limb in limbs], [limb.middle for limb in limbs]
        self.ends = [limb.end for limb in limbs]
        hip, knee, ankle = map(poser.heads, (self._hips, self._knees, self.ends))
        length, source_reach = norm(knee - hip) + norm(ankle - knee), norm(ankle - hip)
        self._soft_reach = np.maximum(source_reach, (source_reach + TUNING.soft_reach * length) / 2)
        self._max_reach = np.maximum(source_reach, TUNING.max_reach * length)

    def excess_height(self, targets: Floats) -> Floats:
        """(frames, limbs): how far each hip must drop to bring its target within soft reach, in world units."""
        offsets = self._poser.heads(self._hips) - targets
        max_height_squared = self._soft_reach**2 - norm(offsets[..., :2]) ** 2
        return np.maximum(offsets[..., 2] - np.sqrt(np.maximum(max_height_squared, 0)), 0)

    def backward_knees(self, targets: Floats) -> Bools:
        """(frames, limbs): where a knee stays bent backwards, if well bent or hardly bent further by `targets`."""
        hip, knee, ankle = map(self._poser.heads, (self._hips, self._knees, self.ends))
        before, after = _knee_angles(knee - hip, ankle - knee, self.hinge_axes(), norm(targets - hip), self._max_bend)
        backward = np.zeros(before.shape, bool)
        for limb, (source, solved) in enumerate(zip(before.T, after.T, strict=True)):
            for rows in (slice(first, last + 1) for first, last in runs(source < -TUNING.straight)):
                growth, is_held = (solved + source)[rows], rows.stop - rows.start > TUNING.locked_seconds * self._fps
                is_kept = (
                    growth.max() < TUNING.hyperextension_tolerance
                    if is_held
                    else np.abs(growth).max() < TUNING.straight
                )
                backward[rows, limb] = is_kept or source[rows].min() < -TUNING.well_bent
        return backward

    def solve(self, targets: Floats, twists: Floats, planted: Bools, clearance: Floats, backward: Bools) -> None:
        """Move the ends to world `targets` (frames, limbs, 3), rotating the knees' planes by `twists` about Z.

        A `planted` foot meets any target within reach. A foot in the air may miss along the leg, so that the knee
        does not pop. `clearance` is its height above the ground, in leg lengths.
        """
        hip, knee, ankle = map(self._poser.heads, (self._hips, self._knees, self.ends))
        hinges = self.hinge_axes()
        distances = np.minimum(norm(targets - hip), np.where(planted, self._max_reach, self._soft_reach))
        before, after = _knee_angles(knee - hip, ankle - knee, hinges, distances, self._max_bend)
        after = np.where(backward, -after, after)
        for limb, change in enumerate((after - before).T):
            smooth = before[:, limb] + _smooth_knee_change(change, planted[:, limb], clearance[:, limb], self._fps)
            after[:, limb] = np.maximum(smooth, np.minimum(after[:, limb], self._min_bend))
        self._poser.rotate(self._knees, hinges * (after - before)[..., None])

        hip_to_ankle = self._poser.heads(self.ends) - hip
        twist = rotations.from_vector(twists[..., None] * UP)
        twisted = np.einsum("flij,flj->fli", rotations.to_matrix(twist), hip_to_ankle)
        swing = rotations.rotation_between(twisted, targets - hip)
        self._poser.rotate(self._hips, rotations.to_vector(rotations.multiply(swing, twist)))

    def hinge_axes(self) -> Floats:
        """Normals of the knees' planes. A straight limb has no plane, and falls back on its usual hinge axis."""
        thigh, shin = np.diff(list(map(self._poser.heads, (self._hips, self._knees, self.ends))), axis=0)
        local_axes = np.array([limb.hinge or (1.0, 0.0, 0.0) for limb in self._limbs])
        usual = self._poser.axes_to_world(self._knees, local_axes)
        normals = cross(unit(thigh), unit(shin))
        # The plane of a knee that is bent a little sideways would swing half round as it passes through straight.
        cosines, well_bent = dot(unit(normals), usual), smoothstep(angle_between(thigh, shin) / TUNING.well_bent - 1)
        weights = np.sign(cosines) * np.maximum(np.maximum(cosines, 0) ** 4, well_bent)
        axes = unit(weights[..., None] * normals + TUNING.usual_hinge_weight * usual)
        # Roll noise about a straight leg's axis is invisible, but added bend would show it.
        noise = axes - gaussian_smooth(axes, TUNING.hinge_smoothing_seconds * self._fps)
        return unit(axes - ((1 - well_bent) / np.maximum(norm(noise) / TUNING.max_roll_noise, 1))[..., None] * noise)


def _knee_angles(
    thigh: Floats, shin: Floats, hinges: Floats, distances: Floats, max_bend: float
) -> tuple[Floats, Floats]:
    """The present angles about `hinges`, and by the law of cosines those that give |thigh + shin| = `distances`."""
    axial = dot(thigh, hinges) * dot(shin, hinges)  # the part of thigh . shin that the hinge cannot change
    cosine, sine = dot(thigh, shin) - axial, dot(hinges, cross(thigh, shin))
    before = np.arctan2(sine, cosine)
    target_dot = (distances**2 - dot(thigh, thigh) - dot(shin, shin)) / 2
    target_cosine = (target_dot - axial) / np.maximum(np.hypot(cosine, sine), TINY)
    after = np.minimum(np.arccos(np.clip(target_cosine, -1, 1)), np.maximum(before, max_bend))
    return before, after


def _smooth_knee_change(change: Floats, planted: Bools, clearance: Floats, fps: float) -> Floats:
    """Smooth a knee angle's `change` (frames,) in the air, reweighting so as not to push the foot into the ground."""
    weights, frames = np.where(planted, TUNING.planted_weight, 1.0), TUNING.knee_smoothing_seconds * fps
    smooth = whittaker_smooth(change, weights, frames)
    for _ in range(TUNING.reweightings):
        weights = weights + TUNING.ground_weight * (smooth < change) * (1 - smoothstep(clearance / TUNING.near_ground))
        smooth = whittaker_smooth(change, weights, frames)
    return smooth
