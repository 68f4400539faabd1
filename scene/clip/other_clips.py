"""Finds the other clips that edits refer to, and an armature that can play each."""

from typing import Any, cast

import bpy
from bpy.types import Action, Object

from ...core.errors import SculptError, join_names, suggest
from ...core.schema.kinds import ClipName
from ..action.slots import Channelbag, channelbag_for, playing, posed_bones
from ..formats.external_clips import imported_rig_of
from ..rig.armature import pose_bones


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
    if missing := sorted(posed_bones(channelbag).difference(bone.name for bone in pose_bones(rig))):
        problem = f'"{action.name}" is for a different skeleton: this rig has no {join_names(missing)}.'
        raise SculptError(f"{problem} Give the action to its own armature, and it will be retargeted.")
    return rig, channelbag
