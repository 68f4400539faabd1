"""Retargets a clip: copies its pose to another character, and then restores what made the motion what it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.poser import Poser
from ..kinematics.skeleton import OBJECT, Point
from ..locomotion.root_motion import redistribute_travel, travelling_ancestors
from ..math.arrays import to_plane
from ..math.blas import one_thread
from ..math.rotations import rotate_by, rotation_difference
from ..model.contacts import Contact, merge_contacts
from ..model.cycle import close_cycle, middle_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from ..model.retiming import resample_motion
from ..model.root_trajectory import heading_change
from .bone_match import BoneMatch, Leaders, match_bones
from .constraint_restoring import restore_constraints
from .footing import Footing, with_hips_at_source
from .matching_skeleton import SameBones, copy_channels, find_same_bones, have_same_build
from .outline import Outline
from .placement import Placement, in_rest_pose, moved_between, placement_at_rest, placement_on_floor
from .rotation_transfer import transfer_rotations

_SAME_RATE = 1e-3  # relative
_MAX_SIZE_RATIO = 3.0  # between two bodies that are to share their footprints


@dataclass(frozen=True)
class RetargetOptions:
    keep_footprints: bool = False  # whether the clip keeps its place and size in the world
    bones: Mapping[str, str | None] = field(default_factory=dict)  # as `stated` of `match_bones`


class Retargeted(NamedTuple):
    motion: Motion  # on the source's frames, or on as many as they last at the target's rate
    match: BoneMatch
    notes: list[str]
    slide: float  # the farthest that a planted foot is from its target, in leg lengths


def retarget(
    source: Motion, target: Motion, options: RetargetOptions, outline: Outline, own_clip: Motion | None = None
) -> Retargeted:
    """The clip plays from where the target's armature stands. Of `target`, only the rig and the rate are used.

    On a rig with no skin, an `own_clip` shows what the skin would: where its floor is, and by its T-pose how it stands.
    """
    target = replace(target, t_pose=own_clip.t_pose if own_clip else None)
    with one_thread():
        placements = placement_at_rest(source), placement_at_rest(target, own_clip)
        return _retarget(source, target, placements, options, outline)


def over_t_pose_frame(source: Motion) -> Motion:
    """The clip, extrapolated back over the frame of any leading T-pose, so that a result has the file's frames."""
    if source.t_pose is None or source.period:
        return source
    old, first = source.channels.take(np.r_[0, : len(source)]), source.first_frame - 1
    locations, quaternions = old.locations.copy(), old.rotations.copy()
    locations[0] -= locations[2] - locations[1]
    quaternions[0] = rotate_by(quaternions[1], -rotation_difference(quaternions[1:2], quaternions[2:3])[0])
    contacts = tuple(
        replace(contact, start=first) if contact.start == first + 1 else contact for contact in source.contacts
    )
    return replace(
        source, channels=replace(old, locations=locations, rotations=quaternions), first_frame=first, contacts=contacts
    )


@lru_cache(maxsize=4)
def retarget_clip(source: Motion, target: Motion) -> Motion:
    """Another clip on this one's character, floor and rate, for mixing the two."""
    placements = placement_on_floor(source), placement_on_floor(target)
    result = _retarget(source, target, placements, RetargetOptions(), Outline()).motion
    return replace(result, floor=target.floor, seam=None)


