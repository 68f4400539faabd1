"""Goals that change where the feet step. They have no terms: they move the paths that the feet are held to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..kinematics.skeleton import Point
from ..math.arrays import (
    UP,
    Floats,
    Ints,
    Vector,
    as_vector,
    ease_between,
    interpolate,
    norm,
    rotate_z,
    smoothstep,
    unit,
)
from ..math.envelopes import clearance_curve
from ..math.height_layers import HeightLayers
from ..math.signed_distance import Solid
from ..model.character import Sole
from ..model.contacts import Footplant
from ..model.motion import Motion
from .goals import Goal, Miss, Sampling


@dataclass(frozen=True)
class FootstepTuning:
    """Lengths are in leg lengths."""

    max_step: float = 1.25  # between neighbouring plants; beyond it the legs could only do the splits
    max_step_growth: float = 1.35  # or this many times the source's step, if that is more
    vertical_step_weight: float = 1.6  # a step up or down counts for more than a level one
    foot_radius: float = 0.1  # the least that a foot is taken to reach beyond its joints
    rise_distance: float = 0.2  # the distance from an obstacle that a foot needs to rise
    gap: float = 0.02  # left above an obstacle
    max_shift: float = 0.5  # of a plant, away from an obstacle
    max_heel_swing: float = 0.05  # the lever arm that a turned plant may add in the swings beside it
    high_obstacle: float = 0.2  # from this height, a swing is retimed in full
    swing_retiming: float = 0.9  # how far the crossing is moved towards the middle of the swing
    lift_seconds: float = 0.1  # over which a lift dies away


TUNING = FootstepTuning()


class StepGoal(Goal):
    """Its `frames` run from the plant before the first that it may move to the plant after the last."""

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()

    def affects(self, limb: int) -> bool:
        return True


class PlantGoal(StepGoal):
    """Moves a whole footplant by `offset`, and turns it by `turn` radians about Z."""

    plant: Footplant
    offset: Vector
    turn: float = 0.0
    floating: bool = False  # whether the solver may move it further
    clipped_offset: Vector = (0.0, 0.0, 0.0)  # the part of the offset that `limit_step_lengths` cut off

    @property
    def structure(self) -> object:
        return self.plant, self.floating

    def affects(self, limb: int) -> bool:
        return limb == self.plant.limb

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        return Miss(np.array([self.plant.middle]), np.array([np.linalg.norm(self.clipped_offset)]))


class ObstacleGoal(StepGoal):
    """A still solid to step over, and its `layers` as seen from above. `points` are on the soles."""

    solid: Solid
    layers: HeightLayers
    ground: float  # the height that the feet stand on
    foot_radius: float  # how far a foot's skin reaches beyond its joints
    influence: float

    def shift(self, soles: Floats, direction: Floats) -> Floats:
        """(3,): the shortest move along or against `direction` that clears a plant's `soles` of the solid."""
        distances = np.linspace(0, TUNING.max_shift + self._radius - TUNING.foot_radius, 251)
        moves = np.stack([distances, -distances], axis=1).reshape(-1, 1) * unit(direction * (1, 1, 0))
        gaps = self.layers.distances(soles + moves[:, None]).min(axis=(1, 2))
        return np.asarray(self.influence * moves[np.argmax(gaps >= self._radius + TUNING.rise_distance)])

    def lift(self, soles: Floats, clearance: Floats) -> Floats:
        """(frames,): how far a foot must rise above its path `soles` (frames, points, 3)."""
        half_steps = norm(np.gradient(soles[..., :2], axis=0)) / 2  # a thin obstacle could slip between two frames
        gaps = (self.layers.distances(soles) - half_steps[..., None]).min(axis=1) - self._radius
        over = 1 - smoothstep(gaps / TUNING.foot_radius + 0.5)  # half of the lift where the skin first meets it
        heights = np.maximum(self.layers.tops + TUNING.gap - self.ground - clearance[:, None], 0)
        return np.asarray(self.influence * (heights * over).max(axis=1))

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        samples = sampling.within(self.frames)[0]
        soles = pose.positions(self.points, samples)
        depths = np.where(self.layers.distances(soles) > 0, 0, self.layers.tops - soles[..., 2:])
        return Miss(sampling.frames[samples], np.maximum(depths.max(axis=(1, 2)), 0) * (self.influence == 1))

    @property
    def _radius(self) -> float:
        return max(self.foot_radius, TUNING.foot_radius)


