"""Clusters footplants by height into ground levels: one for a floor, and another for each stair."""

from collections.abc import Sequence

import numpy as np

from ..math.arrays import Floats
from .foot_lock_tuning import TUNING
from .pinned_foot import GroundLevels, PinnedFoot


def find_ground_levels(
    feet: Sequence[PinnedFoot], floor: float | None, *, level: bool
) -> dict[PinnedFoot, GroundLevels]:
    """With `level`, runs of plants of similar height go to their median. All shift to put the lowest on `floor`."""
    standing = [np.array([foot.standing_heights(plant) for plant in foot.plants]) for foot in feet]
    above_toe = [_height_above_toe(foot, heights) for foot, heights in zip(feet, standing, strict=True)]
    # The lower of heel and toe gives a plant's height, since a heel may be still and yet raised.
    by_foot = [np.nanmin(heights - above, axis=1) for heights, above in zip(standing, above_toe, strict=True)]
    foot_of_plant = np.repeat(np.arange(len(feet)), [len(foot.plants) for foot in feet])
    heights = np.concatenate(by_foot)
    targets = heights.copy()
    if level:
        # Where a foot rises and falls within one plant, that much of a change between plants is no stair either.
        wander = np.median([np.ptp(foot.pin_offsets(plant)[:, 2]) for foot in feet for plant in foot.plants])
        min_stair = TUNING.min_stair_height + wander
        # The feet's joints do not all sit equally far above their soles, but between left and right a large difference
        # is a stair.
        medians = np.array([np.median(foot_heights) for foot_heights in by_foot])
        pairs = np.array([foot.limb.pair for foot in feet])
        of_pair = np.array([medians[pairs == pair].min() for pair in pairs])
        bias = (of_pair - medians.min() + np.minimum(medians - of_pair, TUNING.min_stair_height / 2))[foot_of_plant]
        unbiased, clusters = heights - bias, np.zeros(len(heights), int)
        order = np.argsort([plant.middle for foot in feet for plant in foot.plants], kind="stable")
        clusters[order[1:]] = np.cumsum(np.abs(np.diff(unbiased[order])) > min_stair)
        sizes = np.bincount(clusters)
        targets = np.array([np.median(unbiased[clusters == cluster]) for cluster in range(len(sizes))])[clusters] + bias
        # Small steps can add up to a slope or a ladder, which is no one level.
        targets = np.where(np.abs(targets - heights) > min_stair, heights, targets)
        # A cluster of one or two plants below the commonest level is taken to have sunk through the floor.
        common_height = targets[clusters == np.argmax(sizes)].min()
        sunk = (sizes[clusters] <= 2) & (sizes.max() > 2) & (targets < common_height)
        sunk &= targets > common_height - TUNING.max_sinking
        targets[sunk] = common_height + bias[sunk]
        targets = np.where([foot.is_clean(plant) for foot in feet for plant in foot.plants], heights, targets)
    # No heel or toe is put lower than the lowest that it or its twin gets.
    depths = [(_lowest(foot, feet) - foot.lowest_pinned(plant)).max() for foot in feet for plant in foot.plants]
    targets = np.maximum(targets, heights + depths)
    if floor is not None:
        targets += floor - targets.min()
    return {
        foot: GroundLevels((targets - heights)[foot_of_plant == i], targets[foot_of_plant == i, None] + above_toe[i])
        for i, foot in enumerate(feet)
    }


def _lowest(foot: PinnedFoot, feet: Sequence[PinnedFoot]) -> Floats:
    """(points,)."""
    twins = [other for other in feet if (other.limb.pair, other.down.shape) == (foot.limb.pair, foot.down.shape)]
    return np.asarray(np.min([twin.positions[..., 2].min(axis=0) for twin in twins], axis=0))


def _height_above_toe(foot: PinnedFoot, standing: Floats) -> Floats:
    """(points,): the height of heel and toe above the toe when the foot is flat. `standing` is (plants, points)."""
    both_down = np.isfinite(standing).all(axis=1)
    if both_down.any():
        return np.asarray(np.median(standing[both_down] - standing[both_down, -1:], axis=0))
    return np.asarray(np.percentile(foot.positions[..., 2] - foot.positions[:, -1:, 2], 20, axis=0))
