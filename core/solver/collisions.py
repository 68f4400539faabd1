"""The terms that keep a pull from taking the limbs into the body, or the skin under the floor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, as_vector, dot, norm
from ..math.segments import separations
from ..model.body_axes import trunk_axes
from ..model.body_volume import BodyVolume, skin_floor
from ..model.character import limb_of
from ..model.motion import Motion
from .constraints.capsules import CapsuleTerm
from .constraints.grip import position_goal
from .constraints.ground import GroundTerm
from .constraints.position import PointGoal
from .constraints.term import Term
from .goals import Goal, Sampling


@dataclass(frozen=True)
class CollisionTuning:
    """Lengths are in leg lengths."""

    stiffness: float = 1e4  # per second
    max_force: float = 6.0  # per second
    margin: float = 0.01  # for skin that lies outside its capsule
    slack: float = 0.005  # by which an overlap in the source may grow, so that a limb can still slide
    emergence: float = 0.7  # the slope at which a limb comes out of the body, from a goal that is inside it
    min_crossing: float = 0.1  # from the shoulder towards the other, or backwards
    detour: float = 0.35  # in front of the shoulder, or behind it


TUNING = CollisionTuning()


class Collisions:
    """For a window's samples. Whatever overlap the source has there is allowed."""

    def __init__(self, motion: Motion, goals: Sequence[Goal], sampling: Sampling) -> None:
        self._motion, self._volume = motion, (volume := BodyVolume(motion))
        samples, rows = np.arange(len(sampling.frames)), sampling.frames - motion.first_frame
        stiffness = TUNING.stiffness * sampling.seconds
        reaching = [
            {limb_of(motion.skeleton, motion.character, point.joint) for point in goal.points} for goal in goals
        ]
        # A goal between two parts of the body, such as a clap, says itself how near they come.
        joined = [parts for parts in reaching if len(parts) == 2]
        moving = {limb for limb in motion.character.limbs if not limb.is_leg}.union(*reaching) - {None}
        owners = [{volume.limbs[index] for index in pair} for pair in volume.pairs]
        kept = np.array([bool(parts & moving) and parts not in joined for parts in owners], bool)
        gaps = np.minimum(volume.gaps(motion, rows)[:, kept] - TUNING.slack, TUNING.margin)
        pairs = volume.pairs[kept]

        # After the capsules' own segments come the halves of those on the limbs with goals.
        self._halves, points = dict[int, int](), list(volume.points)
        for index, (capsule, limb) in enumerate(zip(volume.capsules, volume.limbs, strict=True)):
            if limb is not None and any(limb in parts for parts in reaching):
                middle = Point(capsule.joint, as_vector(np.add(capsule.start, capsule.end) / 2))
                self._halves[index] = len(points) // 2
                points += [points[2 * index], middle, middle, points[2 * index + 1]]
        self.points, distances = tuple(points), gaps + volume.radii[pairs].sum(axis=1)
        self._apart = CapsuleTerm(
            samples=samples, stiffness=stiffness, points=self.points, pairs=pairs, distances=distances
        )

        self._sampling, self._source = sampling, volume.segments(motion, rows)
        tracked = [*points, *(point for goal in goals for point in goal.points)]
        self._first_pose = dict(zip(tracked, motion.track(tracked, rows[:1])[0] / motion.leg_length, strict=True))

        feet = {leg.foot for leg in motion.character.legs}  # which have terms of their own
        above = np.repeat([capsule.joint not in feet for capsule in volume.capsules], 2)
        heights = self._source[..., 2].reshape(len(rows), -1) - TUNING.slack
        heights = np.minimum(heights, skin_floor(motion) + np.repeat(volume.radii, 2) + TUNING.margin)[:, above]
        ends = tuple(point for point, is_above in zip(volume.points, above, strict=True) if is_above)
        self._ground = GroundTerm(samples=samples, stiffness=stiffness, points=ends, heights=heights)

    def terms(self, goals: Sequence[Goal], *, yielding: bool) -> list[Term]:
        """A goal that lies inside the body is met all the same: its limb goes in as far as it must, and no further.

        Terms that are `yielding` give way before a goal is missed. A solve must first find its way round without that.
        """
        apart, ground = self._apart, self._ground
        for goal in filter(None, map(position_goal, goals)):
            if limb := limb_of(self._motion.skeleton, self._motion.character, goal.points[0].joint):
                apart, ground = self._opened_for(apart, goal, limb), self._lowered_for(ground, goal, limb)
        delta = TUNING.max_force / TUNING.stiffness if yielding else np.inf
        return [replace(ground, huber_delta=delta), replace(apart, huber_delta=delta)]

    def _opened_for(self, apart: CapsuleTerm, goal: PointGoal, limb: Limb) -> CapsuleTerm:
        """Lets the limb's capsules in as far as the goal is, and adds pairs that keep their far halves further out."""
        pairs, distances, depths = list(apart.pairs), list(apart.distances.T), self._depths(goal)
        both_ways = [(row, *order) for row, pair in enumerate(self._apart.pairs) for order in (pair, pair[::-1])]
        for row, own, other in both_ways:
            depth, closed = depths[other] + self._volume.radii[own], self._apart.distances[:, row]
            if self._volume.limbs[own] == limb and depth > 0:
                half, away = self._far_half(own, goal.points[0])
                distances[row] = np.minimum(distances[row], closed - depth)
                pairs.append(np.array([half, other]))
                distances.append(closed - max(depth - TUNING.emergence * away, 0))
        is_open = len(pairs) > len(apart.pairs)
        return replace(apart, pairs=np.array(pairs), distances=np.array(distances).T) if is_open else apart

    def _lowered_for(self, ground: GroundTerm, goal: PointGoal, limb: Limb) -> GroundTerm:
        """A capsule is thicker than a wrist, which may be put right on the floor."""
        heights, lowest = ground.heights.copy(), goal.targets[:, 2].min() - TUNING.margin
        for column, point in enumerate(ground.points):
            if point.joint in (limb.middle, limb.end, limb.foot):
                rise = TUNING.emergence * self._distance(point, goal.points[0])
                heights[:, column] = np.minimum(heights[:, column], lowest + rise)
        return replace(ground, heights=heights)

    def detours(self, goals: Sequence[Goal]) -> list[Goal] | None:
        """The goals to solve for first, so that a hand that crosses the body sets out on the right side of it."""
        detours = [position and self._detour(position) for position in map(position_goal, goals)]
        return [detour or goal for detour, goal in zip(detours, goals, strict=True)] if any(detours) else None

    def _detour(self, goal: PointGoal) -> PointGoal | None:
        """A goal beyond the shoulder is put in front of that shoulder, or behind it if the goal is behind the body."""
        motion = self._motion
        if (arm := limb_of(motion.skeleton, motion.character, goal.points[0].joint)) is None or arm.is_leg:
            return None
        rows = np.arange(motion.row(goal.frames[0]), motion.row(goal.frames[1]) + 1)
        left, ventral, _ = trunk_axes(motion, rows).swapaxes(0, 1)
        inward = left if arm.side == "right" else -left
        offsets = goal.targets - motion.track([Point(arm.upper)], rows)[:, 0] / motion.leg_length
        across, ahead = np.maximum(dot(offsets, inward), 0), dot(offsets, ventral)
        if across.max() < TUNING.min_crossing:
            return None
        side = 1 if ahead.mean() > -TUNING.min_crossing else -1
        further = side * np.maximum(TUNING.detour - side * ahead, 0)
        return replace(goal, targets=goal.targets - across[:, None] * inward + further[:, None] * ventral)

    def _depths(self, goal: PointGoal) -> Floats:
        """(capsules,): the furthest that the goal is inside each, if that stayed where it is. An arm makes way."""
        samples, rows, _ = self._sampling.within(goal.frames)
        segments = self._source[samples]
        targets = np.broadcast_to(goal.targets[rows, None, None], segments.shape)
        depths = self._volume.radii - norm(separations(targets, segments)[0]).min(axis=0) + TUNING.margin
        return np.where([limb is not None and not limb.is_leg for limb in self._volume.limbs], -np.inf, depths)

    def _far_half(self, capsule: int, point: Point) -> tuple[int, float]:
        """The segment for the half of a capsule that is further from `point`, and its distance from that."""
        first = self._halves[capsule]
        start, middle, _, end = (self._distance(own, point) for own in self.points[2 * first : 2 * first + 4])
        return first + (end > start), middle

    def _distance(self, first: Point, second: Point) -> float:
        return float(norm(self._first_pose[first] - self._first_pose[second]))
