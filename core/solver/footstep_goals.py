"""Goals that change where the feet step. They have no terms: they move the paths that the feet are held to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, Ints, Vector, ease_between, interpolate, norm, rotate_z, smoothstep, unit
from ..math.envelopes import clearance_curve
from ..math.signed_distance import Solid
from ..model.contacts import Footplant
from ..model.motion import Motion
from .goals import Goal, Miss, Sampling

# In leg lengths: how far a foot reaches beyond its joints, the room it needs to rise, and the gap it leaves.
_FOOT, _RUN_UP, _GAP = 0.1, 0.2, 0.02
_LONGEST_SHIFT, _ARM = 0.5, 0.05
_HIGH, _HURRY = 0.2, 0.9
_ARCH_SECONDS = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class StepGoal(Goal):
    """Its `frames` run from the plant before the first that it may move to the plant after the last."""

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()

    def moves(self, limb: int) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantGoal(StepGoal):
    """A whole footplant, moved, and turned by `turn` radians. If `floating`, the solver may move it further."""

    plant: Footplant
    offset: Vector
    turn: float = 0.0
    floating: bool = False
    denied: Vector = (0.0, 0.0, 0.0)  # the part of the move that was too far for a step

    @property
    def shape(self) -> object:
        return self.plant, self.floating

    def moves(self, limb: int) -> bool:
        return limb == self.plant.limb

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        return Miss(np.array([self.plant.middle]), np.array([np.linalg.norm(self.denied)]))


@dataclass(frozen=True, eq=False, kw_only=True)
class ObstacleGoal(StepGoal):
    """A box to step over, which is the same on all frames. `points` are the soles; `ground` is a height."""

    box: Solid
    ground: float
    share: float

    def shift(self, soles: Floats, way: Floats) -> Floats:
        """(3,): the least move, along the `way` that it walks or against it, that takes a plant's `soles` clear."""
        distances = np.linspace(0, _LONGEST_SHIFT, 251)
        moves = np.stack([distances, -distances], axis=1).reshape(-1, 1) * unit(way * (1, 1, 0))
        clear = (
            self.box.horizontal_distance((soles + moves[:, None]).reshape(-1, 3)).reshape(len(moves), -1).min(axis=1)
        )
        return np.asarray(self.share * moves[np.argmax(clear >= _FOOT + _RUN_UP)])

    def lift(self, soles: Floats, clearance: Floats) -> Floats:
        """(frames,): how far a foot must rise on its way. `soles` is (frames, points, 3)."""
        # A thin obstacle could slip between two frames.
        stride = norm(np.gradient(soles[..., :2], axis=0)) / 2
        beside = self.box.horizontal_distance(soles.reshape(-1, 3)).reshape(stride.shape) - stride
        over = 1 - smoothstep(beside.min(axis=1) / _FOOT - 0.2)
        return np.asarray(self.share * np.maximum(self._top + _GAP - self.ground - clearance, 0) * over)

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        samples = sampling.within(self.frames)[0]
        soles = state.positions(self.points, samples)
        depths = np.where(
            self.box.horizontal_distance(soles.reshape(-1, 3)).reshape(len(samples), -1) > 0,
            0,
            self._top - soles[..., 2],
        )
        return Miss(sampling.frames[samples], np.maximum(depths.max(axis=1), 0) * (self.share == 1))

    @property
    def _top(self) -> float:
        return float(self.box.centres[0, 2] + np.abs(self.box.axes[0, 2]) @ self.box.half_extents)


