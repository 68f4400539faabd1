"""The degrees of freedom (DOFs) that an edit may displace."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, Ints
from .channels import Channels


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom:
    """Rotations of some joints, followed by three world-space translations of the `root`, if it may move.

    DOF `i` rotates `joints[owners[i]]` about `axes[i]`, in that joint's rotation space. A ball joint has three, which
    make up a rotation vector, and a knee or an elbow has one. Only the root translates, so no bone can stretch.
    """

    joints: list[int]
    owners: Ints
    axes: Floats
    root: int | None

    def __len__(self) -> int:
        return self.rotation_count + (3 if self.root is not None else 0)

    @property
    def rotation_count(self) -> int:
        return len(self.owners)

    def rotation_vectors(self, displacement: Floats) -> Floats:
        """(frames, joints, 3), from a displacement (frames, dofs)."""
        vectors = displacement[:, : self.rotation_count] @ self._to_vectors
        return vectors.reshape(len(displacement), len(self.joints), 3)

    def displace(self, channels: Channels, displacement: Floats, world_to_location: Floats) -> Channels:
        """m0 + d of Gleicher's equation 2. `world_to_location` (frames, 3, 3) maps a translation to the root's keys."""
        quaternions, locations = channels.rotations.copy(), channels.locations.copy()
        added = self.rotation_vectors(displacement)
        quaternions[:, self.joints] = rotations.rotate_by(quaternions[:, self.joints], added)
        if self.root is not None:
            locations[:, self.root] += np.einsum("fij,fj->fi", world_to_location, displacement[:, -3:])
        return Channels(locations, quaternions, channels.scales, channels.parent_to_world)

    def renumbered(self, kept: list[int]) -> "DegreesOfFreedom":
        """The same DOFs, with the joint indices of `Skeleton.part(kept)`."""
        root = None if self.root is None else kept.index(self.root)
        return DegreesOfFreedom([kept.index(joint) for joint in self.joints], self.owners, self.axes, root)

    def rotations_of(self, joints: Collection[int]) -> Ints:
        """The indices of the rotational DOFs of these joints."""
        return np.flatnonzero([self.joints[owner] in joints for owner in self.owners])

    @property
    def translations(self) -> Ints:
        """The indices of the root's X, Y and Z, or none."""
        return np.arange(self.rotation_count, len(self))

    @cached_property
    def _to_vectors(self) -> Floats:
        matrix = np.zeros((self.rotation_count, len(self.joints), 3))
        matrix[np.arange(self.rotation_count), self.owners] = self.axes
        return matrix.reshape(self.rotation_count, 3 * len(self.joints))
