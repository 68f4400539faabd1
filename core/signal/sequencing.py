"""Plays clips one after another, with each transition matched in step and its speed changing smoothly."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm, smoothstep
from ..model.motion import Motion
from ..model.retiming import resample_motion
from .blend import RelativeMotion, to_relative
from .features import frame_features
from .splicing import Cut, best_cut, splice


@dataclass(frozen=True)
class SequencingTuning:
    max_acceleration: float = 4.0  # leg lengths a second squared; it sets how long a change of speed takes
    min_transition_seconds: float = 0.3
    max_transition_seconds: float = 1.2
    max_overlap: float = 1 / 6  # of a clip that is not a cycle, at each end, on each side of a cut
    max_rest_speed: float = 0.15  # leg lengths a second
    max_cadence_ratio: float = 2.0  # gaits that differ by more are only brought this much nearer


TUNING = SequencingTuning()


class Part(NamedTuple):
    """One clip of a sequence. All parts have the same skeleton and rate."""

    motion: Motion  # a cycle is repeated, by `spare_frames` more than it plays for
    frames: int  # how long it plays
    period: int | None  # for a cycle
    stride: float | None  # the frames from one step of a foot to its next, for a gait
    transition: float | None  # seconds into this part, or None to suit the change of speed
    heading: float | None  # as for `to_relative`


class _Transition(NamedTuple):
    leaving: int  # the row of the outgoing part in the middle of it
    entering: int  # likewise, of the incoming part
    radius: int  # frames on each side of the middle


def spare_frames(period: int, transition_seconds: float, fps: float) -> int:
    """The room that a cycle needs for its transitions, and to be entered and left in step."""
    seconds = max(transition_seconds, TUNING.max_transition_seconds)
    return 3 * period + math.ceil(2 * TUNING.max_cadence_ratio * seconds * fps)


def sequenced(parts: list[Part], upright: Floats) -> tuple[RelativeMotion, list[int]]:
    """The whole sequence, and the row on which each part takes over."""
    radii = [0, *(_radius(*pair) for pair in pairwise(parts)), 0]
    parts = [_with_held_ends(part, *radii[index : index + 2]) for index, part in enumerate(parts)]
    transitions, entered = list[_Transition](), 0
    for (outgoing, incoming), radius in zip(pairwise(parts), radii[1:], strict=False):
        earliest = entered + _reach(transitions[-1].radius if transitions else 0, outgoing) + _reach(radius, outgoing)
        transitions.append(_transition(outgoing, incoming, entered, earliest, radius))
        entered = transitions[-1].entering

    windows = [_synchronised_rows(*pair, cut) for pair, cut in zip(pairwise(parts), transitions, strict=True)]
    last = entered + parts[-1].frames if parts[-1].period else len(parts[-1].motion) - 1
    heads, tails = [np.zeros(1), *(rows for _, rows in windows)], [*(rows for rows, _ in windows), np.array([last])]
    clips = []
    for part, head, tail in zip(parts, heads, tails, strict=True):
        rows = np.concatenate([head, np.arange(head[-1] + 1, tail[0]), np.maximum(tail, head[-1])])
        clips.append(to_relative(resample_motion(part.motion, rows), upright, part.heading))

    whole, starts = clips[0], [0]
    for clip, cut in zip(clips[1:], transitions, strict=True):
        starts.append(len(whole) - 1 - cut.radius)
        whole = splice(whole, clip, Cut(starts[-1], cut.radius, 0.0), cut.radius)
    return whole, starts


def _radius(outgoing: Part, incoming: Part) -> int:
    """Half of a transition, in frames. A clip that cannot be prolonged gives up only a little of itself to one."""
    change = abs(_speed(outgoing, -1) - _speed(incoming, 0))
    suited = np.clip(change / TUNING.max_acceleration, TUNING.min_transition_seconds, TUNING.max_transition_seconds)
    radius = (incoming.transition or float(suited)) * outgoing.motion.fps / 2
    for part, end in ((outgoing, -1), (incoming, 0)):
        if not part.period and not _is_at_rest(part, end):
            radius = min(radius, TUNING.max_overlap * part.frames)
    return max(1, round(radius))


def _speed(part: Part, end: int) -> float:
    """Over the ground, in leg lengths a second: a cycle's mean, or else that at the first (0) or last (-1) frame."""
    motion = part.motion
    span = part.period or min(len(motion) - 1, math.ceil(TUNING.min_transition_seconds * motion.fps / 2))
    path = motion.track([Point(motion.character.root)], np.array([-1 - span, -1] if end else [0, span]))[:, 0, :2]
    return float(norm(path[1] - path[0])) / span * motion.fps / motion.leg_length


def _is_at_rest(part: Part, end: int) -> bool:
    """Whether a clip starts or ends standing still, so that holding that pose prolongs it."""
    is_leg = [limb.is_leg for limb in part.motion.character.limbs]
    return bool(contact_flags(part.motion)[end, is_leg].any(axis=1).all()) and _speed(part, end) < TUNING.max_rest_speed


def _with_held_ends(part: Part, radius_in: int, radius_out: int) -> Part:
    """A clip that starts or ends at rest is held there, for the half of each transition that lies outside it."""
    if part.period:
        return part
    before, after = (2 * radius * _is_at_rest(part, end) for radius, end in ((radius_in, 0), (radius_out, -1)))
    rows = np.arange(-before, len(part.motion) + after).clip(0, len(part.motion) - 1)
    return part._replace(motion=resample_motion(part.motion, rows.astype(float)))


def _reach(radius: int, part: Part) -> int:
    """The most rows of a part that half a transition takes."""
    return math.ceil(radius * TUNING.max_cadence_ratio) if part.stride else radius


def _transition(outgoing: Part, incoming: Part, entered: int, earliest: int, radius: int) -> _Transition:
    """A gait can be entered at any phase, so the part before it ends on time. Otherwise that part ends when in step."""
    if outgoing.period:
        leeway = 0 if incoming.stride and outgoing.stride else round((outgoing.stride or 0) / 2)
        first = max(entered + outgoing.frames - leeway, earliest)
        leaving = range(first, first + 2 * leeway + 1)
    else:
        leaving = range(len(outgoing.motion) - 1 - radius, len(outgoing.motion) - radius)
    entering = range(_reach(radius, incoming), _reach(radius, incoming) + (incoming.period or 1))
    cut = best_cut(*frame_features(outgoing.motion, incoming.motion, "pose"), leaving, entering)
    return _Transition(cut.first, cut.second, radius)


def _synchronised_rows(outgoing: Part, incoming: Part, cut: _Transition) -> tuple[Floats, Floats]:
    """The fractional rows of each part on a transition's frames, starting and ending on whole rows.

    Two gaits share a phase, whose rate eases from one cadence to the other.
    """
    ratio = outgoing.stride / incoming.stride if outgoing.stride and incoming.stride else 1.0
    ratio = float(np.clip(ratio, 1 / TUNING.max_cadence_ratio, TUNING.max_cadence_ratio))
    rates = 1 + (ratio - 1) * smoothstep((np.arange(2 * cut.radius) + 0.5) / (2 * cut.radius))
    elapsed = np.append(0.0, np.cumsum(rates))
    elapsed -= elapsed[cut.radius]
    first, second = (
        rows + np.linspace(round(rows[0]) - rows[0], round(rows[-1]) - rows[-1], len(rows))
        for rows in (cut.leaving + elapsed, cut.entering + elapsed / ratio)
    )
    return first, second
