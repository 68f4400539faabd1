"""Frozen. Guesses a clip's frame rate from the duration of a foot's swing, whatever rate its file stated."""

from collections.abc import Iterable

import numpy as np

from ...math.arrays import Floats, norm, runs

_CAPTURE_RATES = np.array([30.0, 60.0, 120.0, 240.0])
_TYPICAL_SWING_SECONDS = 0.55
_MAX_SWING_SECONDS = 1.15
_MIN_SWING_SPEED = 0.3  # of the typical speed of a foot
_MIN_STEP_LENGTH = 0.25  # leg lengths
_MIN_STRAIGHTNESS = 0.3  # a step's displacement over its path length
_MIN_CAPTURE_KEYS = 10


def is_hand_posed(key_counts: Iterable[int]) -> bool:
    """Whether F-curves with these numbers of keys play at the scene's rate, with no guess."""
    return all(count < _MIN_CAPTURE_KEYS for count in key_counts)


def typical_swing(heels: Floats) -> tuple[float, float]:
    """Its speed in leg lengths a frame and its frames, or zeros. `heels` is (legs, frames, 3), in leg lengths."""
    speeds = norm(np.diff(heels, axis=1))
    if not speeds.any():
        return 0.0, 0.0
    ordered = np.sort(speeds, axis=None)
    distances = np.cumsum(ordered)
    typical = float(ordered[np.searchsorted(distances, distances[-1] / 2)])
    swings = [
        last + 1 - first
        for heel, speed in zip(heels, speeds, strict=True)
        for first, last in runs(speed > _MIN_SWING_SPEED * typical)
        if _is_step(heel[first : last + 2])
    ]
    return (typical, float(np.median(swings))) if swings else (0.0, 0.0)


def guess_frame_rate(swing_frames: float, scene_fps: float) -> float:
    if swing_frames <= _MAX_SWING_SECONDS * scene_fps:
        return scene_fps
    errors = np.abs(np.log(_CAPTURE_RATES * _TYPICAL_SWING_SECONDS / swing_frames))
    return max(scene_fps, float(_CAPTURE_RATES[np.argmin(errors)]))


def other_clip_rate(fps: float, scene_fps: float, other_fps: float, other_scene_fps: float) -> float:
    """The rate that another clip was read at: its own, or this clip's if both differ from their common scene rate."""
    return fps if scene_fps == other_scene_fps and scene_fps not in (fps, other_fps) else other_fps


def _is_step(path: Floats) -> bool:
    displacement, path_length = norm(path - path[0]).max(), norm(np.diff(path, axis=0)).sum()
    return bool(displacement > max(_MIN_STEP_LENGTH, _MIN_STRAIGHTNESS * path_length))
