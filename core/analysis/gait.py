"""How fast and how long a clip's steps are, which says how fast its clock runs."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import Floats, norm, runs

# From a stroll to a sprint, a human foot is in the air for about this long.
_SWING_SECONDS = 0.55
_SLOWEST_SWING_SECONDS = 1.15
_CAPTURE_RATES = np.array([30.0, 60.0, 120.0, 240.0])
_SHORTEST_STEP = 0.25  # leg lengths


@dataclass(frozen=True)
class Gait:
    """A typical swing of a foot. Both are 0 in a clip with no steps."""

    speed: float  # leg lengths a frame
    frames: float


def measure_gait(feet: Floats) -> Gait:
    """`feet` is (frames, feet, 3), in leg lengths. No frame rate is needed."""
    speeds = norm(np.diff(feet, axis=0))
    if not speeds.any():
        return Gait(0.0, 0.0)
    # The median by distance, not by time, so that standing about does not count.
    ordered = np.sort(speeds, axis=None)
    travelled = np.cumsum(ordered)
    typical = float(ordered[np.searchsorted(travelled, travelled[-1] / 2)])
    swings = [
        last + 1 - first
        for foot in range(feet.shape[1])
        for first, last in runs(speeds[:, foot] > 0.3 * typical)
        if _is_step(feet[first : last + 2, foot])
    ]
    return Gait(typical, float(np.median(swings))) if swings else Gait(0.0, 0.0)


def natural_rate(gait: Gait, scene_fps: float) -> float:
    """The scene's rate, unless nobody steps that slowly: then the likeliest capture rate."""
    if gait.frames <= _SLOWEST_SWING_SECONDS * scene_fps:
        return scene_fps
    misfit = np.abs(np.log(_CAPTURE_RATES * _SWING_SECONDS / gait.frames))
    return max(scene_fps, float(_CAPTURE_RATES[np.argmin(misfit)]))


def _is_step(path: Floats) -> bool:
    """A step gets somewhere, and fairly directly. Jitter adds up to distance too, but wanders."""
    reach = norm(path - path[0]).max()
    return bool(reach > max(_SHORTEST_STEP, 0.3 * norm(np.diff(path, axis=0)).sum()))
