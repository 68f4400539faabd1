"""Where each foot belongs during a solve, and how firmly it is held there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.flights import find_flights
from ..analysis.support import clearance, contact_counts, contact_flags
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints, distance_to_spans, norm, runs, smoothstep
from ..model.foot_points import foot_points
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .footstep_goals import StepGoal, apply_step_goals, with_adjacent_cycles
from .goals import Goal


@dataclass(frozen=True)
class FootTargetTuning:
    """Lengths are in leg lengths. A pair is the range over which something fades."""

    swing_release: tuple[float, float] = (0.06, 0.2)  # heights over which a swinging foot is freed from its path
    flight_release: tuple[float, float] = (0.01, 0.05)  # once all feet are this high, they follow the body
    release_seconds: float = 0.08  # a foot is held for this long either side of a plant
    leap_seconds: tuple[float, float] = (0.1, 0.25)  # the push-off and the landing beside a jump
    swing_freedom: tuple[float, float] = (0.08, 0.5)  # the distance from its plants at which a foot follows a filter
    min_swing_speed: float = 0.6  # per second; a slower foot in the air is held on its path
    held_speed: float = 0.35  # per second
    held_seconds: float = 0.1  # a falling body is never that slow for so long


TUNING = FootTargetTuning()


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldFoot(FootTarget):
    """A foot's target on a window's frames, with what the terms that hold it there need."""

    points: tuple[Point, Point, Point]  # heel, toe and side
    moved: Floats  # roughly how far goals have moved the path
    near_leap: Floats  # 1 in a jump, and around its take-off and landing
    driven: Floats  # 1 around a goal on a point of this limb
    to_hip: Floats  # (rows, 3): from the foot to the hip, in the source
    length: Floats  # of the limb


class SourceFoot:
    """A foot, or a hand that touches the ground, on some consecutive rows of the source motion."""

    def __init__(self, motion: Motion, index: int, rows: Ints, clearance: Floats, body_clearance: Floats) -> None:
        self._motion, self._frames, self._clearance = motion, motion.first_frame + rows, clearance
        self.index, self.limb = index, (limb := motion.character.limbs[index])
        self.points, self.hip = foot_points(motion.skeleton, limb), Point(limb.upper)
        self.joints = limb.joints[limb.joints.index(limb.upper) : limb.joints.index(limb.foot) + 1]
        self._plants = plants = [plant for plant in motion.footplants if plant.limb == index]
        if not motion.period:  # beyond the window, only the nearest plant on each side plays a part
            ended = sum(plant.end < self._frames[0] for plant in plants)
            self._plants = plants[max(ended - 1, 0) : sum(plant.start <= self._frames[-1] for plant in plants) + 1]
        self._cached: tuple[object, HeldFoot] | None = None

        source = motion.track([self.hip, *self.points], rows) / motion.leg_length
        self._path, self._to_hip = source[:, 1:], source[:, 0] - source[:, 1]
        self._length = _limb_lengths(motion, limb, rows)
        leaps = [flight for flight in find_flights(motion) if flight.is_leap(motion.fps)]
        self._near_leap = _fade_out(self._frames_from(leaps), *np.multiply(TUNING.leap_seconds, motion.fps))
        self._airborne = 1 - _fade_out(body_clearance, *TUNING.flight_release)
        self._from_plant = self._frames_from([(plant.start, plant.end) for plant in self._plants])
        self._heel_down = contact_flags(motion)[rows, index, 0] > 0
        self._release = TUNING.release_seconds * motion.fps
        speed = _box_filter(norm(np.gradient(source[:, 1], axis=0)) * motion.fps, self._release)
        self._moving = smoothstep(speed / TUNING.min_swing_speed - 1)
        is_low = _fade_out(clearance * self._moving, *TUNING.swing_release)
        self._swing_weight = limb.is_leg * is_low * (1 - self._airborne)

    def target(self, goals: Sequence[Goal]) -> HeldFoot:
        """The foot's target under these goals. It is cached until a goal that affects this foot changes."""
        lineage, driven = self._motion.skeleton.lineage, (item for goal in goals for item in goal.driven_points())
        spans = [frames for point, frames in driven if self.limb.middle in lineage(point.joint)]
        steps = [goal for goal in goals if isinstance(goal, StepGoal) and goal.affects(self.index)]
        if self._cached is None or self._cached[0] != (spans, steps):
            self._cached = (spans, steps), self._make_target(spans, steps)
        return self._cached[1]

    def edit_weight(self) -> Floats:
        """(rows,): the fraction of a filter's change that the foot may show: 0 on the ground, 1 in mid-swing."""
        if not len(planted := np.flatnonzero(self._from_plant == 0)):
            return smoothstep(self._clearance / TUNING.swing_release[1])
        heel, following = self._path[:, 0], np.searchsorted(planted, np.arange(len(self._path)))
        nearest_planted = planted[np.clip([following - 1, following], 0, len(planted) - 1)]
        away = 1 - _fade_out(norm(heel - heel[nearest_planted]).min(axis=0), *TUNING.swing_freedom)
        free = _box_filter(np.maximum(away * self._moving, self._airborne), self._release)
        # A foot that is held still in the air has no movement to filter, any more than a planted one.
        is_still = norm(np.gradient(self._path[:, :2], axis=0)).min(axis=1) * self._motion.fps < TUNING.held_speed
        holds = [span for span in runs(is_still) if span[1] + 1 - span[0] >= TUNING.held_seconds * self._motion.fps]
        from_hold = distance_to_spans(np.array(holds, int).reshape(-1, 2), np.arange(len(heel)))
        return free * smoothstep(np.minimum(self._from_plant, from_hold) / (2 * self._release))

    def _make_target(self, driven_spans: list[tuple[int, int]], goals: Sequence[Goal]) -> HeldFoot:
        motion, first, fade = self._motion, self._frames[0], 2 * self._release
        on_ground = _fade_out(self._from_plant, 0, self._release)
        near_instant = _fade_out(self._frames_from([span for span in driven_spans if span[0] == span[1]]), 0, fade)
        driven = np.maximum(near_instant, _fade_out(self._frames_from(driven_spans), 0, fade) * (1 - on_ground))
        # A goal on a swinging leg decides where the foot goes for the whole of that swing.
        in_swing = [span for span in driven_spans if self._from_plant[span[0] - first : span[1] + 1 - first].any()]
        undriven = self._frames_from([between_plants(motion, self.index, *span) for span in in_swing]) > 0
        path, lift = apply_step_goals(motion, self._plants, self._frames, self._path, self._clearance, goals)
        return HeldFoot(
            limb=self.limb,
            points=self.points,
            positions=path,
            weight=np.max([self._swing_weight * undriven, smoothstep(lift / TUNING.swing_release[0]), on_ground], 0),
            planted=self._from_plant == 0,
            heel_down=self._heel_down,
            moved=0 * lift if path is self._path else _box_filter(norm(path - self._path).max(axis=1), fade),
            near_leap=self._near_leap,
            driven=driven,
            clearance=self._clearance + lift,
            to_hip=self._to_hip,
            length=self._length,
        )

    def _frames_from(self, spans: Sequence[tuple[int, int]]) -> Floats:
        """(rows,): the distance in frames to the nearest of these spans."""
        return distance_to_spans(with_adjacent_cycles(self._motion, np.array(spans, int).reshape(-1, 2)), self._frames)


