"""The terms that make a pull look like a person's own reach. Each measures a change from the source's pose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, Ints, as_vector, cross, dot, norm, smoothstep, unit
from ..model.body_axes import girdles, trunk_axes
from ..model.masses import mass_points
from ..model.motion import Motion
from ..optimize.residual import ResidualKind
from .constraints.offset import OffsetTerm
from .footstep_goals import StepGoal
from .goals import Goal, Sampling, SolveScope


@dataclass(frozen=True)
class PostureTuning:
    """Stiffnesses are per second, of an offset in leg lengths."""

    balance: float = 0.8  # of the centre of mass, along the ground
    toppling: float = 6.0  # and more, once it has moved by `max_sway`
    max_sway: float = 0.12
    back_bend: float = 3.0  # of the shoulders, behind the hips
    hanging_arm: float = 1.2  # of a free wrist, out from under its shoulder
    hanging: tuple[float, float] = (0.6, 0.85)  # drop over length, at which a source's arm comes to count as hanging
    low_elbow: float = 3.0  # of a pulled arm's elbow, upwards from the line between shoulder and wrist
    near_elbow: float = 0.1  # likewise, outwards
    level_head: float = 0.3  # of a point one leg length above the head, sideways
    nodding: float = 0.1  # a factor on that, forwards


TUNING = PostureTuning()


class _Row(NamedTuple):
    weights: dict[Point, float]
    direction: Floats  # (samples, 3) or (3,)
    stiffness: Floats | float
    slack: float = 0.0


def posture_terms(motion: Motion, goals: Sequence[Goal], scope: SolveScope, sampling: Sampling) -> list[OffsetTerm]:
    """A term is left out where a goal asks for something else of that part of the body."""
    if not (found := girdles(motion.character)):
        return []
    rows, character = sampling.frames - motion.first_frame, motion.character
    left, ventral, _ = trunk_axes(motion, rows).swapaxes(0, 1)
    sideways = unit(left * (1, 1, 0))
    ahead = cross(sideways, UP)
    points = [point for goal in goals for point, _ in goal.driven_points()]
    pulled = set(motion.skeleton.with_ancestors(point.joint for point in points))
    kept: list[_Row] = []
    bounded: list[_Row] = []  # may not fall below the source's
    moves_base = any(isinstance(goal, StepGoal) for goal in goals) or any(p.joint == character.root for p in points)
    if scope.keep_contacts and not (scope.floating or moves_base):
        centre = dict(zip(*mass_points(character), strict=True))
        kept += [_Row(centre, axis, TUNING.balance) for axis in np.eye(3)[:2]]
        axes = (ahead, -ahead, sideways, -sideways)
        bounded += [_Row(centre, axis, TUNING.toppling, TUNING.max_sway) for axis in axes]
    for index, limb in enumerate(character.limbs):
        if not limb.is_leg and not any(plant.limb == index for plant in motion.footplants):
            if limb.upper in pulled:
                from_line = {Point(limb.upper): 0.5, Point(limb.end): 0.5, Point(limb.middle): -1.0}
                outward = sideways if limb.side == "left" else -sideways
                bounded += [_Row(from_line, UP, TUNING.low_elbow), _Row(from_line, outward, TUNING.near_elbow)]
            else:
                kept += _hanging_rows(motion, limb, rows)
    is_turned = any(any(point.local) and point.joint in (character.head, *character.neck) for point in points)
    if character.head is not None and not is_turned:
        kept += _head_rows(motion, character.head, sideways, ahead)
    hips, shoulders = found
    trunk = {hips[0]: -0.5, hips[1]: -0.5} | {point: shoulders.count(point) / 2 for point in shoulders}
    terms = [_term(motion, sampling, [*bounded, _Row(trunk, ventral, TUNING.back_bend)], ResidualKind.INEQUALITY)]
    return terms + ([_term(motion, sampling, kept, ResidualKind.OBJECTIVE)] if kept else [])


def _hanging_rows(motion: Motion, arm: Limb, rows: Ints) -> Iterator[_Row]:
    shoulder, _, wrist = points = Point(arm.upper), Point(arm.middle), Point(arm.end)
    # An arm that is held up, or rests on the body, goes with the trunk.
    path, (least, most) = motion.track(points, rows), TUNING.hanging
    drop = (path[:, 0, 2] - path[:, 2, 2]) / norm(np.diff(path, axis=1)).sum(axis=1)
    stiffness = TUNING.hanging_arm * smoothstep((drop - least) / (most - least))
    if stiffness.any():
        yield from (_Row({wrist: 1.0, shoulder: -1.0}, axis, stiffness) for axis in np.eye(3)[:2])


def _head_rows(motion: Motion, head: int, sideways: Floats, ahead: Floats) -> Iterator[_Row]:
    local_up = np.linalg.solve(motion.skeleton.rest_to_armature[head, :3, :3], motion.character.up)
    above = Point(head, as_vector(unit(local_up) * motion.character.leg_length))
    yield _Row({above: 1.0, Point(head): -1.0}, sideways, TUNING.level_head)
    yield _Row({above: 1.0, Point(head): -1.0}, ahead, TUNING.level_head * TUNING.nodding)


def _term(motion: Motion, sampling: Sampling, rows: Sequence[_Row], kind: ResidualKind) -> OffsetTerm:
    points, count = tuple({point: None for row in rows for point in row.weights}), len(sampling.frames)
    weights = np.array([[row.weights.get(point, 0.0) for point in points] for row in rows])
    scaled = (np.broadcast_to(row.direction * np.sqrt(np.reshape(row.stiffness, (-1, 1))), (count, 3)) for row in rows)
    directions = np.stack(list(scaled), axis=1)
    source = weights @ motion.track(points, sampling.frames - motion.first_frame) / motion.leg_length
    return OffsetTerm(
        samples=np.arange(count),
        stiffness=sampling.seconds,
        kind=kind,
        points=points,
        weights=weights,
        directions=directions,
        targets=dot(directions, source) - norm(directions) * [row.slack for row in rows],
    )
