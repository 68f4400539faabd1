"""The other clips that edits name, and which armature can play them."""

from typing import Any, cast

import bpy
from bpy.types import Action, Object

from ...core.errors import SculptError, listed, suggest
from ...core.schema.kinds import ClipName
from ..action.slots import HAS_SLOTS, Track, playing
from ..formats.external_clips import holder_of
from ..rig.armature import bone_in, pose_bones

_POSING = (".location", ".rotation_quaternion", ".rotation_euler", ".rotation_axis_angle")


def action_of(name: ClipName) -> Action:
    if holder := holder_of(name):
        return playing(holder).action
    if name.where == "file" or name.name not in bpy.data.actions:
        raise SculptError(f'There is no action "{name.name}". {suggest(name.name, bpy.data.actions.keys())}')
    return bpy.data.actions[name.name]


def performer(rig: Object, name: ClipName) -> tuple[Object, Track]:
    """The armature that plays another clip: its own if it has one, or else this one."""
    action = action_of(name)
    if action == playing(rig).action:
        raise SculptError(f'"{action.name}" is the result of these edits. Choose another action.')
    for item in bpy.data.objects:
        played = item.animation_data.action if item.type == rig.type and item.animation_data else None
        if played and action in (played, cast(Any, played).motion_sculpt.source):
            return item, Track(action, playing(item).slot)
    track = track_on(rig, action)
    missing = _posed_bones(track).difference(bone.name for bone in pose_bones(rig))
    if missing:
        raise SculptError(
            f'"{action.name}" is for a different skeleton: this rig has no {listed(sorted(missing))}. '
            "Retarget it first."
        )
    return rig, track


def track_on(rig: Object, action: Action) -> Track:
    """The action's slot that the rig would play."""
    track = Track(action, playing(rig).slot)
    if not HAS_SLOTS or any(track):
        return track
    return next(filter(_posed_bones, (Track(action, slot.identifier) for slot in action.slots)), track)


def can_play(rig: Object, track: Track) -> bool:
    """Whether it moves the rig, and few bones that the rig lacks. An action often has curves of deleted bones."""
    if not rig.pose:
        return any(f".{fcurve.data_path}" in _POSING for fcurve in track) and not _posed_bones(track)
    bones = _posed_bones(track)
    return len(bones.intersection(bone.name for bone in rig.pose.bones)) > 0.8 * len(bones)


def _posed_bones(track: Track) -> set[str]:
    return {bone_in(fcurve.data_path) for fcurve in track if fcurve.data_path.endswith(_POSING)} - {""}
