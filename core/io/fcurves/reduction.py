"""Keyframe reduction: fits few Bezier keys to dense curves, within a world-space tolerance on every bone."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...kinematics.forward_kinematics import Pose, forward_kinematics, location_axes
from ...math.arrays import Bools, Floats, Ints, norm, runs
from . import rotation_modes
from .keys import ALIGNED, BEZIER, Keys
from .sampling import Channel, SampledCurves

_EPSILON = 1e-6


@dataclass(frozen=True)
class KeyReductionTuning:
    """The tolerance itself is the user's, and is an argument of `reduced_keys`."""

    prune_stride: int = 3  # keys this far apart hardly affect each other's spans, so their removal is tried together
    min_lever: float = 0.05  # of the rig's size, so that an object or a tiny bone also keeps its orientation
    slope_prior: float = 1e-2  # weight of the finite-difference slope, which decides between keys on adjacent frames


TUNING = KeyReductionTuning()


class _PropertyFit:
    """One property of one joint. Its channels get keys on the same frames, as an animator would set them."""

    def __init__(self, joint: int, name: str, values: Floats, lever: float) -> None:
        """`values` is (frames, channels). `lever` is the farthest that a unit change of them moves any bone."""
        self.joint, self.name, self._values, self._lever = joint, name, values, lever
        self.keyed: Bools = np.zeros(len(values), bool)
        self.refit([0, -1] if np.ptp(values, axis=0).max() > _EPSILON else [0])

    def refit(self, new_keys: Collection[int] = ()) -> None:
        self.keyed[list(new_keys)] = True
        self._slopes, self.curve = _fit_hermite(self._values, np.flatnonzero(self.keyed))
        self.errors = self._lever * norm(self.curve - self._values) * ~self.keyed

    def reduce(self, tolerances: Floats) -> None:
        """Split each span at its largest error, then prune the keys that later ones have made redundant."""
        self._split(tolerances)
        for phase in range(2 * TUNING.prune_stride):
            previous, keys = self.keyed.copy(), np.flatnonzero(self.keyed)
            pruned = np.arange(1 + phase % TUNING.prune_stride, len(keys) - 1, TUNING.prune_stride)
            self.keyed[keys[pruned]] = False
            self.refit()
            violations = np.cumsum(self.errors > tolerances)
            self.refit(keys[pruned[violations[keys[pruned + 1]] > violations[keys[pruned - 1]]]].tolist())
            self._split(tolerances)
            if self.keyed.sum() > previous.sum():
                self.keyed = previous
                self.refit()

    def _split(self, tolerances: Floats) -> None:
        while violations := runs(self.errors > tolerances):
            worst = [first + int(np.argmax(self.errors[first : last + 1])) for first, last in violations]
            spans = np.cumsum(self.keyed)
            self.refit({spans[row]: row for row in sorted(worst, key=self.errors.item)}.values())

    def keys(self, times: Floats, axis: int) -> Keys:
        keys, slopes = Keys.linear(times[self.keyed], self._values[self.keyed, axis]), self._slopes[:, axis]
        thirds = np.pad(np.diff(keys.times) / 3, 1, "edge") if len(keys) > 1 else np.ones(2)
        tangents = np.stack([np.ones(len(keys)), slopes], axis=1)
        aligned = np.full(len(keys), ALIGNED, np.uint8)
        return replace(
            keys,
            handle_left=(keys.co - thirds[:-1, None] * tangents).astype(np.float32),
            handle_right=(keys.co + thirds[1:, None] * tangents).astype(np.float32),
            interpolation=np.full(len(keys), BEZIER, np.uint8),
            handle_left_type=aligned,
            handle_right_type=aligned,
        )


