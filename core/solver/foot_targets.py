"""Where each foot belongs during an edit, and how firmly."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..analysis.flights import find_flights
from ..analysis.support import clearance, contact_counts
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, Ints, distance_to_spans, norm, smoothstep
from ..model.foot_points import foot_points
from ..model.motion import Motion
from .footstep_goals import StepGoal, round_the_loop, stepped
from .goals import Goal

# A swinging foot keeps its path, and with it its clearance and its roll, until it has risen
# between these heights in leg lengths. Once every foot is up, all are free to follow the body.
_SWING_RELEASE, _FLIGHT_RELEASE = (0.06, 0.2), (0.01, 0.05)
_RELEASE_SECONDS, _PUSH_SECONDS = 0.08, (0.1, 0.25)
_SWING_AWAY = (0.08, 0.5)  # leg lengths from its plants, over which a foot takes on a filter's change
_POISED_SPEED = 0.6  # leg lengths a second; a slower foot is posed in the air, and stays there


@dataclass(frozen=True, eq=False)
class FootTarget:
    """One foot's path on each row of a window. Positions are in world space and leg lengths."""

    limb: Limb
    points: tuple[Point, Point, Point]
    moved: Floats  # (rows,): about how far goals have changed its path
    targets: Floats  # (rows, points, 3)
    grip: Floats  # (rows,): 1 where the foot must be on its target, 0 where it is free
    planted: Bools
    near_leap: Floats  # (rows,): 1 in a jump, and around its take-off and landing
    pulled: Floats  # (rows,): 1 around a goal on a point of this limb
    clearance: Floats
    to_hip: Floats  # (rows, 3): from the foot to the hip, in the source
    length: Floats  # (rows,): of the limb

    def part(self, rows: slice) -> "FootTarget":
        by_row = (field.name for field in fields(self) if field.name not in ("limb", "points"))
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})


class SourceFoot:
    """A foot, or a hand that touches the ground, as the source has it on some consecutive rows."""

    def __init__(self, motion: Motion, limb: int, rows: Ints, own: Floats, lowest: Floats) -> None:
        """`own` is this foot's clearance on `rows`, and `lowest` that of the whole body."""
        self._motion = motion
        self.index, self._limb = limb, motion.anatomy.limbs[limb]
        self._plants = [plant for plant in motion.footplants if plant.limb == limb]
        self._frames = motion.first_frame + rows
        if not motion.period:  # those further off than the next on each side play no part
            early = sum(plant.end < self._frames[0] for plant in self._plants)
            self._plants = self._plants[
                max(early - 1, 0) : sum(own.start <= self._frames[-1] for own in self._plants) + 1
            ]
        self._last: tuple[object, FootTarget] | None = None
        self._clearance = own
        self.points = foot_points(motion.skeleton, self._limb)
        self.hip = Point(self._limb.upper)
        self.joints = self._limb.joints[
            self._limb.joints.index(self._limb.upper) : self._limb.joints.index(self._limb.foot) + 1
        ]
        leaps = [flight for flight in find_flights(motion) if flight.is_leap(motion.fps)]
        source = motion.track([self.hip, *self.points], rows) / motion.anatomy.leg_length
        self._source, self._to_hip = source[:, 1:], source[:, 0] - source[:, 1]
        self._length = _leg_lengths(motion, self._limb, rows)
        self._airborne = 1 - _fade(lowest, *_FLIGHT_RELEASE)
        self._near_leap = _fade(self._distance_from(leaps), *np.multiply(_PUSH_SECONDS, motion.fps))
        self._from_plant = self._distance_from([(plant.start, plant.end) for plant in self._plants])
        speed = norm(np.gradient(source[:, 1], axis=0)) * motion.fps
        self._moving = smoothstep(_blur(speed, _RELEASE_SECONDS * motion.fps) / _POISED_SPEED - 1)
        swinging = own * self._moving
        self._swing_grip = self._limb.is_leg * _fade(swinging, *_SWING_RELEASE) * (1 - self._airborne)

    def hold(self, goals: Sequence[Goal]) -> FootTarget:
        """The hold on this foot, given everything that the edit moves."""
        motion = self._motion
        pulls = [
            frames
            for goal in goals
            for point, frames in goal.pulls()
            if self._limb.middle in motion.skeleton.lineage(point.joint)
        ]
        steps = [goal for goal in goals if isinstance(goal, StepGoal) and goal.moves(self.index)]
        if self._last is None or self._last[0] != (pulls, steps):
            self._last = (pulls, steps), self._held(pulls, steps)
        return self._last[1]

    def _held(self, pulls: list[tuple[int, int]], goals: Sequence[Goal]) -> FootTarget:
        motion, planted = self._motion, self._from_plant == 0
        # A goal on a swinging leg decides where the foot goes for the whole of that swing.
        swings = [
            between_plants(motion, self.index, start, end)
            for start, end in pulls
            if self._from_plant[start - self._frames[0] : end + 1 - self._frames[0]].any()
        ]
        release = _RELEASE_SECONDS * motion.fps
        on_ground = _fade(self._from_plant, 0, release)
        moments = [(start, end) for start, end in pulls if start == end]
        pulled = np.maximum(
            _fade(self._distance_from(moments), 0, 2 * release),
            _fade(self._distance_from(pulls), 0, 2 * release) * (1 - on_ground),
        )
        targets, lift = stepped(motion, self._plants, self._frames, self._source, self._clearance, goals)
        swinging = np.maximum(
            self._swing_grip * (self._distance_from(swings) > 0), smoothstep(lift / _SWING_RELEASE[0])
        )
        grip, clearance = np.maximum(swinging, on_ground), self._clearance + lift
        moved = (
            _blur(norm(targets - self._source).max(axis=1), 2 * release) if targets is not self._source else 0 * lift
        )
        return FootTarget(
            self._limb,
            self.points,
            moved,
            targets,
            grip,
            planted,
            self._near_leap,
            pulled,
            clearance,
            self._to_hip,
            self._length,
        )

    def freedom(self) -> Floats:
        """(rows,): how much of a filter's change the foot may show. 0 on the ground, 1 in mid-swing."""
        planted = np.flatnonzero(self._from_plant == 0)
        if not len(planted):
            return smoothstep(self._clearance / _SWING_RELEASE[1])
        heel, rows = self._source[:, 0], np.arange(len(self._source))
        after = np.searchsorted(planted, rows)
        ends = planted[np.clip([after - 1, after], 0, len(planted) - 1)]
        away = smoothstep((norm(heel - heel[ends]).min(axis=0) - _SWING_AWAY[0]) / (_SWING_AWAY[1] - _SWING_AWAY[0]))
        free = _blur(np.maximum(away * self._moving, self._airborne), _RELEASE_SECONDS * self._motion.fps)
        return free * smoothstep(self._from_plant / (2 * _RELEASE_SECONDS * self._motion.fps))

    def moved_to(self, motion: Motion, targets: Floats) -> FootTarget:
        """A hold on `targets` for all of `motion`, which is this foot's clip after some edit."""
        hold, length = self.hold([]), _leg_lengths(motion, self._limb, slice(None))
        grip = np.ones(len(targets)) if self._limb.is_leg else hold.grip
        return replace(
            hold,
            targets=_rigid_fit(self._source, targets),
            grip=grip,
            to_hip=hold.to_hip * (length / hold.length)[:, None],
            length=length,
        )

    def _distance_from(self, spans: Sequence[tuple[int, int]]) -> Floats:
        """(rows,): the frames to the nearest of these spans."""
        return distance_to_spans(round_the_loop(self._motion, np.array(spans, int).reshape(-1, 2)), self._frames)


