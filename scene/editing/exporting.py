"""Saves the open file in any supported format, through Blender's own exporters."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import bpy
from bpy.types import Context, Object

from ...core.errors import SculptError
from ...core.io.bvh.take import Take
from ...core.io.files import atomic_write, require_not_input, write_errors
from ...core.io.formats import format_of
from ..action.layers import as_one_action
from ..action.slots import Channelbag, in_action_time, playing, playing_or_none, without_nla
from ..formats import external_clips
from ..formats.bvh import export_bvh, export_in_layout
from ..formats.fbx import export_fbx
from ..formats.gltf import export_gltf
from ..formats.importing import last_line, without_traceback
from ..session import lifecycle
from ..stack import stored_stack


def save_clip(
    context: Context,
    rig: Object,
    path: Path,
    *,
    inputs: Collection[Path] = (),
    layout: Take | None = None,
    tolerance: float = 0.0,
    others: Sequence[Channelbag] = (),
) -> list[str]:
    """A .blend keeps the stack. Other formats get only the result, which is baked over its source in the open file.

    None of `inputs` is overwritten. A BVH file keeps the `layout` of the take that the rig was imported from.
    With a `tolerance`, a .blend is baked with fewer keys. `others` are further results of this rig, which are
    treated alike. Returns notes for the user.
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
            _save_blend(path.absolute())
            return []
        with atomic_write(path.absolute(), inputs) as temporary, without_traceback(), _alone(context, rig):
            for _ in _play_each_result(rig, others):
                _replace_source(context, rig)
            external_clips.discard_all()
            context.scene.frame_start, context.scene.frame_end = playing(rig).frame_range()
            context.view_layer.objects.active = rig
            if suffix == ".bvh" and layout:
                return export_in_layout(layout, context.scene, rig, temporary)
            if suffix == ".bvh":
                export_bvh(context, rig, temporary)
            elif suffix == ".fbx":
                export_fbx(context.scene, rig, temporary, all_actions=bool(others))
            else:
                export_gltf(rig, temporary)
            return []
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


def _save_blend(path: Path) -> None:
    """Needs no temporary path: Blender writes a .blend atomically, and remaps its relative paths."""
    with write_errors(path):
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, relative_remap=True)


def _replace_source(context: Context, rig: Object) -> None:
    """Bake the result, and give it the source's name and users. Other rigs that play the source keep a copy."""
    stack, result = stored_stack.require_stack(rig), playing(rig)
    source = Channelbag.for_stack(stack.source, stack)
    has_original = source.action is not None and not stack.layer
    lifecycle.bake(context, rig)
    if not has_original:
        return
    played = ((item, playing_or_none(item)) for item in bpy.data.objects)
    same_action = [
        (item, channelbag) for item, channelbag in played if channelbag and channelbag.action == source.action
    ]
    if sharing := [item for item, channelbag in same_action if channelbag.is_same_slot(source)]:
        copy = Channelbag(source.action.copy(), source.slot)
        for item in sharing:
            copy.assign_to(item)
    name = source.action.name
    source.action.user_remap(result.action)
    bpy.data.actions.remove(source.action)
    result.action.name = name
