"""Follows bones that are renamed. Blender mends the action that plays, and knows nothing of its source or its edits."""

import json
from typing import Any

from bpy.types import Object

from ...core.schema import kinds
from ..action.reading import digest_keys, read_all_keys
from ..action.slots import Track, playing
from ..rig.armature import bone_in, pose_bones, with_bone
from . import stored_stack
from .callbacks import quietly

_COPY = "motion_sculpt_renamed"


def follow_renames(rig: Object, stack: Any) -> None:
    """The source is never changed, so a copy of it with the new names takes its place."""
    old, new = json.loads(stack.bones or "[]"), [bone.name for bone in pose_bones(rig)]
    if old == new:
        return
    # Renaming keeps the bones in their order.
    names = {was: now for was, now in zip(old, new, strict=False) if was != now and len(old) == len(new)}
    keys = read_all_keys(playing(rig))
    if {bone_in(path) for path, _ in keys} & (names.keys() - new):
        return  # the action was not playing then, or this is another rig
    back = {now: was for was, now in names.items()}
    untouched = (
        digest_keys({(_renamed(path, back), index): own for (path, index), own in keys.items()}) == stack.written
    )
    # With the same names in another order, only the keys can tell a swap from a change of parents.
    if names and (untouched or set(old) != set(new)):
        _rename_in_source(stack, names)
        _rename_in_stack(stack, names)
        stack.written = digest_keys(keys) if untouched else stack.written
    stack.bones = json.dumps(new)


def _rename_in_source(stack: Any, names: dict[str, str]) -> None:
    source = stack.source
    if source is None or not any(bone_in(fcurve.data_path) in names for fcurve in Track(source, stack.slot)):
        return
    if not source.get(_COPY) or source.users > 1:
        stack.source = source.copy()
        stack.source.name, stack.source.use_fake_user, stack.source[_COPY] = f"{source.name} Renamed", False, True
        source.use_fake_user |= not source.users and not source.library
    fcurves = list(Track(stack.source, stack.slot))
    groups = [(group, names[group.name]) for group in {own.group for own in fcurves} if group and group.name in names]
    for fcurve in fcurves:
        fcurve.data_path = _renamed(fcurve.data_path, names)
    for group, name in groups * 2:  # two that swap are each in the other's way at first
        group.name = name


def _rename_in_stack(stack: Any, names: dict[str, str]) -> None:
    for entry in stack.covered:
        entry.data_path = _renamed(entry.data_path, names)
    with quietly():
        for settings, parameter in stored_stack.each_parameter(stack):
            stored = getattr(settings, parameter.name)
            if isinstance(parameter.kind, kinds.BoneName) and not isinstance(parameter.kind, kinds.OtherBone):
                setattr(settings, parameter.name, names.get(stored, stored))
            elif isinstance(parameter.kind, kinds.BoneNames | kinds.BonePair):
                for entry in stored:
                    entry.bone = names.get(entry.bone, entry.bone)


def _renamed(path: str, names: dict[str, str]) -> str:
    return with_bone(path, names[bone]) if (bone := bone_in(path)) in names else path
