"""Frozen. Clusters footplants by height into ground levels: one for a floor, and another for each stair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...math.arrays import Floats
from .pinned_foot import Version1Foot

_MIN_STAIR_HEIGHT = 0.07  # leg lengths; a smaller change from one footplant to the next is levelled


class Version1Levels(NamedTuple):
    lifts: Floats  # (plants,) by how much to raise each of one foot's plants
    heights: Floats  # (plants, points) at which its heel and toe then stand


def find_ground_levels(
    feet: Sequence[Version1Foot], floor: float | None, *, level: bool
) -> dict[Version1Foot, Version1Levels]:
    """With `level`, runs of plants of similar height go to their median. All shift to put the lowest on `floor`."""
    standing = [np.array([foot.standing_heights(rows) for rows in foot.spans]) for foot in feet]
    above_toe = [_height_above_toe(foot, heights) for foot, heights in zip(feet, standing, strict=True)]
    # The lower of heel and toe gives a plant's height, since a heel may be still and yet raised.
    by_foot = [np.nanmin(heights - above, axis=1) for heights, above in zip(standing, above_toe, strict=True)]
    foot_of_plant = np.repeat(np.arange(len(feet)), [len(foot.spans) for foot in feet])
    heights = np.concatenate(by_foot)
    targets = heights.copy()
    if level:
        # The feet's joints do not all sit equally far above their soles, but a large difference is a stair.
        medians = np.array([np.median(foot_heights) for foot_heights in by_foot])
        bias = np.clip(medians - medians.min(), 0, _MIN_STAIR_HEIGHT / 2)[foot_of_plant]
        unbiased, clusters = heights - bias, np.zeros(len(heights), int)
        order = np.argsort([(rows.start + rows.stop - 1) // 2 for foot in feet for rows in foot.spans], kind="stable")
        clusters[order[1:]] = np.cumsum(np.abs(np.diff(unbiased[order])) > _MIN_STAIR_HEIGHT)
        sizes = np.bincount(clusters)
        targets = np.array([np.median(unbiased[clusters == cluster]) for cluster in range(len(sizes))])[clusters] + bias
        # A cluster of one or two plants below the commonest level is taken to have sunk through the floor.
        common_height = targets[clusters == np.argmax(sizes)].min()
        sunk = (sizes[clusters] <= 2) & (sizes.max() > 2) & (targets < common_height)
        targets[sunk] = common_height + bias[sunk]
    if floor is not None:
        targets += floor - targets.min()
    return {
        foot: Version1Levels((targets - heights)[foot_of_plant == i], targets[foot_of_plant == i, None] + above_toe[i])
        for i, foot in enumerate(feet)
    }


def _height_above_toe(foot: Version1Foot, standing: Floats) -> Floats:
    """(points,): the height of heel and toe above the toe when the foot is flat. `standing` is (plants, points)."""
    both_down = np.isfinite(standing).all(axis=1)
    if both_down.any():
        return np.asarray(np.median(standing[both_down] - standing[both_down, -1:], axis=0))
    return np.asarray(np.percentile(foot.positions[..., 2] - foot.positions[:, -1:, 2], 20, axis=0))