def find_feet(motion: Motion, rows: Ints) -> list[SourceFoot]:
    """Every leg, and any arm that the body is ever put down on."""
    bearing = {plant.limb for plant in motion.footplants}
    limbs = [index for index, limb in enumerate(motion.anatomy.limbs) if limb.is_leg or index in bearing]
    heights = np.array([clearance(motion, limb)[rows] for limb in limbs])
    # A clip with no footplants has no known flights either.
    airborne = (contact_counts(motion)[rows] == 0) & bool(bearing)
    return [
        SourceFoot(motion, limb, rows, own, heights.min(axis=0) * airborne)
        for limb, own in zip(limbs, heights, strict=True)
    ]


def between_plants(motion: Motion, limb: int, start: int, end: int) -> tuple[int, int]:
    """The frames from the end of a foot's plant before `start` to the start of its plant after `end`."""
    plants = [plant for plant in motion.footplants if plant.limb == limb]
    return (
        max((plant.end for plant in plants if plant.end < start), default=motion.first_frame),
        min((plant.start for plant in plants if plant.start > end), default=motion.last_frame),
    )


def _fade(values: Floats, start: float, end: float) -> Floats:
    return 1 - smoothstep((values - start) / (end - start))


def _blur(values: Floats, frames: float) -> Floats:
    half = max(1, round(frames))
    return np.convolve(np.pad(values, half, mode="edge"), np.ones(2 * half + 1) / (2 * half + 1), mode="valid")


def _rigid_fit(shape: Floats, targets: Floats) -> Floats:
    """The points `shape` (rows, points, 3), moved and turned as one to lie nearest `targets`."""
    shape, centres = shape - shape.mean(axis=1, keepdims=True), targets.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(shape.swapaxes(1, 2) @ (targets - centres))
    # Three points lie in a plane, where a mirror fits no better than a turn does.
    return np.asarray(centres + shape @ left @ right)


def _leg_lengths(motion: Motion, limb: Limb, rows: Ints | slice) -> Floats:
    """(rows,): a limb's length, in leg lengths. Keyed scale can change it."""
    joints = motion.track([Point(joint) for joint in (limb.upper, limb.middle, limb.end, limb.foot)], rows)
    return np.asarray(norm(np.diff(joints, axis=1)).sum(axis=1) / motion.anatomy.leg_length)
