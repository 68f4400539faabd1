"""The heights at which footplants belong: one for a floor, and another for each stair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats
from .pinned_foot import PinnedFoot

_STAIR = 0.07  # the least change of height from one plant to the next that is meant


class Levels(NamedTuple):
    """For one foot's plants."""

    lifts: Floats  # (plants,)
    heights: Floats  # (plants, points): at which heel and toe stand on that ground


def find_levels(feet: Sequence[PinnedFoot], floor: float | None, *, level: bool) -> list[Levels]:
    """Plants that follow each other at about one height share their median. `floor` is where the lowest such is put."""
    standing = [np.array([foot.heights(plant) for plant in foot.plants]) for foot in feet]
    above_toe = [_above_toe(foot, own) for foot, own in zip(feet, standing, strict=True)]
    # The toe tells best how high a foot stands, since a heel may be still and raised.
    own = [np.nanmin(heights - above, axis=1) for heights, above in zip(standing, above_toe, strict=True)]
    heights = np.concatenate(own)
    owners = np.repeat(np.arange(len(feet)), [len(foot.plants) for foot in feet])
    usual = np.array([np.median(part) for part in own])
    # Joints do not all sit equally far from their soles, but any more than a little is a stair.
    bias = np.clip(usual - usual.min(), 0, _STAIR / 2)[owners]

    order = np.argsort([plant.middle for foot in feet for plant in foot.plants], kind="stable")
    grounds = np.empty(len(order), int)
    grounds[order] = np.cumsum(np.abs(np.diff((heights - bias)[order], prepend=(heights - bias)[order[0]])) > _STAIR)
    wanted = heights.copy()
    for ground in np.unique(grounds) if level else ():
        wanted[grounds == ground] = np.median((heights - bias)[grounds == ground]) + bias[grounds == ground]
    if level:  # a single plant that has sunk through the floor is not a pit
        common = grounds == np.argmax(np.bincount(grounds))
        sunk = (np.bincount(grounds)[grounds] <= 2) & (common.sum() > 2) & (wanted < wanted[common].min())
        wanted[sunk] = wanted[common].min() + bias[sunk]
    wanted += 0.0 if floor is None else floor - wanted.min()
    return [
        Levels((wanted - heights)[owners == index], wanted[owners == index, None] + above)
        for index, above in enumerate(above_toe)
    ]


def _above_toe(foot: PinnedFoot, standing: Floats) -> Floats:
    """(points,): how much higher than the last point of the sole each stands when the foot is flat."""
    both = np.isfinite(standing).all(axis=1)
    if both.any():
        return np.asarray(np.median(standing[both] - standing[both, -1:], axis=0))
    return np.asarray(np.percentile(foot.soles[..., 2] - foot.soles[:, -1:, 2], 20, axis=0))
