"""Foot slide, skate, sink and knee pop, from the joint positions that Blender plays. None of the add-on's code is used.

These stand in for the independent `motion_check.py` when it is absent, so they take the same arguments.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

_PLANTED_BELOW_LEGS_PER_SECOND = 0.25
_SHORTEST_PLANT_SECONDS = 0.1


class Track(NamedTuple):
    """`heads` has each bone's world position on every frame, (frames, 3)."""

    heads: dict
    first_frame: int
    fps: float

    def leg_length(self, *joints):
        bones = (self.heads[lower] - self.heads[upper] for upper, lower in pairwise(joints))
        return sum(float(np.median(np.linalg.norm(bone, axis=1))) for bone in bones)


def _speeds(track, bone, axes=3):
    """Central differences over 1/30 s, which hides capture jitter. The window narrows at the clip's ends."""
    points = track.heads[bone][:, :axes]
    rows, reach = np.arange(len(points)), max(round(track.fps / 60), 1)
    earlier, later = np.maximum(rows - reach, 0), np.minimum(rows + reach, rows[-1])
    return np.linalg.norm(points[later] - points[earlier], axis=1) / (later - earlier) * track.fps


def still_spans(track, bone, leg):
    """A row slice for each time that the bone is planted."""
    spans, start = [], 0
    for planted, run in groupby(_speeds(track, bone) / leg < _PLANTED_BELOW_LEGS_PER_SECOND):
        count = len(list(run))
        if planted and count > 1 and count >= _SHORTEST_PLANT_SECONDS * track.fps:
            spans.append(slice(start, start + count))
        start += count
    return spans


def wander(points):
    """The largest distance of any point from the centroid."""
    return float(np.sqrt(np.square(points - np.average(points, axis=0)).sum(axis=1).max()))


def added_slide(source, edited, feet, leg):
    """The largest growth in wander over the source's plants, in percent of leg length. Frames must correspond."""
    growths = []
    for bone in feet:
        for rows in still_spans(source, bone, leg):
            old, new = (wander(track.heads[bone][rows]) for track in (source, edited))
            growths.append(new - old)
    return 100 * max(growths) / leg


def skate(track, feet):
    """Horizontal speed of whichever foot bone is slowest on each frame, in percent of the feet's mean speed."""
    by_frame = np.column_stack([_speeds(track, bone, axes=2) for bone in feet])
    return 100 * float(np.mean(by_frame.min(axis=1)) / np.mean(by_frame))


def sink(source, edited, feet, leg):
    """The drop in the feet's minimum height, in percent of leg length. It is negative if they rise."""
    old, new = (np.concatenate([track.heads[bone] for bone in feet])[:, 2].min() for track in (source, edited))
    return 100 * float(old - new) / leg


def pop(source, edited, bones):
    """The factor by which the edit multiplies the bones' largest acceleration."""
    old, new = (max(_largest_acceleration(track, bone) for bone in bones) for track in (source, edited))
    return new / old


def _largest_acceleration(track, bone):
    """From second differences of samples 1/30 s apart, starting on every frame."""
    stride = max(round(track.fps / 30), 1)
    differences = np.concatenate([np.diff(track.heads[bone][start::stride], 2, axis=0) for start in range(stride)])
    return float(np.linalg.norm(differences, axis=1).max()) / (stride / track.fps) ** 2
