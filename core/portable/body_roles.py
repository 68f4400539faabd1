"""The bone for each role, such as "left foot", and the body's right, forward and up axes."""

from collections.abc import Iterable
from copy import copy
from typing import Any

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, cross, rotate_z, unit
from ..model.motion import Motion
from ..model.roles import SIDES
from ..model.root_trajectory import root_trajectory
from ..path.handles import handle_frames


class BodyRoles:
    """A clip's character, as portable recipes refer to it."""

    def __init__(self, motion: Motion) -> None:
        self.motion, self.roles = motion, motion.character.roles
        self._pinned: list[float] = []
        self._rights: Floats = np.tile([1.0, 0.0, 0.0], (len(motion), 1))
        hips = [Point(leg.upper) for side in SIDES if (leg := motion.character.limb(side, 0))]
        if len(hips) == 2:
            # The hip line gives the mean right direction relative to the root's heading, which then rotates it.
            across, heading = np.diff(motion.track(hips), axis=1)[:, 0], root_trajectory(motion).heading
            local_right = unit(rotate_z(across * (1, 1, 0), -heading).mean(axis=0))
            self._rights = rotate_z(np.tile(local_right, (len(motion), 1)), heading)

    def with_pinned_handles(self, pins: Iterable[Any]) -> "BodyRoles":
        """A copy for the moves of a path edit that has these pins."""
        pinned = copy(self)
        pinned._pinned = [pin.frame for pin in pins]
        return pinned

    def handle_frames(self) -> list[int]:
        return handle_frames(self.motion, self._pinned)

    def space(self, frame: int) -> tuple[Floats, Floats]:
        """Body space: its origin (3,) on the ground under the hips, and rows right, forward and up, a leg long."""
        motion = self.motion
        frame = min(max(frame, motion.first_frame), motion.last_frame)
        right, hips = self._rights[motion.row(frame)], motion.position(Point(motion.character.root), frame)
        right = right if right.any() else np.eye(3)[0]
        axes = np.array([right, cross(UP, right), UP])
        return np.append(hips[:2], motion.ground), motion.leg_length * axes
