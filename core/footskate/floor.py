"""Keeps the body out of the floor."""

from functools import lru_cache

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import TINY, Floats
from ..math.envelopes import upper_envelope
from ..model.motion import Motion

_FADE_ACCELERATION = 30.0  # of the fraction of a change that is withheld, per second squared
_SLACK = 0.005  # leg lengths


def body_clearance(motion: Motion) -> Floats:
    """(frames, joints): how far each main joint but the feet is above the lowest that any gets, in leg lengths."""
    heights = _body_heights(motion)
    return np.asarray((heights - min(heights.min(), motion.floor)) / motion.leg_length)


def fraction_above_floor(before: Motion, after: Motion) -> Floats:
    """(frames,): smoothly, the most of the change from `before` to `after` that takes no joint under the floor."""
    drops = (_body_heights(before) - _body_heights(after)) / before.leg_length
    withheld = 1 - (body_clearance(before) + _SLACK) / np.maximum(drops, TINY)
    return 1 - np.minimum(upper_envelope(withheld.max(axis=1).clip(0), _FADE_ACCELERATION, before.fps), 1)


@lru_cache(maxsize=2)  # a slider's source stays the same
def _body_heights(motion: Motion) -> Floats:
    return motion.track(list(map(Point, motion.character.body_joints)))[..., 2]
