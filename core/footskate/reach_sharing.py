"""Finds offsets of the hips and feet that keep the feet pinned and within reach, with no knee snapping.

It is one nonlinear least-squares problem over the whole clip, on a reduced model in which each leg is its hip, its end
and the distance between them. The unknowns on each frame are the hips' offset and, for each foot, its offset and the
angle by which its heel lifts. Their costs share out what a leg cannot reach: the heel lifts and the plant moves most
readily, then the hips shift along the ground, and last they sink. Lengths are in leg lengths, and time in seconds.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..math import rotations
from ..math.arrays import Bools, Floats, cross, dot, norm, unit
from ..model.motion import SAMPLES_PER_SECOND
from ..optimize.banded import BandedSystem
from ..optimize.line_search import line_search


@dataclass(frozen=True)
class ReachTuning:
    """Weights of squared errors. That of a foot's offset from the hips' is 1."""

    hips_shift: float = 3.0
    hips_height: float = 10.0
    foot_height: float = 6.0
    heel_lift: float = 4.0  # of the way that the heel goes
    knee_bend: float = 1.0  # of the knee's distance from the line between hip and ankle
    hips_acceleration: float = 4e-3
    foot_acceleration: float = 2e-4
    knee_acceleration: float = 6e-4
    knee_pop: float = 0.3  # of a knee's acceleration beyond `max_pop` times the source's peak, and beyond `brisk`
    max_pop: float = 1.15
    brisk: float = 12.0
    foot_stillness: float = 1000.0  # of an offset's velocity where the source stands still, and any change is seen
    hips_stillness: float = 3.0
    still_speed: float = 0.2  # at which those two are halved
    pinned: float = 1e6  # of an equality
    bound: float = 1e5  # of an inequality
    soft_bound: float = 3e3  # of the hips' lowest and of `max_foot_shift`, which give way before a plant does
    max_foot_shift: float = 0.15  # relative to the hips
    max_reach: float = 0.992  # of the leg's length, unless the source reaches further
    min_reach: float = 0.3
    straight: float = 0.01  # 1 - reach squared; below this the knee's distance is continued linearly
    min_hyperextended_reach: float = 0.97
    min_slip: float = 1e-4  # a frame; a leg with no more is left as it is
    max_heel_lift: float = 0.7  # radians
    max_steps: int = 40
    step_lengths: tuple[float, ...] = (1.0, 0.5, 0.2, 0.05, 0.01)
    min_gain: float = 2e-3  # of the cost; a whole step that gains less is the last
    rounding: float = 1e-7


TUNING = ReachTuning()


class LegModel(NamedTuple):
    """One leg of the source. Each array has a row for each frame."""

    hip: Floats  # (frames, 3)
    knee: Floats  # (frames, 3)
    end: Floats  # (frames, 3): where the two long segments end
    length: Floats  # of those segments
    pivot: Floats  # (frames, 3): what the heel lifts about, with any rotation of the foot
    lever: Floats  # (frames, 3): from the pivot to the end, likewise
    axis: Floats  # (frames, 3): about which a positive angle lifts the heel
    may_lift: Bools
    may_lower: bool  # an animal's hock swings both ways
    planted: Bools
    slips: Floats  # (frames - 1, 3): how the offset must change from frame to frame, while planted
    heights: Floats  # the vertical offset while planted, and the least that it may be otherwise
    stillness: Floats  # (frames - 1,), from `stillness`


class HipModel(NamedTuple):
    wanted: Floats  # (frames, 3): the offset that the hips would rather have
    lowest: Floats  # (frames,): the least vertical offset
    stillness: Floats  # (frames - 1,), from `stillness`
    stays: bool  # whether they may only move vertically


class Offsets(NamedTuple):
    hips: Floats  # (frames, 3)
    feet: Floats  # (frames, legs, 3)
    heel_lifts: Floats  # (frames, legs), radians


class _Stencil(NamedTuple):
    """Weighted errors whose row `t` depends on the unknowns of the frames `t + lag`, for each of some lags."""

    errors: Floats  # (rows,)
    weights: Floats | float
    derivatives: dict[int, Floats]  # by lag: (rows, unknowns of one frame)


class _Evaluation(NamedTuple):
    unknowns: Floats
    stencils: list[_Stencil]
    merit: float


def share_reach(legs: Sequence[LegModel], hips: HipModel, free: Bools, fps: float) -> Offsets:
    """Nothing changes on the frames that are not `free`."""
    problem = _ReachProblem(legs, hips, free, fps)
    now = problem.evaluate(problem.start)
    for _ in range(TUNING.max_steps):
        step = problem.gauss_newton_step(now)
        if not (found := line_search(problem.evaluate, now.unknowns, step, TUNING.step_lengths, now.merit)):
            break
        now, merit = found[0], now.merit
        if found[1] == 1 and now.merit > (1 - TUNING.min_gain) * merit:
            break
    # What is held, or was only changed by rounding, is put back exactly.
    changed = free[:, None] & (np.abs(now.unknowns - problem.start).max(axis=0) > TUNING.rounding)
    changed[:, :2] &= not hips.stays
    unknowns = np.where(changed, now.unknowns, problem.start)
    by_leg = unknowns[:, 3:].reshape(len(free), len(legs), 4)
    return Offsets(unknowns[:, :3], by_leg[..., :3], by_leg[..., 3])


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
        self.start: Floats = np.concatenate([hips.wanted, *[np.pad(hips.wanted, ((0, 0), (0, 1)))] * len(legs)], axis=1)
        count, width = self.start.shape
        self._unit = np.broadcast_to(np.eye(width)[:, None], (width, count, width))  # each unknown's own derivative
        self._sample_step = min(max(1, round(fps / SAMPLES_PER_SECOND)), count // 2)
        linear = list(self._linear_terms(self.start))
        self._linear_bands = np.zeros((count, width, max(3, 2 * self._sample_step + 1) * width))
        self._linear_count = len(linear)
        _add_normal_matrix(self._linear_bands, linear)

    def evaluate(self, unknowns: Floats) -> _Evaluation:
        stencils = [*self._linear_terms(unknowns), *self._nonlinear_terms(unknowns)]
        return _Evaluation(unknowns, stencils, sum(float(np.sum(term.weights * term.errors**2)) for term in stencils))

    def gauss_newton_step(self, trial: _Evaluation) -> Floats:
        gradient = np.zeros_like(self.start)
        for errors, weights, derivatives in trial.stencils:
            for lag, derivative in derivatives.items():
                gradient[lag : lag + len(errors)] += (weights * errors)[:, None] * derivative
        bands = self._linear_bands.copy()
        _add_normal_matrix(bands, trial.stencils[self._linear_count :])
        return -BandedSystem(bands.reshape(gradient.size, -1).T).solve(gradient.ravel()).reshape(gradient.shape)

    def _difference(
        self, values: Floats, derivative: Floats, weights: Floats | float, order: int, step: int = 1
    ) -> _Stencil:
        """The velocity (order 1) or the acceleration (order 2) of `values` (frames,), over `step` frames."""
        rows, scale = len(values) - order * step, (self._fps / step) ** order
        factors = {lag * step: factor * scale for lag, factor in enumerate({1: (-1, 1), 2: (1, -2, 1)}[order])}
        errors = np.sum([factor * values[lag : lag + rows] for lag, factor in factors.items()], axis=0)
        return _Stencil(
            errors, weights, {lag: factor * derivative[lag : lag + rows] for lag, factor in factors.items()}
        )

    def _linear_terms(self, unknowns: Floats) -> Iterator[_Stencil]:
        unit_of, hips = self._unit, unknowns[:, :3] - self._hips.wanted
        for axis in range(3):
            weight = TUNING.hips_height if axis == 2 else TUNING.pinned if self._hips.stays else TUNING.hips_shift
            yield _Stencil(hips[:, axis], weight + self._held, {0: unit_of[axis]})
            yield self._difference(hips[:, axis], unit_of[axis], TUNING.hips_stillness * self._hips.stillness, 1)
            yield self._difference(hips[:, axis], unit_of[axis], TUNING.hips_acceleration, 2)
        for index, leg in enumerate(self._legs):
            first, on_ground = 3 + 4 * index, leg.planted[1:] & leg.planted[:-1]
            pinned = np.cumsum(np.insert(leg.slips * on_ground[:, None], 0, 0, axis=0), axis=0)
            velocity_weights = np.where(on_ground, TUNING.pinned, TUNING.foot_stillness * leg.stillness)
            for axis in range(3):
                foot, derivative = unknowns[:, first + axis], unit_of[first + axis]
                weight = TUNING.foot_height if axis == 2 else 1.0
                yield _Stencil(foot - unknowns[:, axis], weight + self._held, {0: derivative - unit_of[axis]})
                yield self._difference(foot - pinned[:, axis], derivative, velocity_weights, 1)
                yield self._difference(foot, derivative, TUNING.foot_acceleration, 2)
            yield _Stencil(unknowns[:, first + 2] - leg.heights, TUNING.pinned * leg.planted, {0: unit_of[first + 2]})
            angles, squared_lever = unknowns[:, first + 3], dot(leg.lever, leg.lever)
            weights = np.where(leg.may_lift, TUNING.heel_lift * squared_lever + TUNING.rounding, TUNING.pinned)
            yield _Stencil(angles, weights + self._held, {0: unit_of[first + 3]})
            yield self._difference(angles, unit_of[first + 3], TUNING.foot_acceleration * squared_lever[1:-1], 2)

    def _nonlinear_terms(self, unknowns: Floats) -> Iterator[_Stencil]:
        yield _at_least(unknowns[:, 2] - self._hips.lowest, self._unit[2], TUNING.soft_bound)
        for index, leg in enumerate(self._legs):
            first = 3 + 4 * index
            angles, heights = unknowns[:, first + 3], np.where(leg.planted, 0.0, unknowns[:, first + 2] - leg.heights)
            yield _at_least(heights, self._unit[first + 2])
            yield _at_least(angles + TUNING.max_heel_lift * leg.may_lower, self._unit[first + 3])
            yield _at_least(TUNING.max_heel_lift - angles, -self._unit[first + 3])
            shift = unknowns[:, first : first + 3] - unknowns[:, :3]
            by_shift = np.einsum("fa,afn->fn", unit(shift), self._unit[first : first + 3] - self._unit[:3])
            yield _at_least(TUNING.max_foot_shift - norm(shift), -by_shift, TUNING.soft_bound)
            yield from self._knee_terms(leg, first, unknowns)

    def _knee_terms(self, leg: LegModel, first: int, unknowns: Floats) -> Iterator[_Stencil]:
        """The leg's reach, and how its knee moves. `first` is the index of the leg's first unknown."""
        lever, hip_move = lifted_lever(leg, unknowns[:, first + 3]), unknowns[:, :3]
        end_move = leg.pivot + unknowns[:, first : first + 3] + lever - leg.end
        # (frames, 3, unknowns): the derivatives of those two moves.
        by_hip, by_end = self._unit[:3].swapaxes(0, 1), self._unit[first : first + 3].swapaxes(0, 1).copy()
        by_end[:, :, first + 3] = cross(leg.axis, lever)

        hip_to_end = leg.end - leg.hip + end_move - hip_move
        reach, source_reach = norm(hip_to_end) / leg.length, norm(leg.end - leg.hip) / leg.length
        by_reach = np.einsum("fa,fan->fn", unit(hip_to_end) / leg.length[:, None], by_end - by_hip)
        yield _at_least(np.maximum(source_reach, TUNING.max_reach) - reach, -by_reach)
        yield _at_least(reach - np.minimum(source_reach, TUNING.min_reach), by_reach)

        (distance, slope), (source_distance, _) = _knee_distance(reach), _knee_distance(source_reach)
        outward = unit(cross(leg.end - leg.hip, leg.axis))
        if np.abs(leg.slips[leg.planted[1:]]).max(initial=0.0) > TUNING.min_slip:
            # A knee that the source bends a little backwards comes out bent forwards.
            signed = np.minimum(source_distance, dot(leg.knee - leg.hip, outward) / leg.length + TUNING.straight)
            source_distance = np.where(source_reach > TUNING.min_hyperextended_reach, signed, source_distance)
        bend, by_bend = (distance - source_distance) * leg.length, (slope * leg.length)[:, None] * by_reach
        yield _Stencil(bend, TUNING.knee_bend, {0: by_bend})
        yield self._difference(bend, by_bend, TUNING.knee_acceleration, 2, self._sample_step)

        # The knee is halfway from the hip to the end, and `bend` further out.
        knee = leg.knee + (hip_move + end_move) / 2 + bend[:, None] * outward
        by_knee = (by_hip + by_end) / 2 + outward[:, :, None] * by_bend[:, None]
        step, rows = self._sample_step, len(knee) - 2 * self._sample_step
        factors = {lag * step: factor * (self._fps / step) ** 2 for lag, factor in enumerate((1, -2, 1))}
        source, accelerations = (
            sum(factor * path[lag : lag + rows] for lag, factor in factors.items()) for path in (leg.knee, knee)
        )
        limit = max(TUNING.max_pop * float(norm(source).max(initial=0.0)), TUNING.brisk)
        directions, excess = unit(accelerations), norm(accelerations) - limit
        derivatives = {
            lag: factor * np.einsum("fa,fan->fn", directions, by_knee[lag : lag + rows])
            for lag, factor in factors.items()
        }
        yield _Stencil(excess, TUNING.knee_pop * (excess > 0), derivatives)


def _at_least(values: Floats, derivative: Floats, weight: float = TUNING.bound) -> _Stencil:
    """The penalty for `values >= 0`."""
    return _Stencil(values, weight * (values < 0), {0: derivative})


def _add_normal_matrix(bands: Floats, stencils: Iterable[_Stencil]) -> None:
    """Adds J^T W J to `bands` (frames, unknowns, bandwidth), which holds each of its columns from the diagonal down."""
    for errors, weights, derivatives in stencils:
        weights = np.broadcast_to(weights, errors.shape)
        rows = np.flatnonzero(weights)
        active = {lag: derivative[rows] for lag, derivative in derivatives.items()}
        used = np.flatnonzero(np.any([derivative.any(axis=0) for derivative in active.values()], axis=0))
        for (lag, first), (later, second) in combinations_with_replacement(active.items(), 2):
            offsets = (later - lag) * bands.shape[1] + used - used[:, None]
            left, right = np.nonzero(offsets >= 0)
            products = weights[rows, None] * first[:, used[left]] * second[:, used[right]]
            bands[rows[:, None] + lag, used[left], offsets[left, right]] += products


def _knee_distance(reach: Floats) -> tuple[Floats, Floats]:
    """From the knee to the line between hip and ankle, as a fraction of the leg, and its derivative by `reach`."""
    slack = 1 - reach**2
    root = np.sqrt(np.maximum(slack, TUNING.straight))
    return (root + np.minimum(slack - TUNING.straight, 0) / (2 * root)) / 2, -reach / (2 * root)