def _retarget(
    original: Motion,
    target: Motion,
    placements: tuple[Placement, Placement],
    options: RetargetOptions,
    outline: Outline,
) -> Retargeted:
    closed = _at_rate(close_cycle(original), target.fps)
    ratio = target.leg_length / original.leg_length
    if options.keep_footprints and not 1 / _MAX_SIZE_RATIO < ratio < _MAX_SIZE_RATIO:
        problem = f"The character is {ratio:.3g} times the size of the clip's body, so it cannot use its footprints."
        raise SculptError(f"{problem} Scale the clip's armature to the set first, or let the footprints move.")
    source = closed if options.keep_footprints else moved_between(closed, *placements, ratio)
    at_rest = replace(in_rest_pose(target, len(source)), first_frame=source.first_frame, seam=source.seam)
    same = None if options.bones else find_same_bones(source, target)
    if same:
        match, channels = _match_of(source, target, same), copy_channels(source, at_rest, same)
    else:
        match = match_bones(source, target, options.bones)
        channels = transfer_rotations(source, target, at_rest, match)
    result = replace(at_rest, channels=channels, contacts=_matched_contacts(source, target, match), floor=source.floor)
    notes, slide = list[str](), 0.0
    is_exact = (
        same and have_same_build(source, target, same) and (not options.keep_footprints or abs(ratio - 1) < _SAME_RATE)
    )
    if target.character.legs and not is_exact:
        result = with_hips_at_source(source, result)
        floors = _floor_heights(*placements, None if options.keep_footprints else ratio)
        footing = Footing(source, target, outline, match.limbs, floors, keep_footprints=options.keep_footprints)
        result, notes, slide = restore_constraints(source, result, footing, outline)
    if not same:
        result = _with_root_bone_travel(source, result)
    if original.seam:
        result = middle_cycle(result, replace(result, channels=result.channels.take(slice(-1)), seam=1))
    return Retargeted(result, match, notes, slide)


def _at_rate(motion: Motion, fps: float) -> Motion:
    if abs(motion.fps / fps - 1) < _SAME_RATE:
        return replace(motion, fps=fps)
    count = max(2, round((len(motion) - 1) * fps / motion.fps) + 1)
    return replace(resample_motion(motion, np.linspace(0, len(motion) - 1, count)), fps=fps, timing=None)


def _match_of(source: Motion, target: Motion, same: SameBones) -> BoneMatch:
    joints = dict(zip(same.ours, same.theirs, strict=True))
    ends = {limb.end: index for index, limb in enumerate(source.character.limbs)}
    limbs = {i: ends[joints[limb.end]] for i, limb in enumerate(target.character.limbs) if joints[limb.end] in ends}
    return BoneMatch({joint: Leaders(other, other) for joint, other in joints.items() if joint != OBJECT}, limbs)


def _matched_contacts(source: Motion, target: Motion, match: BoneMatch) -> tuple[Contact, ...]:
    """The source's contacts, on the target's limbs. A foot with no toe stands on its heel instead."""
    limbs = {other: index for index, other in match.limbs.items()}
    parts = {(other, part) for other, index in limbs.items() for part in target.character.limbs[index].sole}
    contacts = [
        replace(c, limb=limbs[c.limb], part=c.part if (c.limb, c.part) in parts else "heel")
        for c in source.contacts
        if c.limb in limbs
    ]
    return merge_contacts(contacts)


def _floor_heights(old: Placement, new: Placement, ratio: float | None) -> tuple[float | None, float]:
    """The source's floor, if it is known, and the target's, in world units. `ratio` is None if the source stays put."""
    moved = old.sole_height if ratio is None else new.origin[2] + ratio * (old.sole_height - old.origin[2])
    return moved if old.is_measured else None, new.sole_height


def _with_root_bone_travel(source: Motion, result: Motion) -> Motion:
    """If the source's travel is on a root bone, so is the result's, where a game engine will look for it."""
    bone, own = source.character.root_bone, result.character.root_bone
    if own is None or bone not in travelling_ancestors(source):
        return result
    poser = Poser(source, [bone])
    positions, axes = to_plane(poser.heads([bone])[:, 0]), poser.axes([bone])[:, 0]
    yaws = np.unwrap([heading_change(axes[0], now) for now in axes])
    start = PlanarTransform(np.zeros(1), to_plane(result.track([Point(own)], slice(1))[:, 0]))
    travel = PlanarTransform(yaws, positions).compose(start.inverse())
    return redistribute_travel(result, PlanarTransform.identity(1), own, travel)
