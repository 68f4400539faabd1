"""Finds contacts: the times when a heel or toe stands still on something."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import Bools, Floats, norm, runs
from ..model.anatomy import Anatomy
from ..model.contacts import Contact, sort_contacts
from ..model.motion import Motion
from .gait import Gait, measure_gait

# A point is still below the greater of these: leg lengths a second, and a share of the speed of
# a swinging foot. The second holds whatever the frame rate, and lets a sprinter's foot skid more.
_STILL_SPEED, _STILL_SHARE = 0.35, 0.14
_NOISE_SECONDS = 1 / 30
_LEAST_SECONDS, _LEAST_RAISED_SECONDS = 0.04, 0.15
_LEAST_HAND_SECONDS = 0.22  # a hand that only picks something up pauses for less
# In leg lengths: a stir too small to end a contact, and the heights that count as the floor.
_STIR, _FOOT_ON_FLOOR, _HAND_ON_FLOOR = 0.02, 0.08, 0.15
_LEAST_TREAD = 0.12  # the ground goes back by at least this during a swing, if it is a treadmill
_RESTING_SPEED = 0.05  # nobody holds a foot this still in the air


@dataclass(frozen=True, eq=False)
class SolePath:
    """The path (frames, 3) of one heel or toe, in leg lengths."""

    limb: int
    part: str
    path: Floats


def sole_paths(motion: Motion) -> tuple[list[SolePath], Gait]:
    limbs = motion.anatomy.limbs
    soles = [(index, part, point) for index, limb in enumerate(limbs) for part, point in limb.sole.items()]
    paths = motion.track([point for _, _, point in soles]) / motion.anatomy.leg_length
    traces = [SolePath(index, part, paths[:, column]) for column, (index, part, _) in enumerate(soles)]
    heels = [trace.path for trace in traces if limbs[trace.limb].is_leg and trace.part == "heel"]
    return traces, measure_gait(np.stack(heels, axis=1))


def find_contacts(traces: list[SolePath], anatomy: Anatomy, gait: Gait, fps: float, first_frame: int) -> list[Contact]:
    """Contacts on the floor, and on whatever else bears weight, such as a stair."""
    threshold = max(_STILL_SPEED / fps, _STILL_SHARE * gait.speed)
    window = max(1, round(_NOISE_SECONDS * fps))
    still = [_still(trace.path, window, threshold) for trace in traces]
    contacts = []
    for trace, mask in zip(traces, still, strict=True):
        others = [
            (other.path, at_rest) for other, at_rest in zip(traces, still, strict=True) if other.limb != trace.limb
        ]
        for first, last in runs(mask):
            span = slice(first, last + 1)
            if last - first < max(1, _LEAST_SECONDS * fps):
                continue
            heights = trace.path[:, 2]
            if not anatomy.limbs[trace.limb].is_leg:
                low = heights[span].min() < anatomy.floor / anatomy.leg_length + _HAND_ON_FLOOR
                touches = low and last - first >= _LEAST_HAND_SECONDS * fps
            else:
                on_floor = heights[span].min() < np.percentile(heights, 5) + _FOOT_ON_FLOOR
                touches = on_floor or _supported(trace.path, span, others, fps)
            if touches:
                contacts.append(Contact(trace.limb, trace.part, first_frame + first, first_frame + last))
    return sort_contacts(contacts)


def moves_in_place(traces: list[SolePath], root: Floats, gait: Gait) -> bool:
    """Whether the ground is a treadmill: the body stays, and even the lowest foot keeps moving."""
    paths = np.stack([trace.path for trace in traces], axis=1)
    sweep = float(norm(np.ptp(paths[..., :2], axis=0)).max())
    if sweep < 2 * _LEAST_TREAD or norm(np.ptp(root[:, :2], axis=0)) > 0.4:
        return False
    if not gait.speed:  # a foot that never pauses seems to take no steps
        speed = float(np.percentile(norm(np.diff(paths, axis=0)), 75))
        gait = Gait(speed, min(sweep / max(speed, 1e-9), len(paths) / 2))
    stride = max(1, round(gait.frames / 8))
    speeds = norm(paths[stride:, :, :2] - paths[:-stride, :, :2]) / stride
    lowest = np.argmin(paths[stride:, :, 2], axis=1)
    usual = np.median(speeds[np.arange(len(speeds)), lowest])
    return bool(usual > 0.2 * gait.speed and usual * gait.frames > _LEAST_TREAD)


def _still(path: Floats, window: int, threshold: float) -> Bools:
    """The frames inside any `window` of frames over which the point hardly moves."""
    window = min(window, len(path) - 1)
    slow = norm(path[window:] - path[:-window]) < threshold * window
    still = np.convolve(slow, np.ones(window + 1)) > 0
    for first, last in runs(~still):
        inside = first > 0 and last < len(path) - 1
        if inside and norm(path[first : last + 2] - path[first - 1]).max() < _STIR:
            still[first : last + 1] = True
    return still


def _supported(path: Floats, span: slice, others: list[tuple[Floats, Bools]], fps: float) -> bool:
    """Whether a foot that is still above the floor stands on something."""
    frames = span.stop - span.start
    if frames < _LEAST_RAISED_SECONDS * fps:
        return False
    if np.median(norm(np.diff(path[span], axis=0))) * fps < _RESTING_SPEED:
        return True
    margin = round(0.1 * fps)
    around = path[[max(span.start - margin, 0), min(span.stop + margin, len(path)) - 1], 2]
    at_top_of_jump = around.max() < path[span, 2].min() - _STIR
    borne_by_another = np.zeros(frames, bool)
    for other, still in others:
        borne_by_another |= still[span] & (other[span, 2] < path[span, 2] - _FOOT_ON_FLOOR)
    return not at_top_of_jump and not borne_by_another.all()
