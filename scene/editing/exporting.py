"""Saves the open file in any supported format, through Blender's own exporters."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import bpy
from bpy.types import Context, Object

from ...core.errors import SculptError
from ...core.io.bvh.take import Take
from ...core.io.files import atomic_write, require_not_input, temporary_name, write_errors
from ...core.io.formats import format_of
from ..action.layers import as_one_action
from ..action.slots import Channelbag, edited_or_none, in_action_time, playing, without_nla
from ..action.strips import has_stack
from ..formats import external_clips, read_back
from ..formats.bvh import export_bvh, export_in_layout
from ..formats.fbx import export_fbx
from ..formats.gltf import export_gltf
from ..formats.importing import last_line, without_traceback
from ..formats.original_file import OriginalFile
from ..formats.temporary_settings import temporary_settings
from ..session import lifecycle
from ..stack import stored_stack
from . import library


def save_clip(
    context: Context,
    rig: Object,
    path: Path,
    *,
    inputs: Collection[Path] = (),
    layout: Take | OriginalFile | None = None,
    tolerance: float = 0.0,
    others: Sequence[Channelbag] = (),
) -> list[str]:
    """A .blend keeps the stack. Other formats get only the result, which is baked over its source in the open file.

    None of `inputs` is overwritten. The `layout` of the file that the rig was imported from is kept, if it is given.
    With a `tolerance`, a .blend is baked with fewer keys. `others` are further results of this rig, which are
    treated alike. Returns notes for the user, among them any differences that reading the file back shows.
    """
    suffix = format_of(path)
    require_not_input(path, inputs)
    require_room(suffix, len(others) + 1, tolerance)
    if suffix == ".bvh" and not rig.pose:
        raise SculptError(f'A BVH file holds bones, and "{rig.name}" has none. Choose another format.')
    try:
        if suffix == ".blend":
            for _ in _play_each_result(rig, others) if tolerance else ():
                lifecycle.bake(context, rig, tolerance)
            _save_blend(path.absolute(), rig, others)
            return []
        posed = temporary_settings(rig.data, pose_position="POSE") if rig.pose else nullcontext()
        with atomic_write(path.absolute(), inputs) as temporary, without_traceback(), _alone(context, rig), posed:
            clips = [playing(rig), *others]
            meant = read_back.contents_of(context, rig, [(_source_name(clip), clip) for clip in clips])
            if isinstance(layout, OriginalFile):
                layout.save(rig, [clip for clip in clips if has_stack(clip.action)], temporary, path.absolute())
                notes = []
            else:
                notes = _export(context, rig, temporary, layout, others)
            up_axis = (layout.up if isinstance(layout, Take) else "Y") if suffix == ".bvh" else None
            return notes + read_back.differences(context, temporary, meant, up_axis)
    except RuntimeError as error:
        raise SculptError(f"Blender cannot write {path} ({last_line(error)}). Try another format or path.") from None


def require_room(suffix: str, actions: int, tolerance: float) -> None:
    """Raises unless a format can hold this many actions, with their keys reduced if there is a `tolerance`."""
    if tolerance and suffix != ".blend":
        raise SculptError(f"A {suffix} file gets a key on every frame. Reduce keys into a .blend, or leave that out.")
    if actions > 1 and suffix == ".bvh":
        raise SculptError(f"A BVH file holds one action, and there are {actions}. Choose another format.")


def _play_each_result(rig: Object, others: Sequence[Channelbag]) -> Iterator[None]:
    """Plays each action on the rig, and yields if it has a stack. The one that is being edited comes last."""
    for channelbag in others:
        with without_nla(rig):
            channelbag.assign_to(rig)
            if stored_stack.stack_of(rig):
                yield
    if stored_stack.stack_of(rig):
        yield


def _alone(context: Context, rig: Object) -> AbstractContextManager[None]:
    """Exporters are given one active action: the one that is being edited, or else all that plays."""
    return in_action_time(rig) if stored_stack.stack_of(rig) else as_one_action(context.scene, rig)


def _save_blend(path: Path, rig: Object, others: Sequence[Channelbag]) -> None:
    """It is first written in its own folder, not a temporary one, because Blender remaps its relative paths."""
    temporary = temporary_name(path).with_suffix(".blend")
    with write_errors(path):
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(temporary), copy=True, relative_remap=True)
            clips = [clip for clip in (edited_or_none(rig), *others) if clip is not None and clip.action.users]
            read_back.require_blend_holds(temporary, rig, clips)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _source_name(channelbag: Channelbag) -> str:
    return str((stored_stack.stack_on(channelbag.action).source or channelbag.action).name)


def _export(context: Context, rig: Object, path: Path, layout: Take | None, others: Sequence[Channelbag]) -> list[str]:
    for _ in _play_each_result(rig, others):
        lifecycle.bake(context, rig, replace_source=True)
    external_clips.discard_all()
    context.scene.frame_start, context.scene.frame_end = playing(rig).frame_range()
    context.view_layer.objects.active = rig
    # A file of several actions has the unedited ones too.
    others = [bag for bag in library.playable_actions(rig).values() if bag != playing(rig)] if others else []
    if layout:
        return export_in_layout(layout, context.scene, rig, path)
    if format_of(path) == ".bvh":
        export_bvh(context, rig, path)
    elif format_of(path) == ".fbx":
        export_fbx(context.scene, rig, path, others)
    else:
        export_gltf(rig, path, others)
    return []
