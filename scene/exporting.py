"""Saves the open file in any supported format, through Blender's own exporters."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ..core.bvh.take import Take
from ..core.errors import SculptError
from ..core.formats import format_of
from ..core.gltf import put_animation_first
from ..core.storage import require_not_input, writing, written_whole
from . import lifecycle, other_clips, rigs, stored_stack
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
    try:
        for track in (*others, playing(rig)):
            track.play_on(rig)
            if stored_stack.stack_of(rig) and kind != ".blend":
                _replace_source(context, rig)
            elif stored_stack.stack_of(rig) and tolerance:
                lifecycle.bake(context, rig, tolerance)
        if kind == ".blend":
            _save_blend(path.absolute())
            return []
        other_clips.discard_all()
        context.scene.frame_start, context.scene.frame_end = playing(rig).frame_range()
        context.view_layer.objects.active = rig
        with written_whole(path.absolute(), inputs) as draft, without_traceback():
            if kind == ".bvh" and like:
                return export_like(like, context.scene, rig, draft)
            if kind == ".fbx":
                _export_fbx(context, draft, all_actions=bool(others))
            else:
                (_export_bvh if kind == ".bvh" else _export_gltf)(context, rig, draft)
            return []
    except RuntimeError as error:
        raise SculptError(f"Blender cannot write {path} ({last_line(error)}). Try another format or path.") from None


def _save_blend(path: Path) -> None:
    """Blender writes a .blend whole or not at all by itself, and mends its relative paths."""
    with writing(path):
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, relative_remap=True)


def _replace_source(context: Context, rig: Object) -> None:
    """Make the result stand in for its source, under its name and wherever it was used."""
    source, result = stored_stack.require_stack(rig).source, playing(rig)
    lifecycle.bake(context, rig)
    name = source.name
    source.user_remap(result.action)
    bpy.data.actions.remove(source)
    result.action.name = name


def _export_fbx(context: Context, path: Path, *, all_actions: bool) -> None:
    """Importers put a file's time 0 on frame 1, so every pass would otherwise add a frame."""
    scene = context.scene
    if scene.frame_start > 0:
        owners = [*scene.objects, *bpy.data.shape_keys]
        for fcurve in {fcurve for owner in owners for fcurve in played_by(owner) or ()}:
            keys = read_keys(fcurve)
            write_keys(fcurve, keys.moved(np.arange(len(keys)), keys.times - 1, keys.values), keys)
            fcurve.id_data.update_tag()
        scene.frame_start, scene.frame_end = scene.frame_start - 1, scene.frame_end - 1
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        add_leaf_bones=False,
        bake_anim_use_all_actions=all_actions,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,  # simplified curves let feet slide
        path_mode="ABSOLUTE",
    )


def _export_gltf(_context: Context, rig: Object, path: Path) -> None:
    bpy.ops.export_scene.gltf(
        filepath=str(path), export_format="GLB" if path.suffix.lower() == ".glb" else "GLTF_SEPARATE"
    )
    put_animation_first(path, playing(rig).action.name)


def _export_bvh(context: Context, rig: Object, path: Path) -> None:
    """The exporter writes armature space as it is: Z up, and with no object motion.

    So it is given a stand-in whose armature space is the Y-up world that BVH readers expect.
    """
    if not rig.pose:
        raise SculptError(f'A BVH file holds bones, and "{rig.name}" has none. Choose another format.')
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
