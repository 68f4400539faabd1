"""Finds the other clips that edits refer to, and an armature that can play each."""

from typing import Any, cast

import bpy
from bpy.types import Action, Object

from ...core.errors import SculptError, join_names, suggest
from ...core.schema.kinds import ClipName
from ..action.slots import HAS_SLOTS, Channelbag, playing
from ..formats.external_clips import imported_rig_of
from ..rig.armature import bone_in, pose_bones

_POSE_SUFFIXES = (".location", ".rotation_quaternion", ".rotation_euler", ".rotation_axis_angle")
_MIN_MATCHING_BONES = 0.8  # fraction of an action's bones that the rig must have


def action_of(name: ClipName) -> Action:
    if imported_rig := imported_rig_of(name):
        return playing(imported_rig).action
    if name.where == "file" or name.name not in bpy.data.actions:
        raise SculptError(f'There is no action "{name.name}". {suggest(name.name, bpy.data.actions.keys())}')
    return bpy.data.actions[name.name]


def rig_and_channelbag(rig: Object, name: ClipName) -> tuple[Object, Channelbag]:
    """The armature to read another clip on, and the clip's F-curves. Prefers one that plays the clip already."""
    action = action_of(name)
    if action == playing(rig).action:
        raise SculptError(f'"{action.name}" is the result of these edits. Choose another action.')
    for item in bpy.data.objects:
        played = item.animation_data.action if item.type == rig.type and item.animation_data else None
        if played and action in (played, cast(Any, played).motion_sculpt.source):
            return item, Channelbag(action, playing(item).slot)
    channelbag = channelbag_for(rig, action)
    if missing := sorted(_posed_bones(channelbag).difference(bone.name for bone in pose_bones(rig))):
        problem = f'"{action.name}" is for a different skeleton: this rig has no {join_names(missing)}.'
        raise SculptError(f"{problem} Retarget it first.")
    return rig, channelbag


def channelbag_for(rig: Object, action: Action) -> Channelbag:
    """The slot of `action` that the rig would play."""
    channelbag = Channelbag(action, playing(rig).slot)
    if not HAS_SLOTS or any(channelbag):
        return channelbag
    return next(filter(_posed_bones, (Channelbag(action, slot.identifier) for slot in action.slots)), channelbag)


def can_play(rig: Object, channelbag: Channelbag) -> bool:
    """Whether the F-curves animate the rig. A few may be for missing bones, as deleted bones leave theirs behind."""
    if not rig.pose:
        return any(f".{fcurve.data_path}" in _POSE_SUFFIXES for fcurve in channelbag) and not _posed_bones(channelbag)
    bones = _posed_bones(channelbag)
    return len(bones.intersection(bone.name for bone in rig.pose.bones)) > _MIN_MATCHING_BONES * len(bones)


def _posed_bones(channelbag: Channelbag) -> set[str]:
    return {bone_in(fcurve.data_path) for fcurve in channelbag if fcurve.data_path.endswith(_POSE_SUFFIXES)} - {""}
