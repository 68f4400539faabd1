"""Rotates and translates joints in world space, on all frames at once."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, determinants, inverses, norm, unit
from .channels import Animation, Channels
from .forward_kinematics import Pose, forward_kinematics, location_axes
from .skeleton import Point


class Poser:
    """A mutable copy of some of a motion's joints and their ancestors. Methods take the motion's joint indices."""

    def __init__(self, motion: Animation, joints: Iterable[int]) -> None:
        self._source = motion.channels
        self._kept = motion.skeleton.with_ancestors(joints)
        self._skeleton = motion.skeleton.part(self._kept)
        self._channels = motion.channels.take(slice(None), self._kept)
        self._pose: Pose | None = None
        self._changed: set[int] = set()

    @property
    def channels(self) -> Channels:
        """All of the motion's channels, with the changes made here."""
        locations, quaternions = self._source.locations.copy(), self._source.rotations.copy()
        locations[:, self._kept], quaternions[:, self._kept] = self._channels.locations, self._channels.rotations
        return Channels(locations, quaternions, self._source.scales, self._source.parent_to_world)

    def heads(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3), in world space."""
        return self._current_pose().heads[:, self._indices(joints)]

    def locate(self, points: Sequence[Point]) -> Floats:
        """(frames, points, 3), in world space."""
        return self._current_pose().locate([Point(self._kept.index(point.joint), point.local) for point in points])

    def axes(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3, 3): the joints' unit axes in world space, as columns."""
        bone_to_world = self._current_pose().bone_to_world[:, self._indices(joints), :3, :3]
        return unit(bone_to_world.swapaxes(-1, -2)).swapaxes(-1, -2)

    def axes_to_world(self, joints: Sequence[int], local_axes: Floats) -> Floats:
        """(frames, joints, 3): rotation axes (joints, 3) taken from the joints' rotation spaces to world space."""
        spaces, handedness = self._rotation_spaces(joints)
        return unit(np.einsum("fjab,jb->fja", spaces, local_axes)) * handedness

    def rotate(self, joints: Sequence[int], vectors: Floats) -> None:
        """Add world-space rotation vectors (frames, joints, 3), each about its joint's head."""
        spaces, handedness = self._rotation_spaces(joints)
        local = unit(np.einsum("fjab,fja->fjb", spaces, vectors)) * norm(vectors)[..., None] * handedness
        indices, old = self._indices(joints), self._channels
        quaternions = old.rotations.copy()
        quaternions[:, indices] = rotations.rotate_by(quaternions[:, indices], local)
        self._channels = Channels(old.locations, quaternions, old.scales, old.parent_to_world)
        self._changed.update(indices)

    def orient(self, joints: Sequence[int], axes: Floats) -> None:
        """Rotate joints so that their world axes are `axes` (frames, joints, 3, 3)."""
        self.rotate(joints, rotations.between_axes(self.axes(joints), axes))

    def translate(self, joint: int, offsets: Floats) -> None:
        """Add world-space offsets (frames, 3)."""
        (index,), old = self._indices([joint]), self._channels
        world_to_location = inverses(location_axes(self._skeleton, old, self._current_pose(), index))
        locations = old.locations.copy()
        locations[:, index] += np.einsum("fij,fj->fi", world_to_location, np.broadcast_to(offsets, (len(old), 3)))
        self._channels = Channels(locations, old.rotations, old.scales, old.parent_to_world)
        self._changed.add(index)

    def place(self, joint: int, heads: Floats, axes: Floats) -> None:
        """Set a joint's world position (frames, 3) and axes (frames, 3, 3)."""
        self.orient([joint], axes[:, None])
        self.translate(joint, heads - self.heads([joint])[:, 0])

    def _indices(self, joints: Sequence[int]) -> list[int]:
        return [self._kept.index(joint) for joint in joints]

    def _current_pose(self) -> Pose:
        if self._pose is None:
            self._pose = forward_kinematics(self._skeleton, self._channels)
        elif self._changed:
            self._pose.update(self._channels, self._changed)
        self._changed = set()
        return self._pose

    def _rotation_spaces(self, joints: Sequence[int]) -> tuple[Floats, Floats]:
        """The rotation spaces' world axes, and their handedness: -1 for a mirrored space, which reverses rotations."""
        spaces = self._current_pose().rotation_axes(self._indices(joints))
        return spaces, np.sign(determinants(spaces))[..., None]
