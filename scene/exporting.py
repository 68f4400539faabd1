"""Saves the open file in any supported format, through Blender's own exporters."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object, Scene
from mathutils import Matrix

from ..core.bvh.take import Take
from ..core.errors import SculptError
from ..core.formats import format_of
from ..core.gltf import put_animation_first
from ..core.storage import require_not_input, writing, written_whole
from . import fetching, lifecycle, rigs, stored_stack
from .actions import Track, played_by, playing
from .bvh import export_like
from .importing import last_line, without_traceback
from .keyframes import read_keys, write_keys

_TO_Y_UP = Matrix.Rotation(-np.pi / 2, 4, "X")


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
            fetching.discard_all()
            context.scene.frame_start, context.scene.frame_end = playing(rig).frame_range()
            context.view_layer.objects.active = rig
            if kind == ".bvh" and like:
                return export_like(like, context.scene, rig, draft)
            if kind == ".fbx":
                _export_fbx(context, draft, all_actions=bool(others))
            else:
                (_export_bvh if kind == ".bvh" else _export_gltf)(context, rig, draft)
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


def _export_fbx(context: Context, path: Path, *, all_actions: bool) -> None:
    """Importers put a file's time 0 on frame 1, so every pass would otherwise add a frame."""
    with _a_frame_earlier(context.scene) if context.scene.frame_start > 0 else nullcontext():
        bpy.ops.export_scene.fbx(
            filepath=str(path),
            add_leaf_bones=False,
            bake_anim_use_all_actions=all_actions,
            bake_anim_use_nla_strips=False,
            bake_anim_simplify_factor=0.0,  # simplified curves let feet slide
            path_mode="ABSOLUTE",
        )


@contextmanager
def _a_frame_earlier(scene: Scene) -> Iterator[None]:
    owners, frames = [*scene.objects, *bpy.data.shape_keys], (scene.frame_start, scene.frame_end)
    curves = {fcurve: read_keys(fcurve) for owner in owners for fcurve in played_by(owner) or ()}
    for fcurve, keys in curves.items():
        write_keys(fcurve, keys.moved(np.arange(len(keys)), keys.times - 1, keys.values), keys)
        fcurve.id_data.update_tag()
    scene.frame_start, scene.frame_end = frames[0] - 1, frames[1] - 1
    try:
        yield
    finally:
        for fcurve, keys in curves.items():
            write_keys(fcurve, keys, read_keys(fcurve))
            fcurve.id_data.update_tag()
        scene.frame_start, scene.frame_end = frames


def _export_gltf(_context: Context, rig: Object, path: Path) -> None:
    bpy.ops.export_scene.gltf(
        filepath=str(path), export_format="GLB" if path.suffix.lower() == ".glb" else "GLTF_SEPARATE"
    )
    action = playing(rig).action
    names = {action.name}
    if bpy.app.version < (4, 4):  # an action that is alone on an NLA track takes that track's name
        tracks = rig.animation_data.nla_tracks
        names |= {track.name for track in tracks if [strip.action for strip in track.strips] == [action]}
    put_animation_first(path, names)


def _export_bvh(context: Context, rig: Object, path: Path) -> None:
    """The exporter writes armature space as it is: Z up, and with no object motion.

    So it is given a stand-in whose armature space is the Y-up world that BVH readers expect.
    """
    first, last = playing(rig).frame_range()
    context.scene.frame_set(first)
    stand_in = bpy.data.objects.new(rig.name, rig.data.copy())
    context.scene.collection.objects.link(stand_in)
    stand_in.matrix_world = _TO_Y_UP.inverted()
    stand_in.data.transform(_TO_Y_UP @ Matrix.LocRotScale(None, *rig.matrix_world.decompose()[1:]))
    context.view_layer.update()
    for bone in stand_in.pose.bones:
        bone.rotation_mode = rig.pose.bones[bone.name].rotation_mode
        for kind in ("COPY_LOCATION", "COPY_ROTATION"):
            follow: Any = bone.constraints.new(kind)
            follow.target, follow.subtarget = rig, bone.name
    context.view_layer.objects.active = stand_in
    slides = any(
        bone.parent and bone.location.length > 1e-5 * bone.length
        for _ in rigs.visit(context.scene, range(first, last + 1))
        for bone in rig.pose.bones
    )
    bpy.ops.export_anim.bvh(filepath=str(path), frame_start=first, frame_end=last, root_transform_only=not slides)
