"""Keeps a loop closed after an edit, by spreading the gap that the edit opened over both sides of the seam."""

from dataclasses import replace

import numpy as np

from ..analysis.support import contact_flags
from ..footskate.foot_targets import targets_at
from ..footskate.freedom import STIFF, Freedom
from ..footskate.plant_feet import plant_feet
from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import UP, Floats, norm, rotate_z, smoothstep
from ..math.rotations import rotate_by
from ..model.cycle import cycle_transform
from ..model.foot_points import foot_positions
from ..model.hinge_limits import without_backward_bends
from ..model.motion import Motion

_BLEND_SECONDS = 0.4  # on each side of the seam
_MIN_FOOT_MOVE = 5e-4  # leg lengths; feet that move less are not planted again
_GAP_EPSILON = 1e-6  # radians, or leg lengths


def keep_loop_closed(before: Motion, after: Motion, *, plant: bool) -> tuple[Motion, float]:
    """Each end of `after` moves by half of the new gap. With `plant`, planted feet stay still, or slide as returned."""
    closed = _close_joint_gaps(before, after)
    if closed is after or not plant or not after.contacts:
        return closed, 0.0
    open_feet, closed_feet = foot_positions(after), foot_positions(closed)
    if norm(closed_feet - open_feet).max() < _MIN_FOOT_MOVE * after.leg_length:
        return closed, 0.0
    targets = targets_at(closed, _foot_targets(after, open_feet, closed_feet))
    planted = plant_feet(closed, targets, Freedom.of(closed, hip_stiffness=STIFF))
    return _close_joint_gaps(before, planted.motion), planted.slide


def _close_joint_gaps(before: Motion, after: Motion) -> Motion:
    root, old = after.character.root, after.channels
    gaps, rise = _seam_gaps(after) - _seam_gaps(before), _rise_over_feet(after) - _rise_over_feet(before)
    # The same change to both ends of a loop that is not quite closed differs between them, but opens it no further.
    gaps *= norm(gaps).max(axis=1)[:, None, None] > norm(_seam_gaps(before)).max(axis=1)[:, None, None]
    gaps *= norm(gaps)[..., None] > _GAP_EPSILON
    rise *= abs(rise) > _GAP_EPSILON * after.leg_length
    if not gaps.any() and not rise:
        return after

    period, rows = len(after) - 1, np.arange(len(after))
    width = min(_BLEND_SECONDS * after.fps, period / 2)
    weights = (smoothstep((period - rows) / width) - smoothstep(rows / width)) / 2  # 1/2 at the start, -1/2 at the end
    rotation, translation, scale = weights[:, None, None] * gaps[:, None]
    new = Channels(
        old.locations + translation, rotate_by(old.rotations, rotation), old.scales + scale, old.parent_to_world
    )
    poser = Poser(replace(after, channels=new.with_joints(after.skeleton.lineage(root), old)), [root])
    if gaps[0, root].any():
        cycle_yaw = cycle_transform(after)[0].angles[0]
        poser.rotate([root], rotate_z(rotation[:, [root]], np.where(weights < 0, cycle_yaw, 0.0)))
    if rise:
        poser.translate(root, np.outer(weights, rise * UP))
    closed = replace(after, channels=poser.channels)
    return replace(closed, channels=replace(closed.channels, rotations=without_backward_bends(after, closed)))


def _seam_gaps(motion: Motion) -> Floats:
    """(3, joints, 3): the change of rotation, location and scale from the first frame to the last.

    The root has only a rotation, which is in world space and excludes the cycle's yaw. Its ancestors have nothing.
    """
    ends, root = motion.channels.take(np.array([0, -1])), motion.character.root
    quaternions = ends.rotations.copy()
    quaternions[:, root] = rotations.from_matrix(Poser(replace(motion, channels=ends), [root]).axes([root])[:, 0])
    quaternions[1, root] = rotate_by(quaternions[1, root], -cycle_transform(motion)[0].angles * UP)
    rotation = rotations.to_vector(rotations.multiply(quaternions[1], rotations.invert(quaternions[0])))
    gaps = np.stack([rotation, ends.locations[1] - ends.locations[0], ends.scales[1] - ends.scales[0]])
    gaps[:, motion.skeleton.lineage(root)[:-1]] = gaps[1:, root] = 0.0
    return gaps


def _rise_over_feet(motion: Motion) -> float:
    """How much higher the root ends than it starts, relative to the feet that are planted at the seam."""
    _, rise = cycle_transform(motion)
    is_leg = np.array([limb.is_leg for limb in motion.character.limbs], bool)
    planted = is_leg & (contact_flags(motion)[[0, -1]] > 0).any(axis=2).all(axis=0)
    if not planted.any():  # a large rise is then taken to be a climb
        return rise if abs(rise) < 0.1 * motion.leg_length else 0.0
    heights = foot_positions(replace(motion, channels=motion.channels.take(np.array([0, -1]))))[..., :2, 2][:, planted]
    return rise - float(np.diff(heights.min(axis=2).mean(axis=1))[0])


def _foot_targets(motion: Motion, open_feet: Floats, closed_feet: Floats) -> Floats:
    """(frames, limbs, points, 3): `open_feet`, eased to `closed_feet` at both ends without sliding in a plant."""
    targets, offsets = open_feet.copy(), closed_feet - open_feet
    for limb, down in enumerate(contact_flags(motion).max(axis=2).T > 0):
        if not down.any():
            targets[:, limb] = closed_feet[:, limb]
            continue
        for order in (slice(None), slice(None, None, -1)):  # inwards from the start, and then from the end
            # A whole plant may shift horizontally, so that offset fades only while the foot swings.
            # A plant may not change height, so the vertical offset is gone by the first one.
            swing_frames = np.concatenate([[0], np.cumsum(~(down[order][1:] & down[order][:-1]))])
            horizontal = 1 - smoothstep(swing_frames / max(min(_BLEND_SECONDS * motion.fps, swing_frames[-1] / 2), 1))
            vertical = 1 - smoothstep(np.arange(len(down)) / max(int(np.argmax(down[order])), 2))
            weights = np.stack([horizontal, horizontal, vertical], axis=1)
            targets[order][:, limb] += weights[:, None] * offsets[order][0, limb]
    return targets
