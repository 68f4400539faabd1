"""Follows bone renames. Blender updates only the action that plays, not its source or the stack's edits."""

import json
from typing import Any

from bpy.types import Object

from ...core.schema import kinds
from ..action.reading import digest_keys, read_all_keys
from ..action.slots import Channelbag, playing
from ..rig.armature import bone_in, pose_bones, with_bone
from . import stored_stack
from .callbacks import suppress_updates

_IS_RENAMED_COPY = "motion_sculpt_renamed"


def follow_renames(rig: Object, stack: Any) -> None:
    """Apply any renames since the last read. The source must not change, so a renamed copy replaces it."""
    old, new = json.loads(stack.bones or "[]"), [bone.name for bone in pose_bones(rig)]
    if old == new:
        return
    # Renaming keeps the bones in their order.
    renames = {was: now for was, now in zip(old, new, strict=False) if was != now and len(old) == len(new)}
    keys = read_all_keys(playing(rig))
    if {bone_in(path) for path, _ in keys} & (renames.keys() - new):
        return  # the action was not playing during the rename, or this is another rig
    inverse = {now: was for was, now in renames.items()}
    under_old_names = {(_rename_in_path(path, inverse), index): keys[path, index] for path, index in keys}
    untouched = digest_keys(under_old_names) == stack.written
    # With the same names in another order, only the keys can tell a name swap from reparenting.
    if renames and (untouched or set(old) != set(new)):
        _rename_in_source(stack, renames)
        _rename_in_stack(stack, renames)
        stack.written = digest_keys(keys) if untouched else stack.written
    stack.bones = json.dumps(new)


def _rename_in_source(stack: Any, renames: dict[str, str]) -> None:
    source = stack.source
    if source is None or not any(
        bone_in(fcurve.data_path) in renames for fcurve in Channelbag.for_stack(source, stack)
    ):
        return
    if not source.get(_IS_RENAMED_COPY) or source.users > 1:
        copy = stack.source = source.copy()
        copy.name, copy.use_fake_user, copy[_IS_RENAMED_COPY] = f"{source.name} Renamed", False, True
        source.use_fake_user |= not source.users and not source.library
    fcurves = list(Channelbag.for_stack(stack.source, stack))
    all_groups = {fcurve.group for fcurve in fcurves} - {None}
    groups = [(group, renames[group.name]) for group in all_groups if group.name in renames]
    for fcurve in fcurves:
        fcurve.data_path = _rename_in_path(fcurve.data_path, renames)
    for group, name in groups * 2:  # twice, since two groups that swap names collide on the first pass
        group.name = name


def _rename_in_stack(stack: Any, renames: dict[str, str]) -> None:
    for entry in stack.covered:
        entry.data_path = _rename_in_path(entry.data_path, renames)
    with suppress_updates():
        for settings, parameter in stored_stack.walk_parameters(stack):
            stored = getattr(settings, parameter.name)
            if isinstance(parameter.kind, kinds.BoneName) and not isinstance(parameter.kind, kinds.OtherBone):
                setattr(settings, parameter.name, renames.get(stored, stored))
            elif isinstance(parameter.kind, kinds.BoneNames | kinds.BonePair):
                for entry in stored:
                    entry.bone = renames.get(entry.bone, entry.bone)


def _rename_in_path(path: str, renames: dict[str, str]) -> str:
    return with_bone(path, renames[bone]) if (bone := bone_in(path)) in renames else path