def stepped(
    motion: Motion, plants: list[Footplant], frames: Ints, path: Floats, clearance: Floats, goals: Sequence[Goal]
) -> tuple[Floats, Floats]:
    """One foot's `path` (frames, points, 3) as these goals have it, and how much of that is a lift (frames,).

    If they leave it alone, it is the same object.
    """
    lift: Floats = np.zeros(len(frames))
    moves = [goal for goal in goals if isinstance(goal, PlantGoal) and goal.plant in plants]
    obstacles = [goal for goal in goals if isinstance(goal, ObstacleGoal) and plants]
    if not moves and not obstacles:
        return path, lift
    spans, offsets = np.array([(plant.start, plant.end) for plant in plants]), np.zeros((len(plants), 3))
    middles = np.clip(spans.sum(axis=1) // 2 - frames[0], 0, len(frames) - 1)
    shares = plant_shares(motion, frames, spans)
    for move in moves:
        index = plants.index(move.plant)
        offsets[index] += move.offset
        if move.turn and np.ptp(path[shares[:, index] == 1, 1], axis=0).max() > _LONGEST_SHIFT / 2:
            # On moving ground, or cut by a seam, the plant has no one centre.
            path = path[:, 1:2] + rotate_z(path - path[:, 1:2], move.turn * shares[:, index])
        elif move.turn:
            path = _turned(path, path[middles[index], :2].mean(axis=0), move.turn, shares[:, index])
    for obstacle in obstacles:
        for index in np.flatnonzero((spans[:, 0] >= obstacle.frames[0]) & (spans[:, 1] <= obstacle.frames[1])).tolist():
            around = path[middles[[max(index - 1, 0), min(index + 1, len(plants) - 1)]], 0]
            offsets[index] += obstacle.shift(path[middles[index], :2] + offsets[index], around[1] - around[0])
    if offsets.any():
        path = path + (shares @ offsets)[:, None]
    if obstacles:
        rows = _crossing_midway(_needed_lift(path, clearance, obstacles), spans - frames[0])
        path, clearance = (
            (path, clearance)
            if rows is None
            else (interpolate(rows, np.arange(len(rows)), path), np.interp(rows, np.arange(len(rows)), clearance))
        )
        needed = _needed_lift(path, clearance, obstacles)
        planted = ((frames[:, None] >= spans[:, 0]) & (frames[:, None] <= spans[:, 1])).sum(axis=1) > 0
        lift = clearance_curve(needed, planted, _ARCH_SECONDS * motion.fps)
    return (path + lift[:, None, None] * UP if lift.any() else path), lift


def plant_shares(motion: Motion, frames: Ints, spans: Ints) -> Floats:
    """(frames, plants): how much a foot goes with each of its plants. One that a loop's seam cuts moves as one."""
    shares = np.eye(len(spans))
    if not motion.period:
        return ease_between(frames, spans, shares)
    if spans[0, 0] == motion.first_frame and spans[-1, 1] == motion.last_frame:
        shares[[0, -1]] = np.minimum(shares[0] + shares[-1], 1)
    return ease_between(frames, round_the_loop(motion, spans), np.tile(shares, (3, 1)))


def round_the_loop(motion: Motion, spans: Ints) -> Ints:
    """Spans of frames (count, 2), and on a loop also those of the laps before and after."""
    return np.concatenate([spans + lap * motion.period for lap in (-1, 0, 1)]) if motion.period else spans


def _needed_lift(path: Floats, clearance: Floats, obstacles: Sequence[ObstacleGoal]) -> Floats:
    return np.asarray(np.max([obstacle.lift(path[:, :2], clearance) for obstacle in obstacles], axis=0))


def _crossing_midway(needed: Floats, plants: Ints) -> Floats | None:
    """New rows for a foot's path, on which it hurries or hangs back so that it has time to rise and to come down."""
    rows = np.arange(float(len(needed)))
    for (_, leaves), (lands, _) in pairwise(np.clip(plants, 0, len(needed) - 1)):
        if (own := needed[leaves : lands + 1]).any() and lands > leaves:
            phase = np.linspace(0, 1, len(own))
            late = np.clip(own @ phase / own.sum() - 0.5, -0.3, 0.3) * min(own.max() / _HIGH, 1.0)
            rows[leaves : lands + 1] += _HURRY * late * (lands - leaves) * np.sin(np.pi * phase) ** 2
    return rows if needed.any() else None


def _turned(path: Floats, centre: Floats, angle: float, shares: Floats) -> Floats:
    """The foot turned about a plant's centre, by `shares` (frames,) of the angle."""
    arms = path[:, 0] - centre
    # Away from the plant the heel would swing ever wider, so its arm stops growing.
    planted = norm(arms[shares == 1]).max(initial=_ARM)
    lengths = np.maximum(norm(arms), planted)
    arms *= ((planted + _ARM * np.tanh((lengths - planted) / _ARM)) / lengths)[:, None]
    heels = path[:, 0] + rotate_z(arms, angle * shares) - arms
    return np.asarray(heels[:, None] + rotate_z(path - path[:, :1], angle * shares))
