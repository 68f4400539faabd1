"""Frozen. Makes a clip as long as the curve that it is to follow, with version 1's travel and Foot Lock."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.loops import find_seam
from ...edits.loop import find_cycle
from ...errors import SculptError
from ...math.arrays import runs
from ...model.motion import Motion
from ...model.retiming import resample_motion
from ...model.scenery import Polyline
from ...path.along_curve import cut_to_length, distance_travelled
from ...path.root_path import RootPath
from .foot_lock import lock_feet
from .loop import Version1Loop
from .travel import walks_in_place, with_travel

_MIN_LENGTH = 0.3  # leg lengths, of a curve and of a cycle's travel
_OVERSHOOT = 1.1  # repeated cycles cover this many times an open curve's length before they are cut to fit


def cover_curve(curve: Polyline, motion: Motion, *, repeat: bool) -> Motion:
    if curve.length < _MIN_LENGTH * motion.leg_length:
        raise SculptError("Version 1 could not follow so short a curve.")
    if not motion.character.legs:
        return motion
    path = RootPath(_trimmed_with_travel(motion))
    if not repeat or path.goes_nowhere:
        return path.motion
    distances = distance_travelled(path)
    cycle = find_cycle(path.motion) if curve.closed or distances[-1] < curve.length else None
    if cycle and (stride := distances[cycle[1]] - distances[cycle[0]]) > _MIN_LENGTH * path.leg_length:
        count = max(1, round(curve.length / stride)) if curve.closed else math.ceil(_OVERSHOOT * curve.length / stride)
        frames = motion.first_frame + cycle[0], motion.first_frame + cycle[1]
        looped = Version1Loop(range=frames).repeat_cycle(path.motion, count).motion
        path = RootPath(looped if path.motion is motion else lock_feet(looped, np.ones(len(looped))))
    return path.motion if curve.closed else cut_to_length(path, curve.length)


def _trimmed_with_travel(motion: Motion) -> Motion:
    """A clip in place is trimmed to its moving frames, and given its travel. Any other is unchanged."""
    changes = np.abs(np.diff(motion.channels.rotations[:, 1:], axis=0)).max(axis=(1, 2))
    moving = [(first, last) for first, last in runs(changes > 1e-7) if last > first]
    cycle = resample_motion(motion, np.arange(moving[0][0], moving[-1][1] + 2.0)) if moving else motion
    if not (walks_in_place(cycle) or (moving and not motion.contacts)):
        return motion
    return with_travel(cycle if cycle is motion else replace(cycle, contacts=(), seam=find_seam(cycle)))