def reduced_keys(
    source: SampledCurves, parent_to_world: Floats, channels: Collection[Channel], tolerances: Floats
) -> dict[Channel, Keys]:
    """New keys for each of `channels` whose key count can be reduced.

    No bone's head or tail moves further than `tolerances` (frames,), in world units, on any whole frame.
    """
    skeleton, rows = source.skeleton, source.frame_rows
    ends = [skeleton.point(joint, at) for joint in range(len(skeleton)) for at in (0.0, 1.0)]
    pose = forward_kinematics(skeleton, source.channels(parent_to_world))
    exact = pose.locate(ends)
    moved_by = np.array([np.isin(np.arange(len(skeleton)), skeleton.lineage(end.joint)) for end in ends])

    fits = []
    for joint, name in sorted({channel[:2] for channel in channels}):
        lever = _lever(source, parent_to_world, pose, exact[:, moved_by[:, joint]], joint, name)
        fits.append(fit := _PropertyFit(joint, name, source.values[joint, name][rows], lever))
        fit.reduce(tolerances)

    def reducible(fit: _PropertyFit) -> list[Channel]:
        axes = (Channel(fit.joint, fit.name, axis) for axis in range(fit.curve.shape[1]))
        return [axis for axis in axes if axis in channels and fit.keyed.sum() < len(source.curves[axis].keys)]

    # Errors add up along a chain. Where a bone is out of tolerance, its ancestor with the largest error gets a key.
    while fits := [fit for fit in fits if reducible(fit)]:
        values = dict(source.values)
        for fit in fits:
            values[fit.joint, fit.name] = values[fit.joint, fit.name].copy()
            for channel in reducible(fit):
                values[fit.joint, fit.name][rows, channel.axis] = fit.curve[:, channel.axis]
        fitted = forward_kinematics(skeleton, replace(source, values=values).channels(parent_to_world)).locate(ends)
        excess = norm(fitted - exact) - tolerances[:, None]
        new_keys: dict[_PropertyFit, set[int]] = {}
        for first, last in runs(excess.max(axis=1) > 0):
            row = first + int(np.argmax(excess[first : last + 1].max(axis=1)))
            if ancestors := [fit for fit in fits if moved_by[np.argmax(excess[row]), fit.joint] and not fit.keyed[row]]:
                new_keys.setdefault(max(ancestors, key=lambda fit: fit.errors[row]), set()).add(row)
        if not new_keys:
            break
        for fit, added in new_keys.items():
            fit.refit(added)
    return {channel: fit.keys(source.times[rows], channel.axis) for fit in fits for channel in reducible(fit)}


def _lever(source: SampledCurves, parent_to_world: Floats, pose: Pose, points: Floats, joint: int, name: str) -> float:
    """The farthest that a unit change of a property moves the `points` (frames, count, 3) below its joint."""
    if name == "location":
        axes = location_axes(source.skeleton, source.channels(parent_to_world), pose, joint)
        return float(np.linalg.norm(axes, axis=1).max())
    arm = float(norm(points - pose.heads[:, joint, None]).max())
    if name == "scale":
        return arm / max(float(np.abs(source.values[joint, name]).max()), _EPSILON)
    arm = max(arm, TUNING.min_lever * float(norm(np.ptp(pose.heads[0], axis=0))) or 1.0)
    return arm * (2 if name == rotation_modes.property_of("QUATERNION") else 1)


def _fit_hermite(values: Floats, keys: Ints) -> tuple[Floats, Floats]:
    """The least-squares slopes (keys, channels) of a cubic Hermite spline through the rows `keys`, and its values."""
    from scipy.linalg import solveh_banded

    if len(keys) == 1:
        return np.zeros((1, values.shape[1])), np.broadcast_to(values[0], values.shape)
    rows = np.arange(len(values))
    spans = np.minimum(np.searchsorted(keys, rows, side="right") - 1, len(keys) - 2)
    widths = np.diff(keys)[spans]
    t = (rows - keys[spans]) / widths
    # The spline with zero slopes, and the basis functions of the slopes at each span's start and end.
    flat = values[keys[spans]] + (t * t * (3 - 2 * t))[:, None] * (values[keys[spans + 1]] - values[keys[spans]])
    h10, h11 = widths * t * (1 - t) ** 2, widths * t * t * (t - 1)

    def sum_by_key(of_start: Floats, of_end: Floats) -> Floats:
        return np.asarray(np.bincount(spans, of_start, len(keys)) + np.bincount(spans + 1, of_end, len(keys)), float)

    bands = np.array([sum_by_key(h10**2, h11**2) + TUNING.slope_prior, sum_by_key(h10 * h11, 0 * t)])
    right_side = np.stack([sum_by_key(h10 * residual, h11 * residual) for residual in (values - flat).T], axis=1)
    slopes = solveh_banded(bands, right_side + TUNING.slope_prior * np.gradient(values, axis=0)[keys], lower=True)
    return slopes, flat + h10[:, None] * slopes[spans] + h11[:, None] * slopes[spans + 1]
