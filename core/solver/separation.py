"""Takes the arms out of the body and the floor, on the frames where a clip has them inside."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, runs
from ..math.rotations import IDENTITY
from ..model.body_volume import BodyVolume, skin_floor
from ..model.motion import Motion
from .constraints.capsules import SeparationGoal
from .goals import SolveScope
from .spacetime import Solver


@dataclass(frozen=True)
class SeparationTuning:
    """Lengths are in leg lengths."""

    tolerance: float = 0.01  # a shallower overlap starts no solve, since capsules fit the skin no better
    falloff: float = 0.3  # seconds


TUNING = SeparationTuning()


class Separated(NamedTuple):
    motion: Motion
    depths: Floats  # (frames,): how much further in than allowed anything was before
    depths_left: Floats


class Clearances:
    """The distances that an arm must keep: from the other capsules, and then from the floor."""

    def __init__(self, motion: Motion, joints: Collection[int]) -> None:
        """Only the arms that have some of `joints` count."""
        self._volume = volume = BodyVolume(motion)
        self.arms = [arm for arm in motion.character.limbs if not arm.is_leg and {arm.upper, arm.middle} & set(joints)]
        on_arm = np.array([limb in self.arms for limb in volume.limbs], bool)
        is_hand = np.array(
            [any(c.joint == arm.foot for arm in motion.character.limbs if not arm.is_leg) for c in volume.capsules],
            bool,
        )
        # Hands that clasp, or share a handle, overlap a great deal.
        self._pairs = np.flatnonzero(on_arm[volume.pairs].any(axis=1) & ~is_hand[volume.pairs].all(axis=1))
        self._ends, self._floor = np.flatnonzero(np.repeat(on_arm, 2)), skin_floor(motion)
        self._offsets = np.r_[
            volume.radii[volume.pairs[self._pairs]].sum(axis=1), self._floor + volume.radii[self._ends // 2]
        ]

    def of(self, motion: Motion) -> Floats:
        """(frames, clearances), which are negative where there is an overlap."""
        heights = self._volume.segments(motion)[..., 2].reshape(len(motion), -1)[:, self._ends]
        return np.hstack([self._volume.gaps(motion)[:, self._pairs], heights - self._offsets[len(self._pairs) :]])

    def at_rest(self, motion: Motion) -> Floats:
        """(clearances,): in the rest pose, whose overlaps come from the fit of the capsules. The floor's are 0."""
        first = motion.channels.take(slice(1))
        rest = Channels(0 * first.locations, 0 * first.rotations + IDENTITY, first.scales, first.parent_to_world)
        return np.pad(self.of(replace(motion, channels=rest))[0, : len(self._pairs)], (0, len(self._ends)))

    def goal(self, motion: Motion, allowed: Floats, first: int, last: int) -> SeparationGoal:
        """For the rows `first` to `last` of the `allowed` clearances."""
        rows, wrists = slice(first, last + 1), tuple(Point(arm.end) for arm in self.arms)
        distances, heights = np.split(allowed[rows] + self._offsets, [len(self._pairs)], axis=1)
        return SeparationGoal(
            frames=(motion.first_frame + first, motion.first_frame + last),
            points=(*self._volume.points, *wrists),
            pairs=self._volume.pairs[self._pairs],
            distances=distances,
            grounded=tuple(self._volume.points[end] for end in self._ends),
            heights=heights,
            wrists=motion.track(wrists, rows) / motion.leg_length,
        )


def separate(motion: Motion, clearances: Clearances, allowed: Floats, frames: tuple[int, int] | None) -> Separated:
    """Turns the arms until their clearances are at least `allowed` (frames, clearances), within a range of `frames`."""
    from scipy.ndimage import maximum_filter1d

    start, end = motion.span(frames)
    inside = (motion.frames >= start) & (motion.frames <= end)
    depths = (allowed - clearances.of(motion)).max(axis=1, initial=0.0) * inside
    if depths.max() <= TUNING.tolerance:
        return Separated(motion, depths, depths)
    near = maximum_filter1d(depths > TUNING.tolerance, 2 * round(TUNING.falloff * motion.fps) + 1) & inside
    goals = [clearances.goal(motion, allowed, first, last) for first, last in runs(near)]
    joints = frozenset(joint for arm in clearances.arms for joint in (arm.upper, arm.middle, arm.end))
    scope = SolveScope(falloff=TUNING.falloff, frames=frames and (start, end), joints=joints)
    result = Solver().solve(motion, goals, scope).motion
    return Separated(result, depths, (allowed - clearances.of(result)).max(axis=1, initial=0.0) * inside)