def limit_step_lengths(motion: Motion, goals: Sequence[Goal], *, floating: bool) -> list[Goal]:
    """The goals, with each footplant's offset cut short where it is too far from its neighbours for a step.

    If all plants are `floating`, horizontal distances count half, since the neighbours can move too.
    """
    goals, fractions = list(goals), np.linspace(1, 0, 501)
    weights, horizontal = np.array([1, 1, TUNING.vertical_step_weight]), 0.5 if floating else 1.0
    moves = [(index, goal) for index, goal in enumerate(goals) if isinstance(goal, PlantGoal) and any(goal.offset)]
    for index, move in moves * 2:  # twice, since cutting one move short can strand a neighbour that moved with it
        offset, possible = np.array(move.offset), np.ones(len(fractions), bool)
        for neighbour in _neighbours(motion, move.plant):
            step = _position(motion, move.plant) - _position(motion, neighbour)
            longest = max(TUNING.max_step, TUNING.max_step_growth * float(norm(step * weights)))
            for other in goals:
                if isinstance(other, PlantGoal) and other.plant == neighbour:
                    step -= np.array(other.offset)
            possible &= norm((step + fractions[:, None] * offset) * weights * (horizontal, horizontal, 1)) <= longest
        fraction = fractions[np.argmax(possible)] if possible.any() else 0.0
        goals[index] = replace(
            move, offset=as_vector(fraction * offset), clipped_offset=as_vector((1 - fraction) * offset)
        )
    return goals


