"""Finds where the source's hands meet each other, the body or the floor, and the goals that make the new ones do so.

Lengths are in leg lengths. The two bodies turn alike, so a direction in the world means the same on both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..analysis.support import contact_flags
from ..math.arrays import UP, Bools, Floats, dot, norm, runs, smoothstep, unit
from ..math.filters import gaussian_smooth
from ..math.segments import separations
from ..model.body_volume import BodyVolume
from ..model.motion import Motion
from ..solver.constraints.offset import OffsetGoal


@dataclass(frozen=True)
class TouchTuning:
    gap: tuple[float, float] = (0.03, 0.12)  # over these a hand ceases to touch
    sure: float = 0.95  # the closeness, from 0 to 1, at which it does touch
    max_speed: float = 0.25  # per second, over the body; a faster hand only brushes past
    noise_seconds: float = 0.04
    min_thigh_fraction: float = 0.6  # of the way to the knee; higher up, an arm is only hanging
    min_seconds: float = 0.15  # for which a hand stays on the body, if that is meant
    stiffness: float = 200.0  # per second
    huber_delta: float = 0.01  # so that a touch that is out of reach does not force the arm into the body


TUNING = TouchTuning()


class _Capsules:
    """A body's capsules on every frame, by name."""

    def __init__(self, motion: Motion) -> None:
        self.volume = volume = BodyVolume(motion, slim=False)
        self.indices = {capsule.name: index for index, capsule in enumerate(volume.capsules)}
        self.segments = volume.segments(motion)
        self.centres, self.halves = self.segments.mean(axis=2), np.diff(self.segments, axis=2)[:, :, 0] / 2


def touch_goals(source: Motion, result: Motion, floors: tuple[float, float]) -> Iterator[OffsetGoal]:
    """`result` has the source's frames. A hand that bears weight is planted already, and gets no goal."""
    old, new, planted = _Capsules(source), _Capsules(result), contact_flags(result).max(axis=2) > 0
    hands = {
        name: result.character.limbs.index(limb)
        for (name, index), limb in zip(new.indices.items(), new.volume.limbs, strict=True)
        if limb and not limb.is_leg and new.volume.capsules[index].joint == limb.foot and name in old.indices
    }
    for hand, limb in hands.items():
        free, own = ~planted[:, limb], old.volume.limbs[old.indices[hand]]
        parts = [name for name in new.indices if name in old.indices and old.volume.limbs[old.indices[name]] != own]
        touches = {part: _closeness(old, hand, part, source.fps, is_hand=part in hands) * free for part in parts}
        body = [part for part in parts if part not in hands]
        # On the body, only the nearest part counts: two would pull apart on another build.
        nearest = np.argmax([touches[part] for part in body], axis=0) if body else 0
        for part in (part for part in parts if part not in hands or part > hand):
            kept = np.ones(len(free), bool) if part in hands else nearest == body.index(part)
            yield from _goals_on(old, new, hand, part, touches[part] * kept, result.first_frame)
        yield from _goals_on_floor(old, new, hand, free, floors, result.first_frame)


def _closeness(body: _Capsules, hand: str, part: str, fps: float, *, is_hand: bool) -> Floats:
    """(frames,): from 0 to 1, how surely the hand is meant to touch this part."""
    first, second = body.indices[hand], body.indices[part]
    vectors, _, fractions = separations(body.segments[:, first], body.segments[:, second])
    closeness, limb = _fade(norm(vectors) - body.volume.radii[[first, second]].sum()), body.volume.limbs[second]
    if is_hand:  # a clap is as quick as can be
        return closeness
    if limb and limb.is_leg and body.volume.capsules[second].joint == limb.upper:
        closeness = closeness * (fractions > TUNING.min_thigh_fraction)
    offsets = gaussian_smooth(body.centres[:, first] - body.centres[:, second], TUNING.noise_seconds * fps)
    speeds = norm(np.gradient(offsets, axis=0)) * fps
    meant = np.zeros(len(closeness), bool)
    for rows in _touching(closeness):
        rests = runs((closeness[rows] > TUNING.sure) & (speeds[rows] < TUNING.max_speed))
        meant[rows] = any(last - first >= TUNING.min_seconds * fps for first, last in rests)
    return np.asarray(closeness * meant)


def _goals_on(
    old: _Capsules, new: _Capsules, hand: str, part: str, closeness: Floats, first_frame: int
) -> Iterator[OffsetGoal]:
    """The new capsules are to be as far apart as the old, in the same direction, and at the same places along them."""
    theirs, ours = ([body.indices[name] for name in (hand, part)] for body in (old, new))
    vectors, *fractions = separations(old.segments[:, theirs[0]], old.segments[:, theirs[1]])
    gaps = np.maximum(norm(vectors) - old.volume.radii[theirs].sum(), 0)
    targets = unit(vectors) * (gaps * (1 - closeness) + new.volume.radii[ours].sum())[:, None]
    for sign, fraction, before, after in zip((-1, 1), fractions, theirs, ours, strict=True):
        along = (2 * fraction - 1) * dot(unit(old.halves[:, before]), unit(new.halves[:, after]))
        targets += sign * along[:, None] * new.halves[:, after]
    points = tuple(new.volume.points[2 * capsule + end] for capsule in ours for end in (0, 1))
    for rows in _touching(closeness):
        yield OffsetGoal(
            frames=(first_frame + rows.start, first_frame + rows.stop - 1),
            points=points,
            weights=np.array([0.5, 0.5, -0.5, -0.5]),
            targets=targets[rows],
            stiffness=TUNING.stiffness * closeness[rows] ** 3,
            huber_delta=TUNING.huber_delta,
        )


def _goals_on_floor(
    old: _Capsules, new: _Capsules, hand: str, free: Bools, floors: tuple[float, float], first: int
) -> Iterator[OffsetGoal]:
    def depths(body: _Capsules) -> Floats:
        """Of the hand's lowest point below its centre."""
        return np.asarray(np.abs(body.halves[:, body.indices[hand], 2]) + body.volume.radii[body.indices[hand]])

    gaps = np.maximum(old.centres[:, old.indices[hand], 2] - depths(old) - floors[0], 0)
    closeness = _fade(gaps) * free
    heights = floors[1] + gaps * (1 - closeness) + depths(new)
    for rows in _touching(closeness):
        yield OffsetGoal(
            frames=(first + rows.start, first + rows.stop - 1),
            points=new.volume.points[2 * new.indices[hand] :][:2],
            weights=np.array([0.5, 0.5]),
            targets=np.outer(heights[rows], UP),
            stiffness=TUNING.stiffness * closeness[rows] ** 3,
            huber_delta=TUNING.huber_delta,
            axes=(2,),
        )


def _fade(gaps: Floats) -> Floats:
    start, end = TUNING.gap
    return 1 - smoothstep((gaps - start) / (end - start))


def _touching(closeness: Floats) -> list[slice]:
    """The stretches on which a hand draws near, touches and leaves."""
    spans = (slice(first, last + 1) for first, last in runs(closeness > 1 - TUNING.sure))
    return [rows for rows in spans if closeness[rows].max() > TUNING.sure]
