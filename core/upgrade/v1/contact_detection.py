"""Detects contacts by speed and height thresholds: the frames on which a heel, toe or hand rests on something."""

from dataclasses import dataclass

import numpy as np

from ...analysis.gait import SolePath, measure_gait
from ...kinematics.skeleton import Point
from ...math.arrays import Bools, Floats, norm, runs
from ...model.contacts import Contact, sort_contacts
from ...model.motion import Motion


@dataclass(frozen=True)
class Version1ContactTuning:
    """Lengths are in leg lengths. A point is still while its speed is under either of the first two limits."""

    still_speed: float = 0.35  # per second
    still_fraction: float = 0.14  # of the swing speed, which suits any frame rate and lets a sprinter's foot skid
    noise_seconds: float = 1 / 30  # speed is measured over this long
    max_wobble: float = 0.02  # a smaller movement does not end a contact
    min_seconds: float = 0.04  # shorter contacts are dropped
    min_raised_seconds: float = 0.15  # likewise, above the floor
    min_hand_seconds: float = 0.22  # a hand that only picks something up pauses for less
    foot_floor_height: float = 0.08  # a lower foot is on the floor
    hand_floor_height: float = 0.15  # a lower hand is on the floor
    resting_speed: float = 0.05  # per second; nobody keeps a foot this still in the air
    min_treadmill_step: float = 0.12  # how far the ground moves back during one swing of an in-place clip
    max_in_place_travel: float = 0.4  # a root that travels further is not in place


TUNING = Version1ContactTuning()


def find_contacts(
    soles: list[SolePath], floor: float, swing_speed: float, fps: float, first_frame: int
) -> list[Contact]:
    """Contacts with the floor or another support, such as a stair. Lengths are in leg lengths, and speeds a frame."""
    max_speed = max(TUNING.still_speed / fps, TUNING.still_fraction * swing_speed)
    window = max(1, round(TUNING.noise_seconds * fps))
    stillness = [(sole, _still_frames(sole.positions, window, max_speed)) for sole in soles]
    contacts = []
    for sole, still in stillness:
        heights = sole.positions[:, 2]
        others = [(other.positions, mask) for other, mask in stillness if other.limb != sole.limb]
        for first, last in runs(still):
            if last - first < max(1, TUNING.min_seconds * fps):
                continue
            rows = slice(first, last + 1)
            if sole.is_leg:
                on_floor = heights[rows].min() < np.percentile(heights, 5) + TUNING.foot_floor_height
                touches = on_floor or _is_supported(sole.positions, rows, others, fps)
            else:
                on_floor = heights[rows].min() < floor + TUNING.hand_floor_height
                touches = on_floor and last - first >= TUNING.min_hand_seconds * fps
            if touches:
                contacts.append(Contact(sole.limb, sole.part, first_frame + first, first_frame + last))
    return sort_contacts(contacts)


def moves_in_place(motion: Motion, soles: list[SolePath]) -> bool:
    """Whether the ground is a treadmill: the body stays, and even the lowest foot keeps moving."""
    root = motion.track([Point(motion.character.root)])[:, 0, :2] / motion.leg_length
    paths = np.stack([sole.positions for sole in soles if sole.is_leg], axis=1)
    sweep = float(norm(np.ptp(paths[..., :2], axis=0)).max())
    if sweep < 2 * TUNING.min_treadmill_step or norm(np.ptp(root, axis=0)) > TUNING.max_in_place_travel:
        return False
    swing_speed, swing_frames = measure_gait(soles)
    if not swing_speed:  # a foot that never pauses seems to take no steps
        swing_speed = float(np.percentile(norm(np.diff(paths, axis=0)), 75))
        swing_frames = min(sweep / max(swing_speed, 1e-9), len(paths) / 2)
    lag = max(1, round(swing_frames / 8))
    speeds = norm(paths[lag:, :, :2] - paths[:-lag, :, :2]) / lag
    ground_speed = np.median(speeds[np.arange(len(speeds)), np.argmin(paths[lag:, :, 2], axis=1)])
    return bool(ground_speed > 0.2 * swing_speed and ground_speed * swing_frames > TUNING.min_treadmill_step)


def _still_frames(path: Floats, window: int, max_speed: float) -> Bools:
    """The frames inside any `window` over which the point is slower than `max_speed`, with small wobbles bridged."""
    window = min(window, len(path) - 1)
    slow = norm(path[window:] - path[:-window]) < max_speed * window
    still = np.convolve(slow, np.ones(window + 1)) > 0
    for first, last in runs(~still):
        inside = first > 0 and last < len(path) - 1
        if inside and norm(path[first : last + 2] - path[first - 1]).max() < TUNING.max_wobble:
            still[first : last + 1] = True
    return still


def _is_supported(path: Floats, rows: slice, others: list[tuple[Floats, Bools]], fps: float) -> bool:
    """Whether a raised, still foot stands on something. `others` are the other limbs' paths and still frames."""
    if rows.stop - rows.start < TUNING.min_raised_seconds * fps:
        return False
    if np.median(norm(np.diff(path[rows], axis=0))) * fps < TUNING.resting_speed:
        return True
    heights, margin = path[rows, 2], round(0.1 * fps)
    before_and_after = path[[max(rows.start - margin, 0), min(rows.stop + margin, len(path)) - 1], 2]
    at_top_of_jump = before_and_after.max() < heights.min() - TUNING.max_wobble
    standing_lower = [still[rows] & (other[rows, 2] < heights - TUNING.foot_floor_height) for other, still in others]
    return not at_top_of_jump and not np.any(standing_lower, axis=0).all()
