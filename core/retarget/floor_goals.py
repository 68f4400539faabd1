"""Takes points of the body out of the floor with the spacetime solver. Heights are in leg lengths."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, distance_to_spans, runs
from ..model.motion import Motion
from ..solver.constraints.ground import GroundGoal
from ..solver.goals import SolveScope
from ..solver.separation import TUNING
from ..solver.spacetime import Solver

MAX_SINK = 0.003


def floor_goals(motion: Motion, points: Sequence[Point], heights: Floats | float) -> list[GroundGoal]:
    """A goal for each stretch on which some of the points are below their `heights` (points,)."""
    heights, goals = np.broadcast_to(heights, len(points)), []
    gaps = motion.track(points)[..., 2] / motion.leg_length - heights
    is_under = gaps.min(axis=1, initial=0.0) < -MAX_SINK
    away = distance_to_spans(np.array(runs(is_under), int).reshape(-1, 2), np.arange(len(motion)))
    for first, last in runs(away <= TUNING.falloff * motion.fps):
        # Of the many points on a bone, only those that are ever its deepest are kept.
        during, joints, kept = gaps[first : last + 1], np.array([point.joint for point in points]), []
        for own in (np.flatnonzero(joints == joint) for joint in np.unique(joints)):
            kept += own[np.unique(during[:, own].argmin(axis=1)[during[:, own].min(axis=1) < 0])].tolist()
        frames = motion.first_frame + first, motion.first_frame + last
        goals.append(GroundGoal(frames=frames, points=tuple(points[index] for index in kept), heights=heights[kept]))
    return goals


def bent_out_of_floor(
    motion: Motion, points: Sequence[Point], heights: Floats | float, joints: Iterable[int]
) -> Motion:
    """Only `joints` move, and the feet are not held."""
    if not (goals := floor_goals(motion, points, heights)):
        return motion
    scope = SolveScope(TUNING.falloff, joints=frozenset(joints), keep_contacts=False, tolerated_miss=TUNING.tolerance)
    return Solver().solve(motion, goals, scope).motion
