"""Finds offsets of the hips and feet that keep the feet on target and within reach, with no knee snapping.

It is one nonlinear least-squares problem over the whole clip, on a reduced model in which each leg is its hip, its end
and the distance between them. The unknowns on each frame are the hips' offset and, for each foot, its offset and the
angle by which its heel lifts. Their costs share out what a leg cannot reach: the heel lifts and the plant moves most
readily, then the hips shift along the ground, and last they sink. Lengths are in leg lengths, and time in seconds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math import rotations
from ..math.arrays import UP, Bools, Floats, cross, dot, norm, unit
from ..model.motion import SAMPLES_PER_SECOND
from ..optimize.line_search import line_search
from ..optimize.stencils import GaussNewtonStep, Stencil, add_normal_matrix
from .freedom import HELD
from .knee_model import KneeModel


@dataclass(frozen=True)
class ReachTuning:
    """Weights of squared errors. That of a foot's offset from the hips' is 1."""

    hips_shift: float = 3.0
    hips_height: float = 10.0
    foot_height: float = 12.0
    heel_lift: float = 4.0  # of the way that the heel goes
    knee_bend: float = 1.0  # of the knee's distance from the line between hip and ankle
    hips_acceleration: float = 4e-3
    leap_acceleration: float = 1.0  # of the hips, which must keep to a ballistic arc
    foot_acceleration: float = 2e-4
    knee_acceleration: float = 6e-4
    knee_pop: float = 200.0  # of the fraction by which a knee's acceleration exceeds both its limit and `brisk`
    brisk: float = 12.0
    foot_stillness: float = 1000.0  # of an offset's velocity where the source stands still, and any change is seen
    hips_stillness: float = 3.0
    still_speed: float = 0.2  # at which those two are halved
    pinned: float = 1e6  # of an equality
    bound: float = 1e5  # of an inequality
    stiff_hips: float = 30.0  # beyond this stiffness, the bound on a leg's reach grows with it
    drop_bound: float = 1e4  # of the hips' greatest drop, which gives way before a plant does
    soft_bound: float = 3e3  # of the floor under a knee and of `max_foot_shift`, likewise
    max_foot_shift: float = 0.15  # relative to the hips
    max_reach: float = 0.992  # of the leg's length, unless the source reaches further
    straight_reach: float = 0.997
    min_reach: float = 0.3
    min_locked_reach: float = 0.976  # a knee that is bent backwards by less than this implies is bent no further
    max_heel_lift: float = 0.7  # radians
    max_steps: int = 40
    step_lengths: tuple[float, ...] = (1.0, 0.5, 0.2, 0.05, 0.01)
    min_gain: float = 2e-3  # of the cost; a step that gains less, for its length, is the last
    rounding: float = 1e-7


TUNING = ReachTuning()


class LegModel(NamedTuple):
    """One leg as it is, and its target. Each array has a row for each frame."""

    hip: Floats  # (frames, 3)
    knee: KneeModel
    pivot: Floats  # (frames, 3): on the target, what the heel lifts about
    lever: Floats  # (frames, 3): on the target, from the pivot to the end
    axis: Floats  # (frames, 3): about which a positive angle lifts the heel
    may_lift: Bools
    may_lower: bool  # an animal's hock swings both ways
    planted: Bools
    pin_offsets: Floats  # (frames, 3): as `FootTarget.pin_offsets`
    plant_stiffness: float  # of the horizontal offset that a whole footplant adds to those
    clearance: Floats  # how far the foot may go down while it is not planted
    follows: Floats  # the fraction of the hips' vertical offset that the foot would rather have
    stillness: Floats  # (frames - 1,), from `stillness`
    end_stillness: Floats
    moved: Floats  # from 0 where the foot is on its target already, to 1
    floor: float  # the lowest that the knee may go
    source_knee: Floats  # (any number of frames, 3)
    max_pop: float  # times that knee's peak acceleration


class HipModel(NamedTuple):
    stiffness: Floats  # (frames, 3): scales the cost of the offset
    max_drop: Floats
    stillness: Floats  # (frames - 1,), from `stillness`
    leaping: Bools


class Offsets(NamedTuple):
    hips: Floats  # (frames, 3)
    feet: Floats  # (frames, legs, 3)
    heel_lifts: Floats  # (frames, legs), radians
    backward: Bools  # (frames, legs): where a knee stays bent backwards
    changed: Bools  # (frames,): on the other frames all of the offsets are zero


class Seam(NamedTuple):
    """The frames from `period` on repeat the first ones, turned by `yaw` radians. At most `period` do."""

    period: int
    yaw: float


class _Evaluation(NamedTuple):
    unknowns: Floats
    linear: list[Stencil]
    nonlinear: list[Stencil]
    merit: float


def share_reach(
    legs: Sequence[LegModel], hips: HipModel, start: Offsets, fps: float, seam: Seam | None = None
) -> Offsets:
    """Goes on from `start`, and changes only the frames that it may."""
    free, by_leg = start.changed, np.concatenate([start.feet, start.heel_lifts[..., None]], axis=2)
    problem, unknowns = _ReachProblem(legs, hips, free, fps), np.hstack([start.hips, by_leg.reshape(len(free), -1)])
    conditions = None if seam is None else _periodic_conditions(seam, len(free), len(legs))
    if conditions is not None:
        unknowns -= (conditions @ (conditions.T @ unknowns.ravel()) / 2).reshape(unknowns.shape)
    now = problem.evaluate(unknowns)
    for _ in range(TUNING.max_steps):
        newton = problem.gauss_newton_step(now, conditions)
        trial = problem.evaluate(now.unknowns + newton.step)
        correction = newton.correction(trial.nonlinear)
        found = line_search(
            problem.evaluate, now.unknowns, newton.step, TUNING.step_lengths, now.merit, correction, trial
        )
        if not found:
            break
        now, merit = found[0], now.merit
        if now.merit > (1 - TUNING.min_gain * found[1]) * merit:
            break
    # What is held, or was only changed by rounding, is put back exactly.
    unknowns = now.unknowns * (free[:, None] & (np.abs(now.unknowns).max(axis=0) > TUNING.rounding))
    by_leg = unknowns[:, 3:].reshape(len(free), len(legs), 4)
    for leg, offsets in zip(legs, by_leg.swapaxes(0, 1), strict=True):
        offsets[:, :3] = np.where(_pinned_axes(leg) & free[:, None], leg.pin_offsets, offsets[:, :3])
        offsets[:, 3] *= leg.may_lift
    return Offsets(unknowns[:, :3] * (hips.stiffness < HELD), by_leg[..., :3], by_leg[..., 3], start.backward, free)


def stillness(paths: Floats, fps: float) -> Floats:
    """(frames - 1,): from 1 where any of some points (frames, points, 3) stands still, to 0 where all move fast."""
    return np.asarray(1 / (1 + (norm(np.diff(paths, axis=0)).min(axis=1) * fps / TUNING.still_speed) ** 4))


def lifted_lever(leg: LegModel, angles: Floats) -> Floats:
    """(frames, 3): from the pivot to the leg's end, with the heel lifted by `angles` (frames,)."""
    rotation = rotations.to_matrix(rotations.from_vector(leg.axis * angles[:, None]))
    return np.asarray(np.einsum("fab,fb->fa", rotation, leg.lever))


