"""Goals that take points of the skin out of the floor and out of the body. Lengths are in leg lengths."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, distance_to_spans, norm, runs
from ..math.segments import separations
from ..model.body_volume import BodyVolume
from ..model.motion import Motion
from ..solver.constraints.capsules import PointsOutsideGoal
from ..solver.constraints.ground import GroundGoal
from ..solver.goals import SolveScope
from ..solver.separation import TUNING
from ..solver.spacetime import Solver
from .outline import Outline

MAX_SINK = 0.003
_MAX_OVERLAP = 0.005
_HELD_PERCENT = 70.0
_MAX_THICKENING = 0.2  # of the radius, so that ears or a brim do not count


def floor_goals(motion: Motion, points: Sequence[Point], heights: Floats | float) -> Iterator[GroundGoal]:
    """A goal for each stretch on which some of the points are below their `heights` (points,)."""
    heights = np.broadcast_to(heights, len(points))
    gaps = motion.track(points)[..., 2] / motion.leg_length - heights
    for frames, kept in _deepest(motion, gaps, [point.joint for point in points], MAX_SINK):
        yield GroundGoal(frames=frames, points=tuple(points[index] for index in kept), heights=heights[kept])


def body_goals(motion: Motion, points: Sequence[Point], outline: Outline) -> Iterator[PointsOutsideGoal]:
    """A goal for each stretch on which some of an arm's points are inside the trunk, the head or a leg.

    Those are their capsules, each thickened to hold most of the outline that is nearest to it.
    """
    if not points:
        return
    volume, paths = BodyVolume(motion), motion.track(points) / motion.leg_length
    segments, skin = (
        volume.segments(motion),
        motion.track(outline.points(motion.skeleton), slice(1)) / motion.leg_length,
    )
    overhangs = (
        np.array([_distances(skin, segments[:1, index])[0] for index in range(len(volume.radii))]).T - volume.radii
    )
    for index in (index for index, limb in enumerate(volume.limbs) if limb is None or limb.is_leg):
        own = np.r_[0.0, overhangs[overhangs.argmin(axis=1) == index, index]]
        radius = volume.radii[index] + np.clip(
            np.percentile(own, _HELD_PERCENT), 0, _MAX_THICKENING * volume.radii[index]
        )
        gaps = _distances(paths, segments[:, index]) - radius
        for frames, kept in _deepest(motion, gaps, [point.joint for point in points], _MAX_OVERLAP):
            ends, inside = volume.points[2 * index : 2 * index + 2], (points[point] for point in kept)
            yield PointsOutsideGoal(frames=frames, points=(*ends, *inside), radius=float(radius))


def _distances(points: Floats, segments: Floats) -> Floats:
    """(frames, points): from `points` (frames, points, 3) to `segments` (frames, 2, 3)."""
    as_segments = np.repeat(points[:, :, None], 2, axis=2)
    return norm(separations(as_segments, np.broadcast_to(segments[:, None], as_segments.shape))[0])


def _deepest(
    motion: Motion, gaps: Floats, joints: list[int], tolerance: float
) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """The frames around each stretch on which `gaps` (frames, points) go negative, and the points that matter there.

    Of the many points on one of the `joints`, only those that are ever its deepest do.
    """
    spans = np.array(runs(gaps.min(axis=1, initial=0.0) < -tolerance), int).reshape(-1, 2)
    for first, last in runs(distance_to_spans(spans, np.arange(len(motion))) <= TUNING.falloff * motion.fps):
        during, kept = gaps[first : last + 1], list[int]()
        for own in (np.flatnonzero(np.equal(joints, joint)) for joint in sorted(set(joints))):
            kept += own[np.unique(during[:, own].argmin(axis=1)[during[:, own].min(axis=1) < 0])].tolist()
        yield (motion.first_frame + first, motion.first_frame + last), kept


def bent_out_of_floor(
    motion: Motion, points: Sequence[Point], heights: Floats | float, joints: Iterable[int]
) -> Motion:
    """Only `joints` move, and the feet are not held."""
    if not (goals := list(floor_goals(motion, points, heights))):
        return motion
    scope = SolveScope(TUNING.falloff, joints=frozenset(joints), keep_contacts=False, tolerated_miss=TUNING.tolerance)
    return Solver().solve(motion, goals, scope).motion
