"""Clips in a form that can be added and subtracted, for multitarget interpolation (section 3.1).

Travel is held as steps seen from the character's own heading. So two takes line up wherever they
are and whichever way they face, and takes that are put end to end carry on from each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.channels import Channels
from ..math.arrays import Floats, Ints, rotate_z, runs
from ..math.rotations import rotate_by, rotation_difference
from ..model.contacts import Contact, sort_contacts
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.retiming import retimed
from ..model.root_trajectory import RootTrajectory, root_trajectory, with_root_trajectory

_LEVEL = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class RelativeMotion:
    """Each field is (frames, items, ...). In a difference of takes, rotations are rotation vectors.

    The root's rotation is its tilt, and its location is its height alone. A step leads to its frame.
    """

    rotations: Floats  # by joint
    locations: Floats  # by joint
    scales: Floats  # by joint
    steps: Floats  # one item: forward, sideways and the turn
    feet: Floats  # by limb, (points, 3): the step along the ground, and the height
    contacts: Floats  # by limb: heel and toe, from 0 to 1

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, rows: slice | Ints) -> "RelativeMotion":
        return self.map(lambda values: values[rows])

    def map(self, function: Callable[..., Any], *others: "RelativeMotion") -> "RelativeMotion":
        """The function applied field by field."""
        return RelativeMotion(
            *(function(*(getattr(take, field.name) for take in (self, *others))) for field in fields(self))
        )

    def __sub__(self, other: "RelativeMotion") -> "RelativeMotion":
        return replace(self.map(np.subtract, other), rotations=rotation_difference(other.rotations, self.rotations))

    def plus(self, difference: "RelativeMotion") -> "RelativeMotion":
        rest = replace(self, rotations=difference.rotations).map(np.add, difference)
        return replace(rest, rotations=rotate_by(self.rotations, difference.rotations))

    def with_feet(self, other: "RelativeMotion") -> "RelativeMotion":
        """Footwork cannot be split into bands: a swing would leak into the plants beside it."""
        return replace(self, feet=other.feet, contacts=other.contacts)

    def scaled(self, weights: Floats) -> "RelativeMotion":
        """A difference times one weight a frame."""
        return self.map(lambda values: values * weights.reshape(-1, *[1] * (values.ndim - 1)))


def concatenated(*takes: RelativeMotion) -> RelativeMotion:
    return takes[0].map(lambda *parts: np.concatenate(parts), *takes[1:])


def to_relative(motion: Motion, upright: Floats) -> RelativeMotion:
    trajectory, root, channels = root_trajectory(motion, upright), motion.anatomy.root, motion.channels
    locations = channels.locations.copy()
    locations[:, root] = trajectory.positions * (0, 0, 1)
    steps = rotate_z(_steps(trajectory.positions), -trajectory.heading)
    steps[:, 2] = _steps(trajectory.heading)
    places = foot_positions(motion)
    feet = rotate_z(_steps(places), -trajectory.heading) * _LEVEL + places * (1 - _LEVEL)
    return RelativeMotion(
        trajectory.rotations_with_tilt(motion), locations, channels.scales, steps[:, None], feet, contact_flags(motion)
    )


def from_relative(
    take: RelativeMotion, model: Motion, rows: Floats, upright: Floats, facing: float | None = None
) -> tuple[Motion, Floats]:
    """A take as a motion that sets out where `model` is at `rows[0]`, and where its feet belong.

    `rows` are the model's rows that the take's frames stand for. Whatever is above the root
    follows them. `facing` is the first heading in radians, if not the model's. The feet's places
    are (frames, limbs, points, 3), in world space.
    """
    base, root, start = retimed(model, rows), model.anatomy.root, root_trajectory(model, upright)
    first = round(rows[0])
    heading = (start.heading[first] if facing is None else facing) + _summed(take.steps[:, 0, 2])
    positions = start.positions[first] * _LEVEL + _summed(rotate_z(take.steps[:, 0] * _LEVEL, heading))
    trajectory = RootTrajectory(positions + take.locations[:, root], heading, take.rotations[:, root], upright)

    channels = Channels(take.locations, take.rotations, take.scales, base.channels.parent_to_world)
    channels = channels.with_joints(model.skeleton.lineage(root), base.channels)
    contacts = [
        Contact(limb, part, base.first_frame + first, base.first_frame + last)
        for limb, owner in enumerate(model.anatomy.limbs)
        for column, part in enumerate(owner.sole)
        for first, last in runs(take.contacts[:, limb, column] >= 0.5)
    ]
    contacts = sort_contacts(contacts)
    motion = replace(base, channels=with_root_trajectory(base, channels, trajectory), contacts=tuple(contacts))
    return motion, _planted(motion, rotate_z(take.feet * _LEVEL, heading), take.feet[..., 2])


def _planted(motion: Motion, steps: Floats, heights: Floats) -> Floats:
    """The feet's places, mended so that in each plant they take `steps` and no others.

    Mixing joint angles does not mix foot positions, and the difference shows as a slide.
    """
    from scipy.interpolate import PchipInterpolator

    places = foot_positions(motion)
    slips = _summed(steps - _steps(places) * _LEVEL)
    for limb in range(places.shape[1]):
        plants = [motion.rows(plant.start, plant.end) for plant in motion.footplants if plant.limb == limb]
        rows = np.concatenate([np.arange(len(motion))[plant] for plant in plants] or [np.empty(0, int)])
        if len(rows) > 1:
            mends = np.concatenate([slips[plant, limb] - slips[plant, limb].mean(axis=0) for plant in plants])
            places[:, limb] += PchipInterpolator(rows, mends)(np.clip(np.arange(len(motion)), rows[0], rows[-1]))
        if motion.anatomy.limbs[limb].is_leg:
            places[:, limb, :, 2] = heights[:, limb]
    return places


def _steps(values: Floats) -> Floats:
    """The first frame has none that leads to it, and borrows the second's."""
    steps = np.diff(values, axis=0)
    return np.concatenate([steps[:1], steps])


def _summed(steps: Floats) -> Floats:
    return np.asarray(np.cumsum(steps, axis=0) - steps[0])