def apply_step_goals(
    motion: Motion, plants: list[Footplant], frames: Ints, path: Floats, clearance: Floats, goals: Sequence[Goal]
) -> tuple[Floats, Floats]:
    """One foot's `path` (frames, points, 3) as the goals change it, and its lift (frames,) over any obstacles.

    If no goal affects the path, the same array is returned.
    """
    lift: Floats = np.zeros(len(frames))
    moves = [goal for goal in goals if isinstance(goal, PlantGoal) and goal.plant in plants]
    obstacles = [goal for goal in goals if isinstance(goal, ObstacleGoal) and plants]
    if not moves and not obstacles:
        return path, lift
    spans, offsets = np.array([(plant.start, plant.end) for plant in plants]), np.zeros((len(plants), 3))
    middles = np.clip(spans.sum(axis=1) // 2 - frames[0], 0, len(frames) - 1)
    weights = _plant_weights(motion, frames, spans)
    for move in moves:
        index = plants.index(move.plant)
        offsets[index] += move.offset
        if move.turn and np.ptp(path[weights[:, index] == 1, 1], axis=0).max() > TUNING.max_shift / 2:
            # On moving ground, or cut by a seam, the plant has no one centre.
            path = path[:, 1:2] + rotate_z(path - path[:, 1:2], move.turn * weights[:, index])
        elif move.turn:
            path = _turn_plant(path, path[middles[index], :2].mean(axis=0), move.turn, weights[:, index])
    for obstacle in obstacles:
        for index in np.flatnonzero((spans[:, 0] >= obstacle.frames[0]) & (spans[:, 1] <= obstacle.frames[1])).tolist():
            before, after = path[middles[[max(index - 1, 0), min(index + 1, len(plants) - 1)]], 0]
            offsets[index] += obstacle.shift(path[middles[index], :2] + offsets[index], after - before)
    if offsets.any():
        path = path + (weights @ offsets)[:, None]
    if obstacles and (sole := _sole_of(motion, plants[0].limb)):  # a pointed toe hangs below the joints
        clearance = (
            motion.track(sole, frames - motion.first_frame)[..., 2].min(axis=1) - motion.ground
        ) / motion.leg_length
    if obstacles and (needed := _needed_lift(path, clearance, obstacles)).any():
        rows, every = _retime_swings(needed, spans - frames[0]), np.arange(len(frames))
        path, clearance = interpolate(rows, every, path), np.interp(rows, every, clearance)
        planted = ((frames[:, None] >= spans[:, 0]) & (frames[:, None] <= spans[:, 1])).sum(axis=1) > 0
        lift = clearance_curve(_needed_lift(path, clearance, obstacles), planted, TUNING.lift_seconds * motion.fps)
    return (path + lift[:, None, None] * UP if lift.any() else path), lift


def with_adjacent_cycles(motion: Motion, spans: Ints) -> Ints:
    """Spans of frames (count, 2), and on a loop also their copies in the cycles before and after."""
    return np.concatenate([spans + cycle * motion.period for cycle in (-1, 0, 1)]) if motion.period else spans


def _plant_weights(motion: Motion, frames: Ints, spans: Ints) -> Floats:
    """(frames, plants): how much a foot follows each of its plants. A plant that a loop's seam cuts moves as one."""
    weights = np.eye(len(spans))
    if not motion.period:
        return ease_between(frames, spans, weights)
    if spans[0, 0] == motion.first_frame and spans[-1, 1] == motion.last_frame:
        weights[[0, -1]] = np.minimum(weights[0] + weights[-1], 1)
    return ease_between(frames, with_adjacent_cycles(motion, spans), np.tile(weights, (3, 1)))


def _sole_of(motion: Motion, limb: int) -> Sole | None:
    character = motion.character
    return dict(zip(character.legs, character.soles, strict=False)).get(character.limbs[limb])


def _needed_lift(path: Floats, clearance: Floats, obstacles: Sequence[ObstacleGoal]) -> Floats:
    return np.asarray(np.max([obstacle.lift(path[:, :2], clearance) for obstacle in obstacles], axis=0))


def _retime_swings(lift: Floats, plant_rows: Ints) -> Floats:
    """New rows for a foot's path, on which it crosses an obstacle in mid-swing, with time to rise and to come down."""
    rows = np.arange(float(len(lift)))
    for (_, leaves), (lands, _) in pairwise(np.clip(plant_rows, 0, len(lift) - 1)):
        if (swing := lift[leaves : lands + 1]).any() and lands > leaves:
            phase = np.linspace(0, 1, len(swing))
            late = np.clip(swing @ phase / swing.sum() - 0.5, -0.3, 0.3) * min(swing.max() / TUNING.high_obstacle, 1.0)
            rows[leaves : lands + 1] += TUNING.swing_retiming * late * (lands - leaves) * np.sin(np.pi * phase) ** 2
    return rows


def _turn_plant(path: Floats, centre: Floats, angle: float, weights: Floats) -> Floats:
    """A foot's path, rotated about a plant's centre by `weights` (frames,) of the angle."""
    arms, extra = path[:, 0] - centre, TUNING.max_heel_swing
    # Away from the plant the heel would swing ever wider, so its lever arm stops growing.
    planted = norm(arms[weights == 1]).max(initial=extra)
    lengths = np.maximum(norm(arms), planted)
    arms *= ((planted + extra * np.tanh((lengths - planted) / extra)) / lengths)[:, None]
    heels = path[:, 0] + rotate_z(arms, angle * weights) - arms
    return np.asarray(heels[:, None] + rotate_z(path - path[:, :1], angle * weights))


def _neighbours(motion: Motion, plant: Footplant) -> list[Footplant]:
    """The other feet's plants that come just before, during and just after this one."""
    others = [other for other in motion.footplants if other.limb != plant.limb]
    before = [other for other in others if other.start < plant.start][-1:]
    after = [other for other in others if other.end > plant.end][:1]
    return [*before, *after, *(other for other in others if other.start <= plant.end and other.end >= plant.start)]


@lru_cache(maxsize=16)
def _position(motion: Motion, plant: Footplant) -> Floats:
    return motion.position(Point(motion.character.limbs[plant.limb].foot), plant.middle) / motion.leg_length
