"""Multitarget interpolation (section 3.1), on clips in a form that can be added and subtracted.

Travel is stored as the step on each frame, relative to the character's heading. So two clips line up wherever they
are and whichever way they face, and a clip that is appended to another carries on from it.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.channels import Channels
from ..math.arrays import UP, Floats, Ints, rotate_z, runs
from ..math.rotations import rotate_by, rotation_difference
from ..model.contacts import Contact, sort_contacts
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.root_trajectory import RootTrajectory, root_trajectory, with_root_trajectory

_HORIZONTAL = np.array([1.0, 1.0, 0.0])
_MAJORITY = 0.8  # of the blend's weight, which must have a foot planted
_UNANIMITY = 0.95  # of that weight, which must agree on whether the heel or the toe is down


@dataclass(frozen=True, eq=False)
class RelativeMotion:
    """A clip, or the difference of two. The root's rotation is only its tilt, and its location only its height."""

    rotations: Floats  # (frames, joints, 4) quaternions, or in a difference (frames, joints, 3) rotation vectors
    locations: Floats  # (frames, joints, 3)
    scales: Floats  # (frames, joints, 3)
    steps: Floats  # (frames, 1, 3): the root's horizontal step and change of heading since the frame before
    feet: Floats  # (frames, limbs, points, 3): the horizontal step since the frame before, and the height
    contacts: Floats  # (frames, limbs, 2): heel and toe, from 0 to 1
    swinging: Floats  # (frames, limbs): 1 where neither is down
    swings: Floats  # `feet` times that, so that a blend can tell what its swinging feet have added

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, rows: slice | Ints) -> "RelativeMotion":
        return self.map(lambda values: values[rows])

    def map(self, function: Callable[..., Any], *others: "RelativeMotion") -> "RelativeMotion":
        """Apply a function to each field, with the same field of `others` as further arguments."""
        clips = (self, *others)
        return RelativeMotion(*(function(*(getattr(clip, field.name) for clip in clips)) for field in fields(self)))

    def __sub__(self, other: "RelativeMotion") -> "RelativeMotion":
        return replace(self.map(np.subtract, other), rotations=rotation_difference(other.rotations, self.rotations))

    def plus(self, difference: "RelativeMotion") -> "RelativeMotion":
        summed = replace(self, rotations=difference.rotations).map(np.add, difference)
        return replace(summed, rotations=rotate_by(self.rotations, difference.rotations))

    def with_feet(self, other: "RelativeMotion") -> "RelativeMotion":
        """A copy with the feet and contacts of `other`. Filtering those would leak each swing into its plants."""
        return replace(self, feet=other.feet, contacts=other.contacts, swinging=other.swinging, swings=other.swings)

    def scaled(self, weights: Floats) -> "RelativeMotion":
        """A difference times `weights` (frames,)."""
        return self.map(lambda values: values * weights.reshape(-1, *[1] * (values.ndim - 1)))


def multitarget_interpolation(base: RelativeMotion, *weighted_differences: RelativeMotion) -> RelativeMotion:
    """Section 3.1: `base + sum(weight * (target - base))`, given each target's term of that sum."""
    first, *rest = weighted_differences
    return base.plus(first.map(lambda *terms: sum(terms), *rest))


def concatenated(*clips: RelativeMotion) -> RelativeMotion:
    return clips[0].map(lambda *parts: np.concatenate(parts), *clips[1:])


def to_relative(motion: Motion, upright: Floats, heading: float | None = None) -> RelativeMotion:
    """With a `heading`, in radians, the clip counts as facing that way throughout, however its hips turn."""
    trajectory, locations = root_trajectory(motion, upright), motion.channels.locations.copy()
    if heading is not None:
        tilt = rotate_by(trajectory.tilt, (trajectory.heading - heading)[:, None] * UP)
        trajectory = replace(trajectory, heading=np.full(len(motion), heading), tilt=tilt)
    locations[:, motion.character.root] = trajectory.positions * UP
    steps = rotate_z(_backward_differences(trajectory.positions), -trajectory.heading)
    steps[:, 2] = _backward_differences(trajectory.heading)
    positions, rotations = foot_positions(motion), trajectory.rotations_with_tilt(motion)
    feet = rotate_z(_backward_differences(positions), -trajectory.heading) * _HORIZONTAL + positions * UP
    contacts = contact_flags(motion)
    swinging = 1 - contacts.max(axis=2, initial=0)
    swings = feet * swinging[..., None, None]
    return RelativeMotion(
        rotations, locations, motion.channels.scales, steps[:, None], feet, contacts, swinging, swings
    )


