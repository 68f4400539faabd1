"""Saves the open file in any supported format, through Blender's own exporters."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import bpy
from bpy.types import Context, Object

from ...core.errors import SculptError
from ...core.io.bvh.take import Take
from ...core.io.files import require_not_input, writing, written_whole
from ...core.io.formats import format_of
from ..action.slots import Track, played_by, playing
from ..session import lifecycle
from ..stack import stored_stack
from . import external_clips
from .bvh import export_bvh, export_like
from .fbx import export_fbx
from .gltf import export_gltf
from .importing import last_line, without_traceback


def save_clip(
    context: Context,
    rig: Object,
    path: Path,
    *,
    inputs: Collection[Path] = (),
    like: Take | None = None,
    tolerance: float = 0.0,
    others: Sequence[Track] = (),
) -> list[str]:
    """A .blend keeps the stack. Other formats get the result alone, and spoil the open file.

    None of `inputs` is written over. A BVH file gets the layout of `like`, the take that the rig
    was imported from. With a `tolerance`, a .blend is baked with fewer keys. `others` are
    further results of this rig, to be treated alike. Returns notes for the user.
    """
    kind = format_of(path)
    require_not_input(path, inputs)
    if tolerance and kind != ".blend":
        raise SculptError(f"A {kind} file gets a key on every frame. Reduce keys into a .blend, or leave that out.")
    if others and kind == ".bvh":
        raise SculptError(f"A BVH file holds one action, and there are {len(others) + 1}. Choose another format.")
    if kind == ".bvh" and not rig.pose:
        raise SculptError(f'A BVH file holds bones, and "{rig.name}" has none. Choose another format.')
    try:
        if kind == ".blend":
            for _ in _each_result(rig, others) if tolerance else ():
                lifecycle.bake(context, rig, tolerance)
            _save_blend(path.absolute())
            return []
        with written_whole(path.absolute(), inputs) as draft, without_traceback():
            for _ in _each_result(rig, others):
                _replace_source(context, rig)
            external_clips.discard_all()
            context.scene.frame_start, context.scene.frame_end = playing(rig).frame_range()
            context.view_layer.objects.active = rig
            if kind == ".bvh" and like:
                return export_like(like, context.scene, rig, draft)
            if kind == ".bvh":
                export_bvh(context, rig, draft)
            elif kind == ".fbx":
                export_fbx(context.scene, rig, draft, all_actions=bool(others))
            else:
                export_gltf(rig, draft)
            return []
    except RuntimeError as error:
        raise SculptError(f"Blender cannot write {path} ({last_line(error)}). Try another format or path.") from None


def _each_result(rig: Object, others: Sequence[Track]) -> Iterator[None]:
    """Plays in turn those that have a stack, and ends on what the rig played."""
    for track in (*others, playing(rig)):
        track.play_on(rig)
        if stored_stack.stack_of(rig):
            yield


def _save_blend(path: Path) -> None:
    """Blender writes a .blend whole or not at all by itself, and mends its relative paths."""
    with writing(path):
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, relative_remap=True)


def _replace_source(context: Context, rig: Object) -> None:
    """Make the result stand in for its source, under its name. Another rig that plays it keeps a copy."""
    stack, result = stored_stack.require_stack(rig), playing(rig)
    source = Track(stack.source, stack.slot)
    lifecycle.bake(context, rig)
    if source.action is None:
        return
    played = ((item, played_by(item)) for item in bpy.data.objects)
    if sharing := [item for item, own in played if own and own.action == source.action and own.is_same_slot(source)]:
        copy = Track(source.action.copy(), source.slot)
        for item in sharing:
            copy.play_on(item)
    name = source.action.name
    source.action.user_remap(result.action)
    bpy.data.actions.remove(source.action)
    result.action.name = name
