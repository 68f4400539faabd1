"""The root's world motion as position, heading and tilt, by a swing-twist decomposition about the vertical."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics, location_axes
from ..math import rotations
from ..math.arrays import UP, Floats, inverses, unit
from ..math.filters import gaussian_smooth
from ..math.rotations import rotate_by, rotation_between
from .motion import Motion

_TWIST_SMOOTHING_SECONDS = 0.05  # steadies the twist before its angle is unwrapped
_HEADING_SMOOTHING_SECONDS = 0.25  # the hips' twist with each step is quicker than this, and counts as tilt


@dataclass(frozen=True, eq=False)
class RootTrajectory:
    """The root's world rotation is Rz(heading) * tilt * upright."""

    positions: Floats  # (frames, 3)
    heading: Floats  # (frames,), radians, smooth and unwrapped
    tilt: Floats  # (frames, 4), the swing, and any twist too quick for the heading
    upright: Floats  # (4,), the root's world rotation at zero heading and tilt

    def rotations_with_tilt(self, motion: Motion) -> Floats:
        """The motion's rotations with the root's replaced by its tilt, so that they are independent of heading."""
        quaternions = motion.channels.rotations.copy()
        quaternions[:, motion.character.root] = self.tilt
        return quaternions


def root_trajectory(motion: Motion, upright: Floats | None = None) -> RootTrajectory:
    """Decompose the root's motion. Pass the same `upright` for clips of one skeleton to get comparable headings.

    By default `upright` is the first frame's rotation, levelled so that the root's mean up axis is vertical.
    """
    space = RootSpace(motion, motion.channels)
    root_to_world = rotations.multiply(space.space_to_world, motion.channels.rotations[:, motion.character.root])
    if upright is None:
        matrices = rotations.to_matrix(root_to_world)
        first_up = matrices[0] @ unit(matrices[:, 2].mean(axis=0))
        upright = rotations.multiply(rotation_between(first_up, UP), root_to_world[0])
    from_upright = rotations.multiply(root_to_world, rotations.invert(upright))
    twist = gaussian_smooth(_twist_about_z(from_upright), _TWIST_SMOOTHING_SECONDS * motion.fps)
    heading = gaussian_smooth(np.unwrap(np.arctan2(twist[:, 1], twist[:, 0])), _HEADING_SMOOTHING_SECONDS * motion.fps)
    return RootTrajectory(space.positions, heading, rotate_by(from_upright, -heading[:, None] * UP), upright)


class RootSpace:
    """Converts between world space and the root's channels, given the `channels` of the root's ancestors."""

    def __init__(self, motion: Motion, channels: Channels) -> None:
        self._root = motion.character.root
        chain = motion.skeleton.lineage(self._root)
        skeleton, part, root = motion.skeleton.part(chain), channels.take(slice(None), chain), len(chain) - 1
        pose = forward_kinematics(skeleton, part)
        self.space_to_world: Floats = rotations.from_matrix(pose.rotation_axes([root])[:, 0])  # quaternions
        self.positions: Floats = pose.heads[:, root]
        self._locations = part.locations[:, root]
        self._world_to_location = inverses(location_axes(skeleton, part, pose, root))

    def with_trajectory(self, channels: Channels, trajectory: RootTrajectory) -> Channels:
        """`channels` with the root following `trajectory`. Its ancestors' channels must be the constructor's."""
        from_upright = rotate_by(trajectory.tilt, trajectory.heading[:, None] * UP)
        root_to_world = rotations.multiply(from_upright, trajectory.upright)
        locations, quaternions = channels.locations.copy(), channels.rotations.copy()
        offsets = np.einsum("fij,fj->fi", self._world_to_location, trajectory.positions - self.positions)
        locations[:, self._root] = self._locations + offsets
        quaternions[:, self._root] = rotations.multiply(rotations.invert(self.space_to_world), root_to_world)
        return Channels(locations, quaternions, channels.scales, channels.parent_to_world)


def with_root_trajectory(motion: Motion, channels: Channels, trajectory: RootTrajectory) -> Channels:
    return RootSpace(motion, channels).with_trajectory(channels, trajectory)


def heading_change(start: Floats, end: Floats) -> float:
    """The twist about Z, in radians, of the rotation from the world axes `start` (3, 3) to `end`."""
    x, y = _twist_about_z(rotations.from_matrix((end @ np.linalg.pinv(start))[None]))[0]
    return float(np.arctan2(y, x))


def _twist_about_z(quaternions: Floats) -> Floats:
    """(count, 2): the twist of a swing-twist decomposition about Z, as a vector at that angle.

    Its length shrinks to zero as the body turns upside down, where the heading is undefined.
    """
    w, z = quaternions[:, 0], quaternions[:, 3]
    return np.stack([w * w - z * z, 2 * w * z], axis=1)