def from_relative(
    clip: RelativeMotion, source: Motion, rows: Floats, upright: Floats, first_heading: float | None = None
) -> tuple[Motion, Floats]:
    """The clip as a motion, and the targets (frames, limbs, points, 3) for its feet in world space.

    `rows` gives the row of `source` for each frame, and the root's ancestors are sampled there. The motion starts at
    the source's position on `rows[0]`, and with its heading unless `first_heading` gives one in radians.
    """
    base, root, old = resample_motion(source, rows), source.character.root, root_trajectory(source, upright)
    start = round(rows[0])
    heading = (old.heading[start] if first_heading is None else first_heading) + _integrate(clip.steps[:, 0, 2])
    positions = old.positions[start] * _HORIZONTAL + _integrate(rotate_z(clip.steps[:, 0] * _HORIZONTAL, heading))
    trajectory = RootTrajectory(positions + clip.locations[:, root], heading, clip.rotations[:, root], upright)

    channels = Channels(clip.locations, clip.rotations, clip.scales, base.channels.parent_to_world)
    channels = channels.with_joints(source.skeleton.lineage(root), base.channels)
    channels = with_root_trajectory(base, channels, trajectory)
    # A foot is planted where most of the clips have it so, and then moves as they alone do.
    standing = 1 - clip.swinging
    is_planted = standing > _MAJORITY
    standing = np.where(is_planted, standing, 1.0)[..., None]
    feet = np.where(is_planted[..., None, None], (clip.feet - clip.swings) / standing[..., None], clip.feet)
    shares = clip.contacts / standing
    down = is_planted[..., None] & (shares >= np.minimum(shares.max(axis=2, keepdims=True), _UNANIMITY))
    contacts = [
        Contact(index, part, base.first_frame + first, base.first_frame + last)
        for index, limb in enumerate(source.character.limbs)
        for column, part in enumerate(limb.sole)
        for first, last in runs(down[:, index, column])
    ]
    motion = replace(base, channels=channels, contacts=tuple(sort_contacts(contacts)))
    return motion, _foot_targets(motion, rotate_z(feet * _HORIZONTAL, heading), feet[..., 2], clip.feet[..., 2])


def _foot_targets(motion: Motion, steps: Floats, heights: Floats, blended_heights: Floats) -> Floats:
    """The feet's positions, corrected so that during each plant they move by exactly the blended `steps`.

    Blending joint angles does not blend foot positions, and the difference would show as a slide.
    """
    from scipy.interpolate import PchipInterpolator

    positions = foot_positions(motion)
    drift = _integrate(steps - _backward_differences(positions) * _HORIZONTAL)
    for limb in range(positions.shape[1]):
        if motion.character.limbs[limb].is_leg:
            positions[:, limb, :, 2] = blended_heights[:, limb]
        plants = [motion.rows(plant.start, plant.end) for plant in motion.footplants if plant.limb == limb]
        rows = np.concatenate([np.arange(len(motion))[plant] for plant in plants] or [np.empty(0, int)])
        if len(rows) > 1:
            offsets = np.concatenate([drift[plant, limb] - drift[plant, limb].mean(axis=0) for plant in plants])
            offsets[..., 2] = (heights - blended_heights)[rows, limb]
            positions[:, limb] += PchipInterpolator(rows, offsets)(np.clip(np.arange(len(motion)), rows[0], rows[-1]))
            lowest = np.minimum(blended_heights[:, limb], heights[rows, limb].min(axis=0))
            positions[:, limb, :, 2] += np.maximum(lowest - positions[:, limb, :, 2], 0)[:, :2].max(axis=1)[:, None]
    return positions


def _backward_differences(values: Floats) -> Floats:
    """Each frame's change since the one before. The first frame repeats the second's."""
    steps = np.diff(values, axis=0)
    return np.concatenate([steps[:1], steps])


def _integrate(steps: Floats) -> Floats:
    return np.asarray(np.cumsum(steps, axis=0) - steps[0])
