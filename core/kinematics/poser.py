"""Turns and moves joints in world space, on all frames at once."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, determinants, inverses, norm, unit
from .channels import Animation, Channels
from .forward_kinematics import Pose, forward_kinematics, location_axes


class Poser:
    """A working copy of some of a motion's joints. Joints keep the numbers that the motion gives them."""

    def __init__(self, motion: Animation, joints: Iterable[int]) -> None:
        self._whole = motion.channels
        self._kept = motion.skeleton.with_ancestors(joints)
        self._skeleton = motion.skeleton.part(self._kept)
        self._channels = motion.channels.take(slice(None), self._kept)
        self._pose: Pose | None = None
        self._changed: set[int] = set()

    @property
    def channels(self) -> Channels:
        """All of the motion's channels, with the changes made here."""
        locations, quaternions = self._whole.locations.copy(), self._whole.rotations.copy()
        locations[:, self._kept], quaternions[:, self._kept] = self._channels.locations, self._channels.rotations
        return Channels(locations, quaternions, self._whole.scales, self._whole.parent_to_world)

    def heads(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3), in world units."""
        return self._posed().heads[:, self._own(joints)]

    def axes(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3, 3): the joints' own axes in the world, each of length 1."""
        return unit(self._posed().bone_to_world[:, self._own(joints), :3, :3].swapaxes(-1, -2)).swapaxes(-1, -2)

    def in_world(self, joints: Sequence[int], local_axes: Floats) -> Floats:
        """(frames, joints, 3): the world's view of axes (joints, 3) of the joints' rotation spaces."""
        spaces, handedness = self._spaces(joints)
        return unit(np.einsum("fjab,jb->fja", spaces, local_axes)) * handedness

    def rotate(self, joints: Sequence[int], vectors: Floats) -> None:
        """Add world-space rotation vectors (frames, joints, 3), each about its joint's head."""
        spaces, handedness = self._spaces(joints)
        local = unit(np.einsum("fjab,fja->fjb", spaces, vectors)) * norm(vectors)[..., None] * handedness
        own, old = self._own(joints), self._channels
        quaternions = old.rotations.copy()
        quaternions[:, own] = rotations.rotate_by(quaternions[:, own], local)
        self._channels = Channels(old.locations, quaternions, old.scales, old.parent_to_world)
        self._changed.update(own)

    def orient(self, joints: Sequence[int], axes: Floats) -> None:
        """Turn joints to have these `axes`."""
        self.rotate(joints, rotations.between_axes(self.axes(joints), axes))

    def translate(self, joint: int, offsets: Floats) -> None:
        """Add world-space offsets (frames, 3)."""
        (own,), old = self._own([joint]), self._channels
        to_channels = inverses(location_axes(self._skeleton, old, self._posed(), own))
        locations = old.locations.copy()
        locations[:, own] += np.einsum("fij,fj->fi", to_channels, np.broadcast_to(offsets, (len(old), 3)))
        self._channels = Channels(locations, old.rotations, old.scales, old.parent_to_world)
        self._changed.add(own)

    def place(self, joint: int, heads: Floats, axes: Floats) -> None:
        """Give a joint these `heads` (frames, 3) and `axes` (frames, 3, 3)."""
        self.orient([joint], axes[:, None])
        self.translate(joint, heads - self.heads([joint])[:, 0])

    def _own(self, joints: Sequence[int]) -> list[int]:
        return [self._kept.index(joint) for joint in joints]

    def _posed(self) -> Pose:
        if self._pose is None:
            self._pose = forward_kinematics(self._skeleton, self._channels)
        elif self._changed:
            self._pose.change(self._channels, self._changed)
        self._changed = set()
        return self._pose

    def _spaces(self, joints: Sequence[int]) -> tuple[Floats, Floats]:
        """Rotation spaces, and -1 for those that are mirrored, where a turn goes the other way."""
        spaces = self._posed().rotation_axes(self._own(joints))
        return spaces, np.sign(determinants(spaces))[..., None]
