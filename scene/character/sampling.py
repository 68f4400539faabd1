"""Gathers the `Evidence` for an armature's character, with poses sampled from all of its actions."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.character.evidence import Evidence
from ...core.io.fcurves import rotation_modes
from ...core.kinematics.channels import Channels
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT, Skeleton
from ...core.math.arrays import Floats
from ..action.carrier import Carrier
from ..action.reading import fcurves_by_address, is_muted
from ..action.slots import Channelbag, can_play, channelbag_for, playing_or_none
from ..action.strips import StripTiming
from ..formats import external_clips
from ..rig import armature
from ..rig.pose_check import has_driven_chains, is_evaluated
from .skin import read_skin

_MAX_ACTIONS = 16
_POSES = 160  # in all
_EVALUATED_POSES = 32  # of a rig that only Blender can pose, which is far slower


def read_evidence(context: Context, rig: Object, skeleton: Skeleton) -> Evidence:
    skin = read_skin(rig, skeleton)
    if has_driven_chains(rig) and is_evaluated(context, rig) and (channelbag := playing_or_none(rig)):
        frames = np.unique(_times(channelbag, _EVALUATED_POSES).round()).astype(int).tolist()
        steps = armature.step_through_frames(context.scene, frames)
        poses = np.array([armature.evaluated_world_pose(rig, skeleton) for _ in steps])
    else:
        poses = _keyed_poses(context, rig, skeleton)
    poses = poses[np.isfinite(poses).all(axis=(1, 2, 3))]
    # The object may be keyed, so its placement comes from a fixed frame and not from the current one.
    armature_to_world = poses[0, OBJECT] if len(poses) else np.array(rig.matrix_world)
    deforms = np.isin(np.arange(len(skeleton)), armature.deforming_joints(rig, skeleton, skin.weighted))
    return Evidence(skeleton, armature_to_world, poses, deforms, skin)


def actions_of(rig: Object) -> Iterator[Channelbag]:
    """The rig's actions, in an order that spreads over their names and does not depend on which one is playing.

    A sculpted result is left out for its source, and so is an action that only another object plays.
    """
    owners = {item: channelbag.action for item in bpy.data.objects if (channelbag := playing_or_none(item))}
    stacks = {action: cast(Any, action).motion_sculpt for action in bpy.data.actions}
    sources = {action: stack.source for action, stack in stacks.items() if stack.format_version and stack.source}
    played = {item: sources.get(action, action) for item, action in owners.items()}
    imported = [] if rig.get(external_clips.FILE) else external_clips.imported_actions()
    left_out = {*sources, *played.values(), *imported} - {played.get(rig)}
    actions = sorted(set(bpy.data.actions) - left_out, key=lambda action: action.name)
    stride = 1 + len(actions) // _MAX_ACTIONS
    for action in (action for start in range(stride) for action in actions[start::stride]):
        channelbag = channelbag_for(rig, action)
        # Any object's location keys would fit an object with no bones.
        if action == played.get(rig) or (rig.pose and can_play(rig, channelbag)):
            yield channelbag


def _keyed_poses(context: Context, rig: Object, skeleton: Skeleton) -> Floats:
    """(poses, joints, 4, 4), bone to world, by forward kinematics of the actions' keys."""
    channelbags = list(islice(actions_of(rig), _MAX_ACTIONS))
    if not channelbags:
        return np.empty((0, len(skeleton), 4, 4))
    samples = [(fcurves_by_address(bag), _times(bag, _POSES // len(channelbags)).tolist()) for bag in channelbags]
    values = {}
    for joint, name in armature.transform_properties(skeleton):
        path, owner = armature.data_path(skeleton, joint, name), armature.transform_owner(rig, skeleton, joint)
        columns, declared = [], cast(Any, owner.bl_rna.properties[name])
        for axis, current in enumerate(getattr(owner, name)):
            fcurves = [by_address.get((path, axis)) for by_address, _ in samples]
            fcurves = [None if fcurve is None or is_muted(fcurve) or fcurve.is_empty else fcurve for fcurve in fcurves]
            # A channel keeps the last value that was played on it, which must not count for another action.
            unkeyed = declared.default_array[axis] if joint and any(fcurves) else current
            pairs = zip(fcurves, samples, strict=True)
            columns.append([f.evaluate(time) if f else unkeyed for f, (_, times) in pairs for time in times])
        values[joint, name] = np.array(columns).T

    def stacked(name: str) -> Floats:
        return np.stack([values[joint, name] for joint in range(len(skeleton))], axis=1)

    modes = [joint.rotation_mode for joint in skeleton.joints]
    quaternions = [rotation_modes.decode(values[j, rotation_modes.property_of(m)], m) for j, m in enumerate(modes)]
    parent_to_world = Carrier(rig, StripTiming()).parent_to_world([channelbags[0].frame_range()[0]])
    parent_to_world = parent_to_world.repeat(len(quaternions[0]), axis=0)
    channels = Channels(stacked("location"), np.stack(quaternions, axis=1), stacked("scale"), parent_to_world)
    return forward_kinematics(skeleton, channels).bone_to_world


def _times(channelbag: Channelbag, count: int) -> Floats:
    """Whole frames, spread over an action. The first is left out, since it may be a T-pose."""
    first, last = channelbag.frame_range()
    return np.unique(np.linspace(min(first + 1, last), last, count).round())
