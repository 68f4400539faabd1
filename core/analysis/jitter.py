"""Smooths jitter out of the hips and legs. With a foot pinned, all of it would otherwise show in the knee."""

from dataclasses import dataclass, replace

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm
from ..math.filters import whittaker_smooth
from ..math.rotations import cumulative_rotation, rotate_by
from ..model.motion import Motion


@dataclass(frozen=True)
class JitterTuning:
    min_jitter: float = 6e-4  # leg lengths of noise that call for smoothing; optical capture has less
    jitter_seconds: float = 0.012  # smoothing at `min_jitter`; it grows with the noise
    max_jitter_seconds: float = 0.04


TUNING = JitterTuning()


def jitter_smoothing_frames(motion: Motion) -> float:
    """The width of smoothing that the clip needs, in frames, or 0 for a clean clip."""
    if len(motion) < 8:
        return 0.0
    points = [Point(joint) for leg in motion.character.legs for joint in (leg.upper, leg.foot)]
    # Fourth differences remove nearly all real motion, and multiply white noise by the square root of 70.
    roughness = norm(np.diff(motion.track(points), 4, axis=0)) / motion.leg_length / np.sqrt(70)
    noise = float(np.percentile(roughness, 25, axis=0).max())
    seconds = min(TUNING.jitter_seconds * (noise / TUNING.min_jitter) ** 0.4, TUNING.max_jitter_seconds)
    return max(seconds * motion.fps, 0.6) if noise > TUNING.min_jitter else 0.0


def remove_jitter(motion: Motion, frames: float, weights: Floats) -> Motion:
    """Smooths the root and the legs over a width of `frames`, faded by `weights` (one a frame)."""
    if not frames:
        return motion
    joints = motion.skeleton.with_ancestors(leg.joints[-1] for leg in motion.character.legs)

    def correction(signals: Floats) -> Floats:
        offsets = signals - signals[0]  # so that a channel that never moves stays exactly as it is
        return np.asarray((whittaker_smooth(offsets, np.ones(len(motion)), frames) - offsets) * weights[:, None, None])

    locations, quaternions = motion.channels.locations.copy(), motion.channels.rotations.copy()
    locations[:, joints] += correction(locations[:, joints])
    quaternions[:, joints] = rotate_by(quaternions[:, joints], correction(cumulative_rotation(quaternions[:, joints])))
    return replace(motion, channels=replace(motion.channels, locations=locations, rotations=quaternions))
