"""Takes the jitter out of the hips and legs. Left in, a pinned foot would pass it all to the knee."""

from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm
from ..math.filters import whittaker_smooth
from ..math.rotations import cumulative_rotation, rotate_by
from ..model.motion import Motion

_NOTICEABLE = 6e-4  # leg lengths; optical capture has less
_SECONDS_AT_NOTICEABLE, _MOST_SECONDS = 0.012, 0.04


def jitter_frames(motion: Motion) -> float:
    """Over how many frames the clip needs smoothing. For a clean one it is 0."""
    if len(motion) < 8:
        return 0.0
    points = [Point(joint) for leg in motion.anatomy.legs for joint in (leg.upper, leg.foot)]
    # Fourth differences hold little of any real motion, and white noise times the root of 70.
    rough = norm(np.diff(motion.track(points), 4, axis=0)) / motion.anatomy.leg_length / np.sqrt(70)
    noise = float(np.percentile(rough, 25, axis=0).max())
    seconds = min(_SECONDS_AT_NOTICEABLE * (noise / _NOTICEABLE) ** 0.4, _MOST_SECONDS)
    return max(seconds * motion.fps, 0.6) if noise > _NOTICEABLE else 0.0


def remove_jitter(motion: Motion, frames: float, shares: Floats) -> Motion:
    """With the root and the legs smoothed over these `frames`, by `shares` (frames,)."""
    old, ones = motion.channels, np.ones(len(motion))
    joints = motion.skeleton.with_ancestors(leg.joints[-1] for leg in motion.anatomy.legs)

    def change(signals: Floats) -> Floats:
        moves = signals - signals[0]  # so that a channel that never moves stays exactly as it is
        return np.asarray((whittaker_smooth(moves, ones, frames) - moves) * shares[:, None, None])

    locations, quaternions = old.locations.copy(), old.rotations.copy()
    locations[:, joints] += change(locations[:, joints])
    quaternions[:, joints] = rotate_by(quaternions[:, joints], change(cumulative_rotation(quaternions[:, joints])))
    return replace(motion, channels=Channels(locations, quaternions, old.scales, old.parent_to_world))