def find_feet(motion: Motion, rows: Ints) -> list[SourceFoot]:
    """Every leg, and any arm that ever bears weight."""
    bearing = {plant.limb for plant in motion.footplants}
    limbs = [index for index, limb in enumerate(motion.character.limbs) if limb.is_leg or index in bearing]
    heights = np.array([clearance(motion, limb)[rows] for limb in limbs])
    airborne = (contact_counts(motion)[rows] == 0) & bool(bearing)  # a clip with no footplants has no known flights
    lowest = heights.min(axis=0) * airborne if limbs else heights
    return [SourceFoot(motion, limb, rows, height, lowest) for limb, height in zip(limbs, heights, strict=True)]


def between_plants(motion: Motion, limb: int, start: int, end: int) -> tuple[int, int]:
    """The frames from the end of a foot's plant before `start` to the start of its plant after `end`."""
    plants = [plant for plant in motion.footplants if plant.limb == limb]
    before = max((plant.end for plant in plants if plant.end < start), default=motion.first_frame)
    return before, min((plant.start for plant in plants if plant.start > end), default=motion.last_frame)


def _fade_out(values: Floats, start: float, end: float) -> Floats:
    return 1 - smoothstep((values - start) / (end - start))


def _box_filter(values: Floats, radius: float) -> Floats:
    half = max(1, round(radius))
    return np.convolve(np.pad(values, half, mode="edge"), np.ones(2 * half + 1) / (2 * half + 1), mode="valid")


def _limb_lengths(motion: Motion, limb: Limb, rows: Ints | slice) -> Floats:
    """(rows,): a limb's length, in leg lengths. Keyed scale can change it."""
    joints = motion.track([Point(joint) for joint in (limb.upper, limb.middle, limb.end, limb.foot)], rows)
    return np.asarray(norm(np.diff(joints, axis=1)).sum(axis=1) / motion.leg_length)
