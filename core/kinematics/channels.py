"""The keyed values of a skeleton's joints, on every frame."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..math.arrays import Floats, Ints
from .skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Channels:
    """What an animator keys, as (frames, joints, ...) arrays in each joint's own space.

    `parent_to_world` (frames, 4, 4) is whatever carries the armature object.
    """

    locations: Floats
    rotations: Floats
    scales: Floats
    parent_to_world: Floats

    def __post_init__(self) -> None:
        for array in (self.locations, self.rotations, self.scales, self.parent_to_world):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.locations)

    def take(self, rows: slice | Ints, joints: slice | list[int] = slice(None)) -> "Channels":
        def picked(array: Floats) -> Floats:
            return array[rows][:, joints] if isinstance(joints, slice) else array[rows].take(joints, axis=1)

        return Channels(picked(self.locations), picked(self.rotations), picked(self.scales), self.parent_to_world[rows])

    def with_joints(self, joints: list[int], other: "Channels") -> "Channels":
        """A copy in which these joints are as `other` has them."""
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
