"""Few Bezier keys in place of many, so that no bone strays further than a distance in the world."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...kinematics.forward_kinematics import Pose, forward_kinematics, location_axes
from ...math.arrays import Bools, Floats, Ints, norm, runs
from . import rotation_modes
from .keys import ALIGNED, BEZIER, Keys
from .sampling import Channel, SampledCurves

_STILL = 1e-6
_APART = 3  # keys this far apart hardly affect each other's spans


class _Group:
    """One property of one joint. Its channels get keys on the same frames, as an animator would set them."""

    def __init__(self, joint: int, name: str, values: Floats, lever: float) -> None:
        """`values` is (frames, channels), and `lever` the most that a unit of them moves any bone."""
        self.joint, self.name, self._values, self._lever = joint, name, values, lever
        self.keyed: Bools = np.zeros(len(values), bool)
        self.add([0, -1] if np.ptp(values, axis=0).max() > _STILL else [0])

    def add(self, rows: Collection[int]) -> None:
        self.keyed[list(rows)] = True
        self._slopes, self.curve = _fitted(self._values, np.flatnonzero(self.keyed))
        self.errors = self._lever * norm(self.curve - self._values) * ~self.keyed

    def fit(self, tolerances: Floats) -> None:
        """Split where it strays most, then drop the keys that later ones have made needless."""
        self._split(tolerances)
        for phase in range(2 * _APART):
            fewest, keys = self.keyed.copy(), np.flatnonzero(self.keyed)
            tried = np.arange(1 + phase % _APART, len(keys) - 1, _APART)
            self.keyed[keys[tried]] = False
            self.add([])
            strays = np.cumsum(self.errors > tolerances)
            self.add(keys[tried[strays[keys[tried + 1]] > strays[keys[tried - 1]]]].tolist())
            self._split(tolerances)
            if self.keyed.sum() > fewest.sum():
                self.keyed = fewest
                self.add([])

    def _split(self, tolerances: Floats) -> None:
        while strays := runs(self.errors > tolerances):
            worst = [first + int(np.argmax(self.errors[first : last + 1])) for first, last in strays]
            spans = np.cumsum(self.keyed)
            self.add({spans[row]: row for row in sorted(worst, key=self.errors.item)}.values())

    def keys(self, times: Floats, axis: int) -> Keys:
        keys, slopes = Keys.through(times[self.keyed], self._values[self.keyed, axis]), self._slopes[:, axis]
        thirds = np.pad(np.diff(keys.times) / 3, 1, "edge") if len(keys) > 1 else np.ones(2)
        along = np.stack([np.ones(len(keys)), slopes], axis=1)
        aligned = np.full(len(keys), ALIGNED, np.uint8)
        return replace(
            keys,
            handle_left=(keys.co - thirds[:-1, None] * along).astype(np.float32),
            handle_right=(keys.co + thirds[1:, None] * along).astype(np.float32),
            interpolation=np.full(len(keys), BEZIER, np.uint8),
            handle_left_type=aligned,
            handle_right_type=aligned,
        )


def reduced_keys(
    source: SampledCurves, parent_to_world: Floats, channels: Collection[Channel], tolerances: Floats
) -> dict[Channel, Keys]:
    """Keys for those of `channels` that can do with fewer.

    No bone's head or tail moves further than `tolerances` (frames,), in world units, on any whole frame.
    """
    skeleton, rows = source.skeleton, source.frame_rows
    ends = [skeleton.point(joint, at) for joint in range(len(skeleton)) for at in (0.0, 1.0)]
    pose = forward_kinematics(skeleton, source.channels(parent_to_world))
    wanted = pose.locate(ends)
    carried = np.array([np.isin(np.arange(len(skeleton)), skeleton.lineage(end.joint)) for end in ends])

    groups = []
    for joint, name in sorted({channel[:2] for channel in channels}):
        lever = _lever(source, parent_to_world, pose, wanted[:, carried[:, joint]], joint, name)
        groups.append(group := _Group(joint, name, source.values[joint, name][rows], lever))
        group.fit(tolerances)

    def shorter(group: _Group) -> list[Channel]:
        own = (Channel(group.joint, group.name, axis) for axis in range(group.curve.shape[1]))
        return [item for item in own if item in channels and group.keyed.sum() < len(source.curves[item].keys)]

    # Errors add up along a limb, so each stray bone gets a key from the joint that is most to blame.
    while groups := [group for group in groups if shorter(group)]:
        values = dict(source.values)
        for group in groups:
            values[group.joint, group.name] = values[group.joint, group.name].copy()
            for axis in (channel.axis for channel in shorter(group)):
                values[group.joint, group.name][rows, axis] = group.curve[:, axis]
        now = forward_kinematics(skeleton, replace(source, values=values).channels(parent_to_world)).locate(ends)
        excess = norm(now - wanted) - tolerances[:, None]
        blamed: dict[_Group, set[int]] = {}
        for first, last in runs(excess.max(axis=1) > 0):
            row = first + int(np.argmax(excess[first : last + 1].max(axis=1)))
            carriers = [own for own in groups if carried[np.argmax(excess[row]), own.joint] and not own.keyed[row]]
            if carriers:
                blamed.setdefault(max(carriers, key=lambda own: own.errors[row]), set()).add(row)
        if not blamed:
            break
        for group, added in blamed.items():
            group.add(added)
    return {channel: group.keys(source.times[rows], channel.axis) for group in groups for channel in shorter(group)}


def _lever(source: SampledCurves, parent_to_world: Floats, pose: Pose, below: Floats, joint: int, name: str) -> float:
    """`below` (frames, points, 3) are the places that the joint carries."""
    if name == "location":
        axes = location_axes(source.skeleton, source.channels(parent_to_world), pose, joint)
        return float(np.linalg.norm(axes, axis=1).max())
    arm = float(norm(below - pose.heads[:, joint, None]).max())
    if name == "scale":
        return arm / max(float(np.abs(source.values[joint, name]).max()), _STILL)
    # An object, or a bone that is a mere marker, still has to face the right way.
    arm = max(arm, 0.05 * float(norm(np.ptp(pose.heads[0], axis=0))) or 1.0)
    return arm * (2 if name == rotation_modes.property_of("QUATERNION") else 1)


def _fitted(values: Floats, keys: Ints) -> tuple[Floats, Floats]:
    """The slopes (keys, channels) at which a cubic through these rows comes nearest the rest, and that cubic."""
    from scipy.linalg import solveh_banded

    if len(keys) == 1:
        return np.zeros((1, values.shape[1])), np.broadcast_to(values[0], values.shape)
    rows = np.arange(len(values))
    spans = np.minimum(np.searchsorted(keys, rows, side="right") - 1, len(keys) - 2)
    widths = np.diff(keys)[spans]
    t = (rows - keys[spans]) / widths
    level = values[keys[spans]] + (t * t * (3 - 2 * t))[:, None] * (values[keys[spans + 1]] - values[keys[spans]])
    leaving, arriving = widths * t * (1 - t) ** 2, widths * t * t * (t - 1)

    def by_key(of_start: Floats, of_end: Floats) -> Floats:
        return np.asarray(np.bincount(spans, of_start, len(keys)) + np.bincount(spans + 1, of_end, len(keys)), float)

    # Keys on neighbouring frames leave a slope open, and then it is the samples' own.
    doubt = 1e-2
    bands = np.array([by_key(leaving**2, arriving**2) + doubt, by_key(leaving * arriving, 0 * t)])
    known = np.stack([by_key(leaving * rest, arriving * rest) for rest in (values - level).T], axis=1)
    slopes = solveh_banded(bands, known + doubt * np.gradient(values, axis=0)[keys], lower=True)
    return slopes, level + leaving[:, None] * slopes[spans] + arriving[:, None] * slopes[spans + 1]
