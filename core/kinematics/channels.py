"""The keyed values of a skeleton's joints, on every frame."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..math.arrays import Bools, Floats, Ints
from .skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Channels:
    """Local transforms, as an animator keys them. The arrays are read-only."""

    locations: Floats  # (frames, joints, 3)
    rotations: Floats  # (frames, joints, 4), quaternions
    scales: Floats  # (frames, joints, 3)
    parent_to_world: Floats  # (frames, 4, 4), of the armature object's parent

    def __post_init__(self) -> None:
        for array in (self.locations, self.rotations, self.scales, self.parent_to_world):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.locations)

    def take(self, rows: slice | Ints, joints: slice | list[int] = slice(None)) -> "Channels":
        def select(array: Floats) -> Floats:
            return array[rows][:, joints] if isinstance(joints, slice) else array[rows].take(joints, axis=1)

        return Channels(select(self.locations), select(self.rotations), select(self.scales), self.parent_to_world[rows])

    def differs(self, other: "Channels") -> Bools:
        """(frames,): where any location, rotation or scale is not exactly that of `other`."""
        pairs = (self.locations, other.locations), (self.rotations, other.rotations), (self.scales, other.scales)
        return np.asarray(np.any([np.not_equal(*pair).any(axis=(1, 2)) for pair in pairs], axis=0))

    def with_rows(self, rows: Bools, other: "Channels") -> "Channels":
        """A copy with the locations and rotations of `other` on some rows."""
        if rows.all():
            return other
        locations = np.where(rows[:, None, None], other.locations, self.locations)
        rotations = np.where(rows[:, None, None], other.rotations, self.rotations)
        return Channels(locations, rotations, self.scales, self.parent_to_world)

    def with_joints(self, joints: list[int], other: "Channels") -> "Channels":
        """A copy with these joints' channels taken from `other`."""
        taken = np.isin(np.arange(self.locations.shape[1]), joints)[:, None]
        return Channels(
            np.where(taken, other.locations, self.locations),
            np.where(taken, other.rotations, self.rotations),
            np.where(taken, other.scales, self.scales),
            self.parent_to_world,
        )


class Animation(Protocol):
    """A skeleton with its channels, such as a `Motion`."""

    @property
    def skeleton(self) -> Skeleton: ...

    @property
    def channels(self) -> Channels: ...
