"""The degrees of freedom that an edit may displace."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, Ints
from .channels import Channels


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom:
    """Turns of some joints, followed by three world-space moves of the `travelling` joint, if any.

    Freedom `i` turns `joints[owners[i]]` about `axes[i]`, in that joint's rotation space. A ball
    joint has three, which make up a rotation vector. A knee or elbow has one. Only the root
    travels, so no bone can stretch.
    """

    joints: list[int]
    owners: Ints
    axes: Floats
    travelling: int | None

    def __len__(self) -> int:
        return self.turns + (3 if self.travelling is not None else 0)

    @property
    def turns(self) -> int:
        return len(self.owners)

    def rotation_vectors(self, displacement: Floats) -> Floats:
        """(frames, joints, 3) from a displacement (frames, freedoms)."""
        return (displacement[:, : self.turns] @ self._to_vectors).reshape(len(displacement), len(self.joints), 3)

    def displace(self, channels: Channels, displacement: Floats, travel_to_location: Floats) -> Channels:
        """m0 + d of equation 2. `travel_to_location` (frames, 3, 3) turns travel into channels."""
        quaternions, locations = channels.rotations.copy(), channels.locations.copy()
        turns = rotations.from_vector(self.rotation_vectors(displacement))
        quaternions[:, self.joints] = rotations.multiply(turns, quaternions[:, self.joints])
        if self.travelling is not None:
            locations[:, self.travelling] += np.einsum("fij,fj->fi", travel_to_location, displacement[:, self.turns :])
        return Channels(locations, quaternions, channels.scales, channels.parent_to_world)

    def renumbered(self, kept: list[int]) -> "DegreesOfFreedom":
        """The same freedoms in `Skeleton.part(kept)`."""
        travelling = None if self.travelling is None else kept.index(self.travelling)
        return DegreesOfFreedom([kept.index(joint) for joint in self.joints], self.owners, self.axes, travelling)

    def of(self, joints: Collection[int]) -> Ints:
        """The indices of these joints' turns."""
        return np.flatnonzero([self.joints[owner] in joints for owner in self.owners])

    def with_travel(self, joint: int) -> Ints:
        """The indices of one joint's turns, and of its moves if it travels."""
        return np.concatenate([self.of([joint]), np.arange(self.turns, len(self) if joint == self.travelling else 0)])

    @cached_property
    def _to_vectors(self) -> Floats:
        matrix = np.zeros((self.turns, len(self.joints), 3))
        matrix[np.arange(self.turns), self.owners] = self.axes
        return matrix.reshape(self.turns, 3 * len(self.joints))