class _ReachProblem:
    """The unknowns are (frames, 3 + 4 legs): the hips' offset, then each foot's offset and heel lift."""

    def __init__(self, legs: Sequence[LegModel], hips: HipModel, free: Bools, fps: float) -> None:
        self._legs, self._hips, self._fps, self._held = legs, hips, fps, TUNING.pinned * ~free
        count, width = len(free), 3 + 4 * len(legs)
        self._unit = np.broadcast_to(np.eye(width)[:, None], (width, count, width))  # each unknown's own derivative
        self._sample_step = min(max(1, round(fps / SAMPLES_PER_SECOND)), count // 2)
        self._linear_bands = np.zeros((count, width, max(3, 2 * self._sample_step + 1) * width))
        add_normal_matrix(self._linear_bands, self._linear_terms(np.zeros((count, width))))

    def evaluate(self, unknowns: Floats) -> _Evaluation:
        linear, nonlinear = list(self._linear_terms(unknowns)), list(self._nonlinear_terms(unknowns))
        return _Evaluation(unknowns, linear, nonlinear, sum(term.cost() for term in linear + nonlinear))

    def gauss_newton_step(self, trial: _Evaluation, conditions: Floats | None = None) -> GaussNewtonStep:
        return GaussNewtonStep(trial.linear, self._linear_bands, trial.nonlinear, conditions)

    def _difference(
        self, values: Floats, derivative: Floats, weights: Floats | float, order: int, step: int = 1
    ) -> Stencil:
        """The velocity (order 1) or the acceleration (order 2) of `values` (frames,), over `step` frames."""
        rows, scale = len(values) - order * step, (self._fps / step) ** order
        factors = {lag * step: factor * scale for lag, factor in enumerate({1: (-1, 1), 2: (1, -2, 1)}[order])}
        errors = np.sum([factor * values[lag : lag + rows] for lag, factor in factors.items()], axis=0)
        return Stencil(errors, weights, {lag: factor * derivative[lag : lag + rows] for lag, factor in factors.items()})

    def _linear_terms(self, unknowns: Floats) -> Iterator[Stencil]:
        unit_of, hips = self._unit, unknowns[:, :3]
        smoothness = np.where(self._hips.leaping[1:-1], TUNING.leap_acceleration, TUNING.hips_acceleration)
        for axis in range(3):
            weight = (TUNING.hips_height if axis == 2 else TUNING.hips_shift) * self._hips.stiffness[:, axis]
            yield Stencil(hips[:, axis], weight + self._held, {0: unit_of[axis]})
            yield self._difference(hips[:, axis], unit_of[axis], TUNING.hips_stillness * self._hips.stillness, 1)
            yield self._difference(hips[:, axis], unit_of[axis], smoothness, 2)
        for index, leg in enumerate(self._legs):
            first, on_ground = 3 + 4 * index, leg.planted[1:] & leg.planted[:-1]
            # The pins' jumps at the ends of a plant are left out.
            steps = np.diff(leg.pin_offsets, axis=0) * (leg.planted[1:] == leg.planted[:-1])[:, None]
            pinned = np.cumsum(np.insert(steps, 0, 0, axis=0), axis=0)
            velocity_weights = np.where(on_ground, TUNING.pinned, TUNING.foot_stillness * leg.stillness)
            for axis in range(3):
                foot, derivative = unknowns[:, first + axis], unit_of[first + axis]
                cost, follows = (TUNING.foot_height, leg.follows) if axis == 2 else (1.0, np.ones(len(foot)))
                stiffness = TUNING.pinned if axis == 2 else leg.plant_stiffness
                by_unknowns = derivative - follows[:, None] * unit_of[axis]
                yield Stencil(foot - follows * hips[:, axis], cost + self._held, {0: by_unknowns})
                yield Stencil(foot - leg.pin_offsets[:, axis], stiffness * leg.planted, {0: derivative})
                yield self._difference(foot - pinned[:, axis], derivative, velocity_weights, 1)
                yield self._difference(foot, derivative, TUNING.foot_acceleration, 2)
            angles, squared_lever = unknowns[:, first + 3], dot(leg.lever, leg.lever)
            weights = np.where(leg.may_lift, TUNING.heel_lift * squared_lever + TUNING.rounding, TUNING.pinned)
            yield Stencil(angles, weights + self._held, {0: unit_of[first + 3]})
            weights = TUNING.foot_stillness * leg.end_stillness * squared_lever[1:]
            yield self._difference(angles, unit_of[first + 3], weights, 1)
            yield self._difference(angles, unit_of[first + 3], TUNING.foot_acceleration * squared_lever[1:-1], 2)

    def _nonlinear_terms(self, unknowns: Floats) -> Iterator[Stencil]:
        yield _at_least(unknowns[:, 2] + self._hips.max_drop, self._unit[2], TUNING.drop_bound)
        for index, leg in enumerate(self._legs):
            first = 3 + 4 * index
            angles, heights = unknowns[:, first + 3], unknowns[:, first + 2] + leg.clearance
            yield _at_least(heights, self._unit[first + 2], TUNING.bound * ~leg.planted)
            yield _at_least(angles + TUNING.max_heel_lift * leg.may_lower, self._unit[first + 3])
            yield _at_least(TUNING.max_heel_lift - angles, -self._unit[first + 3])
            if not leg.plant_stiffness:
                shift = unknowns[:, first : first + 3] - unknowns[:, :3]
                by_shift = np.einsum("fa,afn->fn", unit(shift), self._unit[first : first + 3] - self._unit[:3])
                yield _at_least(TUNING.max_foot_shift - norm(shift), -by_shift, TUNING.soft_bound)
            yield from self._knee_terms(leg, first, unknowns)

    def _knee_terms(self, leg: LegModel, first: int, unknowns: Floats) -> Iterator[Stencil]:
        """The leg's reach, and how its knee moves. `first` is the index of the leg's first unknown."""
        lever, hip = lifted_lever(leg, unknowns[:, first + 3]), leg.hip + unknowns[:, :3]
        hip_to_end = leg.pivot + unknowns[:, first : first + 3] + lever - hip
        # (frames, 3, unknowns): the derivatives of `hip` and `hip_to_end`.
        by_hip = self._unit[:3].swapaxes(0, 1)
        by_end = self._unit[first : first + 3].swapaxes(0, 1) - by_hip
        by_end[:, :, first + 3] = cross(leg.axis, lever)

        knee = leg.knee.solve(hip_to_end)
        reach, own_reach = norm(hip_to_end) / leg.knee.length, leg.knee.reach
        by_reach = np.einsum("fa,fan->fn", unit(hip_to_end) / leg.knee.length[:, None], by_end)
        is_locked = leg.knee.backward & (own_reach > TUNING.min_locked_reach)
        # The knee of a straight leg moves without bound for any change of reach, so a leg that is moved bends a little.
        straightest = own_reach - leg.moved * ~is_locked * np.maximum(own_reach - TUNING.straight_reach, 0)
        # However stiff the hips are, they give way before a plant does.
        weights = TUNING.bound * np.maximum(
            self._hips.stiffness[:, 2] * (self._hips.stiffness[:, 2] < HELD) / TUNING.stiff_hips, 1
        )
        yield _at_least(np.maximum(straightest, TUNING.max_reach) - reach, -by_reach, weights)
        yield _at_least(reach - np.where(is_locked, own_reach, np.minimum(own_reach, TUNING.min_reach)), by_reach)
        by_bend = (knee.bend_slope * leg.knee.length)[:, None] * by_reach
        yield Stencil(knee.added_bend, TUNING.knee_bend, {0: by_bend})
        yield self._difference(knee.added_bend, by_bend, TUNING.knee_acceleration, 2, self._sample_step)

        by_knee, step = by_hip + knee.jacobian @ by_end, self._sample_step
        yield _at_least(hip[:, 2] + knee.from_hip[:, 2] - leg.floor, by_knee[:, 2], TUNING.soft_bound)
        factors = {lag * step: factor * (self._fps / step) ** 2 for lag, factor in enumerate((1, -2, 1))}
        source, accelerations = (
            (path[2 * step :] - 2 * path[step:-step] + path[: -2 * step]) * factors[0]
            for path in (leg.source_knee, hip + knee.from_hip)
        )
        limit = max(leg.max_pop * float(norm(source).max(initial=0.0)), TUNING.brisk)
        directions = unit(accelerations)
        derivatives = {
            lag: -factor * np.einsum("fa,fan->fn", directions, by_knee[lag : lag + len(directions)])
            for lag, factor in factors.items()
        }
        yield Stencil(limit - norm(accelerations), TUNING.knee_pop / limit**2, derivatives, is_bound=True)


def _periodic_conditions(seam: Seam, count: int, legs: int) -> Floats:
    """(unknowns, conditions): orthogonal columns of length root 2, to which offsets that repeat are orthogonal."""
    from scipy.linalg import block_diag

    turn = rotations.to_matrix(rotations.from_vector(seam.yaw * UP[None]))[0]
    repeated, first = (np.eye(count, count - seam.period, -row) for row in (seam.period, 0))
    per_frame = block_diag(turn, *[turn, np.ones(1)] * legs)
    return np.asarray(np.kron(repeated, np.eye(len(per_frame))) - np.kron(first, per_frame.T))


def _pinned_axes(leg: LegModel) -> Bools:
    """(frames, 3): where the foot's offset is given."""
    return np.asarray(leg.planted[:, None] & np.array([leg.plant_stiffness >= HELD] * 2 + [True]))


def _at_least(values: Floats, derivative: Floats, weight: Floats | float = TUNING.bound) -> Stencil:
    return Stencil(values, weight, {0: derivative}, is_bound=True)
