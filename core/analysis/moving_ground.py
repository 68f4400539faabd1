"""Decides whether a carried character stands on the world or, as on a ship's deck, on what carries it."""

from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import UP, Floats, norm, unit
from ..model.character import Character
from ..model.motion import Motion
from .clip import walks_in_place
from .scale import leg_length_and_floor


def with_parent_at_rest(channels: Channels) -> Channels:
    """The channels with the parent held where it is on the first frame, and levelled if it rocks."""
    axes, at_rest = channels.parent_to_world[:, :3, :3], channels.parent_to_world[0].copy()
    mean_up = unit(unit(np.linalg.pinv(axes) @ UP).mean(axis=0))  # in the parent's space
    at_rest[:3, :3] = rotations.to_matrix(rotations.rotation_between(unit(axes[0] @ mean_up), UP)) @ axes[0]
    return replace(channels, parent_to_world=np.tile(at_rest, (len(channels), 1, 1)))


def stands_on_parent(skeleton: Skeleton, channels: Channels, character: Character, fps: float) -> bool:
    """Whether the feet are stiller on the parent than in the world.

    A clip that walks in place on its parent is being carried along, at however wrong a speed.
    """
    if not character.legs:
        return False
    in_world, on_parent = (
        Motion(skeleton, given, 0, fps, character, *leg_length_and_floor(skeleton, given, character))
        for given in (channels, with_parent_at_rest(channels))
    )
    is_stiller = _slowest_foot_speeds(on_parent).mean() < _slowest_foot_speeds(in_world).mean()
    return bool(is_stiller) and not walks_in_place(on_parent)


def _slowest_foot_speeds(motion: Motion) -> Floats:
    soles = motion.track([point for leg in motion.character.legs for point in leg.sole.values()])
    return np.asarray(norm(np.diff(soles, axis=0)).min(axis=1))
