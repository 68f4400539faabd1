"""Foot Lock: pins each foot during its contacts, and lifts it out of the floor."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.ground_velocity import running_median
from ..analysis.jitter import jitter_smoothing_frames, remove_jitter
from ..errors import SculptError
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import Floats, interpolate, norm
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from .firm_contacts import firm_contacts
from .floor import body_clearance
from .foot_lock_tuning import TUNING
from .ground_levels import find_ground_levels
from .pinned_foot import GroundLevels, PinnedFoot
from .reach_sharing import HipModel, LegModel, Offsets, lifted_lever, share_reach, stillness


class FootLockResult(NamedTuple):
    motion: Motion
    old_slide: float  # the farthest that a foot slid in one footplant
    new_slide: float  # the farthest that a planted foot now is from its target
    hip_drop: float  # the farthest that the hips drop
    smoothed: bool  # whether jitter was removed
    travel: float  # how far the end of the body's path has moved


def lock_feet(
    motion: Motion,
    weights: Floats,
    *,
    legs: Collection[int] | None = None,
    travel: str = "shared",
    level: bool = True,
    floor: float | None = None,
) -> FootLockResult:
    """`weights` (frames,) fade the lock. `floor` is the height for the lowest foot joint, in world units.

    `travel` says whether the body's travel is "kept", "changed" to suit the feet, or "shared": changed by whatever the
    steps cannot take up. Limbs that are planted but not among `legs` stay as they are.
    """
    smoothing = 0.0 if travel == "kept" else jitter_smoothing_frames(motion)
    source, motion = motion, remove_jitter(motion, smoothing, weights)
    motion = replace(motion, contacts=firm_contacts(motion, margin=round(smoothing)))
    limbs = [PinnedFoot(motion, index) for index in sorted({contact.limb for contact in motion.contacts})]
    feet = [foot for foot in limbs if foot.limb.is_leg and (legs is None or foot.index in legs)]
    if not feet:
        raise SculptError("No foot ever seems to bear weight. Mark its footplants by hand, under Footplants.")

    if floor is None and not smoothing and all(foot.is_clean(plant) for foot in feet for plant in foot.plants):
        return FootLockResult(source, old_slide=0.0, new_slide=0.0, hip_drop=0.0, smoothed=False, travel=0.0)

    levels = find_ground_levels(feet, None if floor is None else floor / motion.leg_length, level=level)
    hips = _hip_offsets(feet, levels, weights, travel, motion.fps)
    limb_weights = [weights * (limb in feet) for limb in limbs]
    models = [limb.leg_model(levels.get(limb), fade) for limb, fade in zip(limbs, limb_weights, strict=True)]
    new_floor = 0.0 if floor is None else hips[:, 2]
    lowest = new_floor - np.minimum(body_clearance(motion).min(axis=1), TUNING.max_hip_drop)
    root = motion.track([Point(motion.character.root)]) / motion.leg_length
    body = HipModel(hips, lowest, stillness(root, motion.fps), stays=travel == "kept")
    offsets = share_reach(models, body, weights > 0, motion.fps)
    locked, slide = _posed(motion, limbs, models, offsets, limb_weights)
    old_slide = max(float(norm(slide)) for foot in feet for slide in foot.plant_slides())
    drop, moved = float((hips - offsets.hips)[:, 2].max()), float(norm(hips[-1, :2]))
    return FootLockResult(replace(locked, contacts=source.contacts), old_slide, slide, drop, bool(smoothing), moved)


def _hip_offsets(
    feet: Sequence[PinnedFoot], levels: dict[PinnedFoot, GroundLevels], weights: Floats, travel: str, fps: float
) -> Floats:
    """(frames, 3): the smooth translation of the whole body that takes its share of the slide and the sinking."""
    count, smoothing = len(weights), TUNING.body_smoothing_seconds * fps
    offsets, spans = np.zeros((count, 3)), [rows for foot in feet for rows in map(foot.rows, foot.plants)]
    planted = np.array([foot.planted[1:] & foot.planted[:-1] for foot in feet])
    if travel != "kept" and len(rows := np.flatnonzero(planted.any(axis=0))):
        slips = np.array([foot.slips() for foot in feet]) * planted[..., None]
        mean_slips = running_median(slips.sum(axis=0)[rows] / planted.sum(axis=0)[rows, None], fps)
        velocities = gaussian_smooth(interpolate(np.arange(count - 1), rows, mean_slips), smoothing, "reflect")[:, :2]
        usual_slide = np.median([norm(velocities[span.start : span.stop - 1].sum(axis=0)) for span in spans])
        share = 1.0 if travel == "changed" else 1 - TUNING.max_step_change / max(usual_slide, TUNING.max_step_change)
        # The velocity is faded, not the offset, or the body would slide back as the edit fades out.
        offsets[1:, :2] = -share * np.cumsum(velocities * weights[1:, None], axis=0)

    middles = np.array([(span.start + span.stop - 1) / 2 for span in spans])
    order, lifts = np.argsort(middles), np.concatenate([levels[foot].lifts for foot in feet])
    offsets[:, 2] = weights * gaussian_smooth(np.interp(np.arange(count), middles[order], lifts[order]), 2 * smoothing)
    return offsets


def _posed(
    motion: Motion, feet: Sequence[PinnedFoot], models: Sequence[LegModel], offsets: Offsets, weights: Sequence[Floats]
) -> tuple[Motion, float]:
    """The motion with the offsets applied by two-bone IK, and the largest error of a planted foot."""
    limbs, leg = [foot.limb for foot in feet], motion.leg_length
    # What is below the heel's pivot keeps its orientation in the world.
    paws = [(limb.foot if limb.foot != limb.end else None) for limb in limbs]
    toes = [limb.toe.joint for limb in limbs if limb.toe and limb.toe.joint != limb.foot]
    poser = Poser(motion, [*toes, *(limb.foot for limb in limbs)])
    ik = TwoBoneIK(poser, limbs, motion.character.joint_ranges, motion.fps)
    turns = rotations.from_vector(
        np.stack([w[:, None] * foot.rotation_offsets for foot, w in zip(feet, weights, strict=True)], axis=1)
    )
    lifts = np.stack([model.axis for model in models], axis=1) * offsets.heel_lifts[..., None]
    end_axes = rotations.to_matrix(rotations.rotate_by(turns, lifts)) @ poser.axes(ik.ends)
    paw_axes = rotations.to_matrix(turns) @ poser.axes([limb.foot for limb in limbs])
    toe_axes = poser.axes(toes)
    ends = [model.pivot + lifted_lever(model, offsets.heel_lifts[:, index]) for index, model in enumerate(models)]
    targets = (np.stack(ends, axis=1) + offsets.feet) * leg

    poser.translate(motion.character.root, offsets.hips * leg)
    zeros = np.zeros(targets.shape[:2])
    ik.solve(targets, zeros, zeros == 0, zeros)
    poser.orient(ik.ends, end_axes)
    for index, paw in enumerate(paws):
        if paw is not None:
            poser.orient([paw], paw_axes[:, [index]])
    if toes:
        poser.orient(toes, toe_axes)
    errors = norm(poser.heads(ik.ends) - targets)[np.stack([foot.planted for foot in feet], axis=1)]
    # Rounding alone must not rewrite a joint.
    old, new = motion.channels.rotations, poser.channels.rotations
    quaternions = np.where(norm(new - old)[..., None] > TUNING.min_rotation, new, old)
    return replace(motion, channels=replace(poser.channels, rotations=quaternions)), float(errors.max()) / leg
