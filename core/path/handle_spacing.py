"""Keeps neighbouring handles within a step of each other."""

import numpy as np

from ..math.arrays import Bools, Complexes, Ints
from .root_path import RootPath, direction
from .tuning import TUNING


def limit_handle_spacing(path: RootPath, targets: Complexes, movable: Bools) -> Complexes:
    """`targets` (handles,), with the `movable` ones projected in turn until no step is too long for the legs."""
    if not path.motion.contacts:
        return targets
    lengths, seconds = np.abs(np.diff(path.xy[path.handles])), np.diff(path.handles) / path.fps
    increase = TUNING.max_step_increase * np.minimum(seconds / TUNING.full_step_seconds, 1)
    max_lengths = np.maximum(TUNING.max_step_ratio * lengths, lengths + increase)
    # A shuffle has no stride to scale. Its change is limited, and shared with any others that one foot stands through.
    centres = np.diff(path.xy[path.handles]) * path.shuffling
    max_lengths = np.where(
        path.has_leap, np.inf, np.where(path.shuffling, increase / _segments_per_plant(path), max_lengths)
    )
    first_weights = movable[:-1] / np.maximum(movable[:-1].astype(int) + movable[1:], 1)
    targets = targets.copy()
    for _ in range(TUNING.spacing_iterations):
        if (np.abs(np.diff(targets) - centres) <= max_lengths + 1e-4).all():
            break
        # Even steps and then odd ones, so that no handle is moved twice at once.
        for steps in (np.arange(start, len(lengths), 2) for start in (0, 1)):
            spans = targets[steps + 1] - targets[steps] - centres[steps]
            excess = direction(spans) * np.maximum(np.abs(spans) - max_lengths[steps], 0)
            targets[steps] += excess * first_weights[steps]
            targets[steps + 1] -= excess * (1 - first_weights[steps]) * movable[steps + 1]
    return targets


def _segments_per_plant(path: RootPath) -> Ints:
    """(segments,): the most whole segments that any footplant of this one lasts for, and at least 1."""
    counts, frames = np.ones(len(path.handles) - 1, int), path.handles + path.motion.first_frame
    for plant in path.motion.footplants:
        covered = (frames[:-1] >= plant.start) & (frames[1:] <= plant.end)
        counts[covered] = np.maximum(counts[covered], covered.sum())
    return counts
