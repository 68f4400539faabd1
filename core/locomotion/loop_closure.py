"""Makes the result of an edit loop as its input did."""

from dataclasses import replace

import numpy as np

from ..analysis.support import contact_flags
from ..footskate.plant_feet import Planted, plant_feet, without_backward_bends
from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import UP, Floats, norm, rotate_z, smoothstep
from ..math.rotations import rotate_by
from ..model.cycle import cycle_transform
from ..model.foot_points import foot_positions
from ..model.motion import Motion

_MEND_SECONDS = 0.4
_CLOSED, _NEARLY = 1e-6, 5e-4  # radians, or leg lengths


def keep_loop_closed(before: Motion, after: Motion, *, plant: bool) -> Planted:
    """Each end gives half of what the edit has opened between them. With `plant`, planted feet stay still."""
    closed = _joints_met(before, after)
    if closed is after or not plant or not after.contacts:
        return Planted(closed, 0.0)
    places = foot_positions(after)
    if norm(foot_positions(closed) - places).max() < _NEARLY * after.anatomy.leg_length:
        return Planted(closed, 0.0)
    planted, slide = plant_feet(closed, _feet_met(after, places, foot_positions(closed)), legs_only=True)
    return Planted(_joints_met(before, planted), slide)


def _joints_met(before: Motion, after: Motion) -> Motion:
    root, leg = after.anatomy.root, after.anatomy.leg_length
    gaps, rise = _gaps(after) - _gaps(before), _rise_over_feet(after) - _rise_over_feet(before)
    gaps *= norm(gaps)[..., None] > _CLOSED
    rise *= abs(rise) > _CLOSED * leg
    if not gaps.any() and not rise:
        return after

    period = len(after) - 1
    half, rows = min(_MEND_SECONDS * after.fps, period / 2), np.arange(len(after))
    shares = (smoothstep((period - rows) / half) - smoothstep(rows / half)) / 2
    old, (turns, moves, growth) = after.channels, shares[:, None, None] * gaps[:, None]
    above = after.skeleton.lineage(root)
    channels = Channels(
        old.locations + moves, rotate_by(old.rotations, turns), old.scales + growth, old.parent_to_world
    )
    poser = Poser(replace(after, channels=channels.with_joints(above, old)), [root])
    if gaps[0, root].any():
        poser.rotate([root], rotate_z(turns[:, [root]], np.where(shares < 0, cycle_transform(after)[0].turns[0], 0.0)))
    if rise:
        poser.translate(root, np.outer(shares, rise * UP))
    met = replace(after, channels=poser.channels)
    return replace(met, channels=replace(met.channels, rotations=without_backward_bends(after, met)))


def _gaps(motion: Motion) -> Floats:
    """(3, joints, 3): the turn, move and growth from the first frame to the last.

    The root's turn is in the world, and leaves out the lap's own.
    """
    ends, root = motion.channels.take(np.array([0, -1])), motion.anatomy.root
    quaternions = ends.rotations.copy()
    quaternions[:, root] = rotations.from_axes(Poser(replace(motion, channels=ends), [root]).axes([root])[:, 0])
    quaternions[1, root] = rotate_by(quaternions[1, root], -cycle_transform(motion)[0].turns * UP)
    turns = rotations.to_vector(rotations.multiply(quaternions[1], rotations.invert(quaternions[0])))
    gaps = np.stack([turns, ends.locations[1] - ends.locations[0], ends.scales[1] - ends.scales[0]])
    gaps[:, motion.skeleton.lineage(root)[:-1]] = gaps[1:, root] = 0.0
    return gaps


def _rise_over_feet(motion: Motion) -> float:
    """How much higher the root ends than it starts, above the feet that bear it at the seam."""
    legs = np.array([limb.is_leg for limb in motion.anatomy.limbs], bool)
    bearing = legs & (contact_flags(motion)[[0, -1]] > 0).any(axis=2).all(axis=0)
    if not bearing.any():
        return cycle_transform(motion)[1] if abs(cycle_transform(motion)[1]) < 0.1 * motion.anatomy.leg_length else 0.0
    heights = foot_positions(replace(motion, channels=motion.channels.take(np.array([0, -1]))))[..., :2, 2][:, bearing]
    return cycle_transform(motion)[1] - float(np.diff(heights.min(axis=2).mean(axis=1))[0])


def _feet_met(motion: Motion, places: Floats, closed: Floats) -> Floats:
    """`places` (frames, limbs, points, 3), moved at both ends to where `closed` has them, and never in a plant."""
    planted, moves = contact_flags(motion).max(axis=2) > 0, closed - places
    result = places.copy()
    for limb, down in enumerate(planted.T):
        if not down.any():
            result[:, limb] = closed[:, limb]
            continue
        for order in (slice(None), slice(None, None, -1)):
            up, ends = ~(down[order][1:] & down[order][:-1]), moves[order][0, limb]
            # Along the ground a whole plant can move. Its height cannot, so that is put right before it.
            swung = np.concatenate([[0], np.cumsum(up)])
            along = 1 - smoothstep(swung / max(min(_MEND_SECONDS * motion.fps, swung[-1] / 2), 1))
            upward = 1 - smoothstep(np.arange(len(down)) / max(int(np.argmax(down[order])), 2))
            result[order][:, limb] += np.stack([along, along, upward], axis=1)[:, None] * ends
    return result
