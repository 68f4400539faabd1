"""The root in the world, taken apart into where it is, which way it faces and how it tilts."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics, location_axes
from ..math import rotations
from ..math.arrays import UP, Floats, inverses, unit
from ..math.filters import gaussian_smooth
from ..math.rotations import rotate_by, rotation_between
from .motion import Motion

_HEADING_SECONDS = 0.25  # the hips' twist with each step is quicker than this, and counts as tilt


@dataclass(frozen=True, eq=False)
class RootTrajectory:
    """The root's world rotation is `heading` about Z, after `tilt`, after `upright`."""

    positions: Floats  # (frames, 3)
    heading: Floats  # (frames,), radians, smooth and unwrapped
    tilt: Floats  # (frames, 4)
    upright: Floats  # (4,)

    def rotations_with_tilt(self, motion: Motion) -> Floats:
        """The motion's rotations with the tilt in place of the root's, whose heading is travel."""
        quaternions = motion.channels.rotations.copy()
        quaternions[:, motion.anatomy.root] = self.tilt
        return quaternions


def root_trajectory(motion: Motion, upright: Floats | None = None) -> RootTrajectory:
    """Clips of one skeleton that are given the same `upright` have headings that can be compared."""
    space = RootSpace(motion, motion.channels)
    world = rotations.multiply(space.turns, motion.channels.rotations[:, motion.anatomy.root])
    if upright is None:
        matrices = rotations.to_matrix(world)
        usual_up = matrices[0] @ unit(matrices[:, 2].mean(axis=0))
        upright = rotations.multiply(rotation_between(usual_up, UP), world[0])
    leaning = rotations.multiply(world, rotations.invert(upright))
    twist = gaussian_smooth(_twist_about_z(leaning), 0.05 * motion.fps)
    heading = gaussian_smooth(np.unwrap(np.arctan2(twist[:, 1], twist[:, 0])), _HEADING_SECONDS * motion.fps)
    return RootTrajectory(space.positions, heading, rotate_by(leaning, -heading[:, None] * UP), upright)


class RootSpace:
    """What is above the root in some channels of a motion's skeleton, and so how its own act in the world."""

    def __init__(self, motion: Motion, channels: Channels) -> None:
        kept, self._root = motion.skeleton.lineage(motion.anatomy.root), motion.anatomy.root
        skeleton, part, root = motion.skeleton.part(kept), channels.take(slice(None), kept), len(kept) - 1
        pose = forward_kinematics(skeleton, part)
        self.turns: Floats = rotations.from_axes(pose.rotation_axes([root])[:, 0])
        self.positions: Floats = pose.heads[:, root]
        self._locations, self._to_channels = (
            part.locations[:, root],
            inverses(location_axes(skeleton, part, pose, root)),
        )

    def with_trajectory(self, channels: Channels, trajectory: RootTrajectory) -> Channels:
        """Channels that are the same above the root, with the root put where the carriage has it."""
        world = rotations.multiply(rotate_by(trajectory.tilt, trajectory.heading[:, None] * UP), trajectory.upright)
        locations, quaternions = channels.locations.copy(), channels.rotations.copy()
        moves = np.einsum("fij,fj->fi", self._to_channels, trajectory.positions - self.positions)
        locations[:, self._root] = self._locations + moves
        quaternions[:, self._root] = rotations.multiply(rotations.invert(self.turns), world)
        return Channels(locations, quaternions, channels.scales, channels.parent_to_world)


def with_root_trajectory(motion: Motion, channels: Channels, trajectory: RootTrajectory) -> Channels:
    return RootSpace(motion, channels).with_trajectory(channels, trajectory)


def heading_change(start: Floats, end: Floats) -> float:
    """The radians by which the heading turns from one set of world axes (3, 3) to another."""
    x, y = _twist_about_z(rotations.from_axes((end @ np.linalg.pinv(start))[None]))[0]
    return float(np.arctan2(y, x))


def _twist_about_z(quaternions: Floats) -> Floats:
    """(count, 2): the twist of a swing-twist decomposition about Z, as a vector at that angle.

    Its length shrinks to zero as the body turns upside down, where the heading is undefined.
    """
    w, z = quaternions[:, 0], quaternions[:, 3]
    return np.stack([w * w - z * z, 2 * w * z], axis=1)
