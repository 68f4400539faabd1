"""The foot targets of edits that know nothing about feet."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..analysis.support import height_above_contacts
from ..math import rotations
from ..math.arrays import Floats
from ..model.cycle import unroll_cycle
from ..model.foot_target import FootTarget
from ..model.hinge_limits import without_backward_bends
from ..model.motion import Motion
from ..solver.foot_targets import HeldFoot, find_feet


def restored_contacts(before: Motion, after: Motion) -> tuple[Motion, list[FootTarget]]:
    """After an edit that keeps the timing: each foot plants as it did `before`, and swings as it does `after`.

    The motion is `after`, with no joint bent backwards, and with the toes as they were while they are on the ground.
    """
    quaternions, targets = without_backward_bends(before, after), list[FootTarget]()
    for old, edit_weight in _source_targets(before):
        moves = after.track(old.points) / after.leg_length - old.positions
        moves[..., 2] += np.maximum(-old.clearance[:, None] / 2 - moves[:, :2, 2], 0).max(axis=1)[:, None]
        moves *= edit_weight[:, None, None]
        clearance = old.clearance + moves[:, :2, 2].min(axis=1)
        targets.append(replace(old, positions=old.positions + moves, clearance=clearance))
        toes = [joint for joint in old.limb.joints if joint > old.limb.foot and old.limb.is_leg]
        undoing = rotations.multiply(before.channels.rotations[:, toes], rotations.invert(quaternions[:, toes]))
        added = (1 - edit_weight[:, None, None]) * rotations.to_vector(undoing)
        quaternions[:, toes] = rotations.rotate_by(quaternions[:, toes], added)
    return replace(after, channels=replace(after.channels, rotations=quaternions)), targets


def targets_at(motion: Motion, positions: Floats) -> list[FootTarget]:
    """Targets with the motion's own contacts, at `positions` (frames, limbs, points, 3) in world units."""
    targets = list[FootTarget]()
    for foot in find_feet(motion, np.arange(len(motion))):
        path = positions[:, foot.index] / motion.leg_length
        clearance = height_above_contacts(motion, foot.index, path[:, : len(foot.limb.sole), 2])
        targets.append(replace(_always_held(foot.target([])), positions=path, clearance=clearance))
    return targets


@lru_cache(maxsize=1)
def _source_targets(motion: Motion) -> list[tuple[HeldFoot, Floats]]:
    """Each foot where it is, and its `edit_weight`, which on a loop takes account of the plants beyond the ends."""
    feet, unrolled = find_feet(motion, np.arange(len(motion))), unroll_cycle(motion)
    rows = unrolled.rows(motion.first_frame, motion.last_frame)
    twins = find_feet(unrolled, np.arange(len(unrolled))) if motion.period else feet
    return [(_always_held(foot.target([])), twin.edit_weight()[rows]) for foot, twin in zip(feet, twins, strict=True)]


def _always_held(target: HeldFoot) -> HeldFoot:
    """A leg keeps to its path in the air too, since that path has the edit in it already."""
    return replace(target, weight=np.maximum(target.weight, target.limb.is_leg))
