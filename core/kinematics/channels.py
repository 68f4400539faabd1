"""The keyed values of a skeleton's joints, on every frame."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..math.arrays import Floats, Ints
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
