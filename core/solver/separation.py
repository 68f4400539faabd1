"""Takes the arms out of the body and the floor, and the legs out of each other, on the frames that need it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.channels import Channels
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm, runs
from ..math.rotations import IDENTITY
from ..math.segments import separations
from ..model.body_volume import BodyVolume, skin_floor
from ..model.motion import Motion
from .constraints.capsules import SeparationGoal
from .goals import Goal, SolveScope
from .spacetime import Solver


@dataclass(frozen=True)
class SeparationTuning:
    """Lengths are in leg lengths."""

    tolerance: float = 0.01  # a shallower overlap starts no solve, since capsules fit the skin no better
    max_depth_left: float = 0.03  # beyond this the user is warned
    falloff: float = 0.3  # seconds
    ankle_stiffness: float = 100.0


TUNING = SeparationTuning()


class Separated(NamedTuple):
    motion: Motion
    depths: Floats  # (frames,): how much further in than allowed anything was before
    depths_left: Floats


class Clearances:
    """The distances that some arms, or some legs, must keep: from other capsules, and then an arm's from the floor."""

    def __init__(self, motion: Motion, limbs: Sequence[Limb], floor: float) -> None:
        self.limbs, self._volume = limbs, (volume := BodyVolume(motion))
        are_legs = limbs[0].is_leg
        self.noun = "a leg" if are_legs else "an arm"
        is_moved = np.array([limb in limbs for limb in volume.limbs], bool)
        on_leg = np.array([limb is not None and limb.is_leg for limb in volume.limbs], bool)
        tips = {limb.foot for limb in motion.character.limbs}
        is_tip = np.array([capsule.joint in tips for capsule in volume.capsules], bool)
        # Hands that clasp, or share a handle, overlap a great deal.
        kept = is_moved[volume.pairs].any(axis=1) & ~(is_tip & ~on_leg)[volume.pairs].all(axis=1)
        # An arm makes way for a leg, and not the leg for it.
        self._pairs = volume.pairs[kept & (on_leg[volume.pairs].all(axis=1) == are_legs)]
        self._feet = {
            column: [motion.character.limbs.index(volume.limbs[capsule]) for capsule in pair]
            for column, pair in enumerate(self._pairs)
            if are_legs and is_tip[pair].all()
        }
        self._ends = np.flatnonzero(np.repeat(is_moved & ~on_leg, 2))
        floors = floor + volume.radii[self._ends // 2]
        self._offsets = np.r_[volume.radii[self._pairs].sum(axis=1), floors]

    def of(self, motion: Motion) -> Floats:
        """(frames, clearances), which are negative where there is an overlap."""
        segments = self._volume.segments(motion)
        distances = norm(separations(segments[:, self._pairs[:, 0]], segments[:, self._pairs[:, 1]])[0])
        heights = segments[..., 2].reshape(len(motion), -1)[:, self._ends]
        return np.asarray(np.hstack([distances, heights]) - self._offsets)

    def attainable(self, motion: Motion, allowed: Floats) -> Floats:
        """`allowed` (frames, clearances), but for two feet that are both planted, which stay as near as they are."""
        planted, result = contact_flags(motion).max(axis=2) > 0, allowed.copy()
        for column, limbs in self._feet.items():
            result[planted[:, limbs].all(axis=1), column] = -self._offsets[column]
        return result

    def at_rest(self, motion: Motion) -> Floats:
        """(clearances,): in the rest pose, whose overlaps come from the fit of the capsules. The floor's are 0."""
        first = motion.channels.take(slice(1))
        rest = Channels(0 * first.locations, 0 * first.rotations + IDENTITY, first.scales, first.parent_to_world)
        return np.pad(self.of(replace(motion, channels=rest))[0, : len(self._pairs)], (0, len(self._ends)))

    def overlaps(self, motion: Motion) -> Floats:
        """(frames,): the deepest that two capsules are in each other, beyond what the rest pose has."""
        depths = self.at_rest(motion).clip(max=0) - self.of(motion)
        return np.asarray(depths[:, : len(self._pairs)].max(axis=1, initial=0.0))

    def goal(self, motion: Motion, allowed: Floats, first: int, last: int) -> SeparationGoal:
        """For the rows `first` to `last` of the `allowed` clearances."""
        rows, ends = slice(first, last + 1), tuple(Point(limb.end) for limb in self.limbs)
        distances, heights = np.split(allowed[rows] + self._offsets, [len(self._pairs)], axis=1)
        return SeparationGoal(
            frames=(motion.first_frame + first, motion.first_frame + last),
            points=(*self._volume.points, *ends),
            pairs=self._pairs,
            distances=distances,
            grounded=tuple(self._volume.points[end] for end in self._ends),
            heights=heights,
            ends=motion.track(ends, rows) / motion.leg_length,
        )


def limb_clearances(
    motion: Motion, joints: Collection[int] | None = None, floor: float | None = None
) -> list[Clearances]:
    """For the legs and then the arms that have some of `joints`, in the order in which they are to be moved."""
    limbs = [limb for limb in motion.character.limbs if joints is None or {limb.upper, limb.middle} & set(joints)]
    groups = ([limb for limb in limbs if limb.is_leg == is_leg] for is_leg in (True, False))
    return [Clearances(motion, group, skin_floor(motion) if floor is None else floor) for group in groups if group]


def separate(
    motion: Motion, clearances: Clearances, allowed: Floats, frames: tuple[int, int] | None, also: Sequence[Goal] = ()
) -> Separated:
    """Turns the limbs until their clearances are at least `allowed` (frames, clearances), within some `frames`.

    The goals in `also` are met in the same solve.
    """
    from scipy.ndimage import maximum_filter1d

    (start, end), allowed = motion.span(frames), clearances.attainable(motion, allowed)
    inside = (motion.frames >= start) & (motion.frames <= end)
    depths = (allowed - clearances.of(motion)).max(axis=1, initial=0.0) * inside
    if depths.max() <= TUNING.tolerance and not also:
        return Separated(motion, depths, depths)
    needed = depths > TUNING.tolerance
    for goal in also:
        needed[motion.rows(*goal.frames)] = True
    near = maximum_filter1d(needed, 2 * round(TUNING.falloff * motion.fps) + 1) & inside
    goals = [clearances.goal(motion, allowed, first, last) for first, last in runs(near)]
    joints = frozenset(joint for limb in clearances.limbs for joint in (limb.upper, limb.middle, limb.end))
    # A foot that turned aside to make room would no longer face the way that it steps.
    stiffness = {limb.end: TUNING.ankle_stiffness for limb in clearances.limbs if limb.is_leg}
    scope = SolveScope(
        falloff=TUNING.falloff,
        frames=frames and (start, end),
        joints=joints,
        stiffness=stiffness,
        tolerated_miss=TUNING.tolerance,
    )
    result = Solver().solve(motion, [*goals, *also], scope).motion
    return Separated(result, depths, (allowed - clearances.of(result)).max(axis=1, initial=0.0) * inside)


def overlap_notes(clearances: Clearances, depths: Floats, first_frame: int, remedy: str) -> list[str]:
    depth, frame = depths.max(), first_frame + int(depths.argmax())
    problem = f"{clearances.noun.capitalize()} is still {depth:.1%} of a leg inside the body at frame {frame}."
    return [f"{problem} {remedy}"] if depth > TUNING.max_depth_left else []
