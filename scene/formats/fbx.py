"""FBX export, through Blender's exporter."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.io.fbx_nodes import copy_rest_pose
from ..action.keyframes import read_keys, write_keys
from ..action.layers import as_strips
from ..action.slots import Channelbag, playing, playing_or_none
from .fbx_elements import read_elements, write_elements
from .temporary_settings import temporary_settings, whole_frames


def export_fbx(scene: Scene, rig: Object, path: Path, others: Sequence[Channelbag]) -> None:
    """With `others`, each action is a take. The exporter names a single take after the scene."""
    playback = _as_takes(scene, rig, others) if others else _from_time_zero(scene, rig)
    with temporary_settings(scene, name=_take_name(rig, playing(rig))), whole_frames(), playback:
        # Simplified curves let feet slide.
        _export(path, bake_anim_use_nla_strips=bool(others), bake_anim_simplify_factor=0.0)
    if rig.pose and not any(item.find_armature() == rig for item in scene.objects):
        _restore_rest_pose(rig, path)


def _export(path: Path, **options: Any) -> None:
    """If any image is packed, all are embedded."""
    embed = any(image.packed_file for image in bpy.data.images)
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        add_leaf_bones=False,
        bake_anim_use_all_actions=False,
        path_mode="COPY" if embed else "ABSOLUTE",
        embed_textures=embed,
        **options,
    )


def _restore_rest_pose(rig: Object, path: Path) -> None:
    """With no skin there is no bind pose, and readers take the nodes' own transforms: the exporter's current frame."""
    root, version = read_elements(path)
    with temporary_settings(rig.data, pose_position="REST"):
        bpy.context.view_layer.update()
        _export(path, bake_anim=False)
    copy_rest_pose(read_elements(path)[0], root)
    write_elements(root, path, version)


def _take_name(rig: Object, channelbag: Channelbag) -> str:
    """The importer calls an action "object|take|layer"."""
    name: str = channelbag.action.name
    return name.removeprefix(f"{rig.name}|").split("|")[0] if name.startswith(f"{rig.name}|") else name


@contextmanager
def _as_takes(scene: Scene, rig: Object, others: Sequence[Channelbag]) -> Iterator[None]:
    """Makes a strip of each take. The exporter's own way with all actions drops some, and freezes others."""
    with ExitStack() as changes:
        for item in (item for item in scene.objects if playing_or_none(item)):
            takes = [playing_or_none(item), *(others if item == rig else ())]
            by_name = {f"{item.name}|{_take_name(item, take)}": take for take in takes}
            changes.enter_context(as_strips(item, by_name, muted=False))
        yield


@contextmanager
def _from_time_zero(scene: Scene, rig: Object) -> Iterator[None]:
    """Importers put a file's time 0 on frame 1, so every round trip would otherwise delay the clip by a frame.

    A clip that starts before that is moved to time 0, since a scene's range cannot be negative.
    """
    owners, frames = [*scene.objects, *bpy.data.shape_keys, *bpy.data.curves], (scene.frame_start, scene.frame_end)
    first, last = playing(rig).frame_range()
    shift = max(-1, -first)
    curves = {fcurve: read_keys(fcurve) for owner in owners for fcurve in playing_or_none(owner) or ()}
    for fcurve, keys in curves.items():
        write_keys(fcurve, keys.moved(np.arange(len(keys)), keys.times + shift, keys.values), keys)
        fcurve.id_data.update_tag()
    scene.frame_start, scene.frame_end = first + shift, last + shift
    try:
        yield
    finally:
        for fcurve, keys in curves.items():
            write_keys(fcurve, keys, read_keys(fcurve))
            fcurve.id_data.update_tag()
        scene.frame_start, scene.frame_end = frames
