"""Imports a file that has just been written, and compares it with what was meant."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.errors import SculptError, join_names
from ...core.math.arrays import Floats, norm
from ..action.reading import digest_keys, read_all_keys
from ..action.slots import Channelbag, can_play, channelbag_for, edited_or_none, fps_of, keeping_action_and_pose
from ..action.unkeyed_channels import reset_channels_of
from ..rig.armature import pose_bones, step_through_frames
from .external_clips import undo_import
from .importing import import_file, reading_errors

_TOLERANCE = 2e-3  # of the body's size
_FRACTIONS = (0.0, 0.37, 0.71, 1.0)  # of a clip, at which poses are compared


class PlayedClip(NamedTuple):
    name: str
    seconds: float
    offsets: list[int]  # of the sampled frames, from the first
    heads: Floats  # (samples, bones, 3), in the world


class Contents(NamedTuple):
    """What a file is to hold of a rig. Bones are in the order of `parents`."""

    parents: dict[str, str]  # by bone name
    rest_heads: Floats  # (bones, 3), in armature space
    clips: list[PlayedClip]
    fps: float


def contents_of(context: Context, rig: Object, clips: Sequence[tuple[str, Channelbag]]) -> Contents:
    bones, fps = list(pose_bones(rig)), fps_of(context.scene)
    played = []
    for name, channelbag in clips:
        first, last = channelbag.frame_range()
        offsets = [round(fraction * (last - first)) for fraction in _FRACTIONS]
        heads = _heads(context, rig, channelbag, bones, [first + offset for offset in offsets])
        played.append(PlayedClip(name, (last - first) / fps, offsets, heads))
    parents = {bone.name: bone.parent.name if bone.parent else "" for bone in bones}
    return Contents(parents, np.array([bone.bone.head_local for bone in bones]), played, fps)


def differences(context: Context, path: Path, meant: Contents, up_axis: str | None = None) -> list[str]:
    """A warning for each way in which the file differs. Raises if it cannot be read, or has none of the rig."""
    known = {item.session_uid for item in (*bpy.data.objects, *bpy.data.actions)}
    with reading_errors(path), undo_import(context):
        import_file(path, up_axis)
        added = [item for item in context.scene.objects if item.session_uid not in known and item.animation_data]
        rig = max(added, key=lambda item: len(_bones_named(item, meant)), default=None)
        if rig is None:
            raise SculptError(f"{path.name} came out with no animation, so it is not saved. Choose another format.")
        bones = _bones_named(rig, meant)
        if missing := [name for name in meant.parents if name not in bones]:
            return [f"The output lacks the bones {join_names(missing)}. Choose another format if you need them."]
        actions = (channelbag_for(rig, action) for action in bpy.data.actions if action.session_uid not in known)
        channelbags = [channelbag for channelbag in actions if can_play(rig, channelbag)]
        problems = [*_skeleton_differences(bones, meant)]
        problems += filter(
            None, (_clip_difference(context, rig, bones, channelbags, clip, meant) for clip in meant.clips)
        )
    return [f"Read back, {problem}. Check the output, or choose another format." for problem in problems]


def require_blend_holds(path: Path, rig: Object, clips: Sequence[Channelbag]) -> None:
    """Raises unless a .blend file has the rig's own bones and these clips' keys. Linked data is not in the file."""
    armatures = [rig.data] if rig.pose and not rig.data.library else []
    clips = [clip for clip in clips if not clip.action.library]
    files: Any = bpy.data
    with reading_errors(path), files.temp_data() as data:
        with data.libraries.load(str(path)) as (_, read):
            read.armatures, read.actions = [item.name for item in armatures], [clip.action.name for clip in clips]
        lost = [old.name for old, new in zip(armatures, read.armatures, strict=True) if _rest(old) != _rest(new)]
        for clip, action in zip(clips, read.actions, strict=True):
            found = Channelbag(action, clip.slot) if action else ()
            lost += [clip.action.name] * (digest_keys(read_all_keys(found)) != digest_keys(read_all_keys(clip)))
    if lost:
        raise SculptError(f"Read back, {join_names(lost)} came out changed, so nothing is saved. Check the disk.")


def _rest(armature: Any) -> list[object]:
    bones = armature.bones if armature else ()
    return [(bone.name, bone.parent and bone.parent.name, np.array(bone.matrix_local).tolist()) for bone in bones]


def _bones_named(rig: Object, meant: Contents) -> dict[str, Any]:
    """The rig's bone for each name that it has. A BVH file has underscores for spaces."""
    bones = {bone.name: bone for bone in pose_bones(rig)}
    found = {name: bones.get(name) or bones.get("_".join(name.split())) for name in meant.parents}
    return {name: bone for name, bone in found.items() if bone}


def _skeleton_differences(bones: dict[str, Any], meant: Contents) -> Iterator[str]:
    if moved := [name for name, parent in meant.parents.items() if parent and bones[name].parent != bones[parent]]:
        yield f"{join_names(moved)} hang from other bones"
    # Formats differ in their axes and units, so the rest poses are compared by the distances between their joints.
    heads = np.array([bone.bone.head_local for bone in bones.values()]).reshape(-1, 3)
    old, new = (
        norm(points[:, None] - points[:: 1 + len(points) // 16]) for points in (meant.rest_heads.reshape(-1, 3), heads)
    )
    if old.any() and (error := np.abs(new * old.max() / (new.max() or 1) - old).max() / old.max()) > _TOLERANCE:
        yield f"the rest pose is off by {error:.1%} of the body's size"


def _clip_difference(
    context: Context, rig: Object, bones: dict[str, Any], found: list[Channelbag], clip: PlayedClip, meant: Contents
) -> str | None:
    """Importers rename clips, so any of the right length and poses will do. Those with like names are tried first."""
    fps, errors = fps_of(context.scene), []
    size = max(float(np.ptp(clip.heads[0], axis=0).max()) or float(np.ptp(clip.heads, axis=0).max()), 1e-6)
    for channelbag in sorted(found, key=lambda channelbag: clip.name not in channelbag.action.name):
        first, last = channelbag.frame_range()
        if abs((last - first) / fps - clip.seconds) <= 1.01 / min(fps, meant.fps) + 1e-3 * clip.seconds:
            frames = [first + offset * fps / meant.fps for offset in clip.offsets]
            heads = _heads(context, rig, channelbag, list(bones.values()), frames)
            errors.append(float(norm(heads - clip.heads).max()) / size)
            if errors[-1] <= _TOLERANCE:
                return None
    if not errors:
        return f'there is no clip of {clip.seconds:.3g} seconds, as "{clip.name}" is'
    return f'"{clip.name}" plays up to {min(errors):.1%} of the body\'s size from where it should'


def _heads(context: Context, rig: Object, channelbag: Channelbag, bones: list[Any], frames: list[Any]) -> Floats:
    """(frames, bones, 3). An object with no bones stands for itself."""
    before = edited_or_none(rig)
    with keeping_action_and_pose(rig):
        channelbag.assign_to(rig)
        reset_channels_of(rig, before, channelbag)
        return np.array(
            [
                [rig.matrix_world @ bone.head for bone in bones] or [rig.matrix_world.translation.copy()]
                for _ in step_through_frames(context.scene, frames)
            ]
        )
