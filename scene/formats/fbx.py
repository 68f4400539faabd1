"""FBX export, through Blender's exporter."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object, Scene

from ..action.keyframes import read_keys, write_keys
from ..action.slots import playing, playing_or_none
from .temporary_settings import temporary_settings, whole_frames


def export_fbx(scene: Scene, rig: Object, path: Path, *, all_actions: bool) -> None:
    """The exporter names a single take after the scene. If any image is packed, all are embedded."""
    embed = any(image.packed_file for image in bpy.data.images)
    # With several takes, the exporter starts each at time 0 itself.
    shift = _shift_one_frame_earlier(scene) if scene.frame_start > 0 and not all_actions else nullcontext()
    with temporary_settings(scene, name=_take_name(rig)), shift, whole_frames():
        bpy.ops.export_scene.fbx(
            filepath=str(path),
            add_leaf_bones=False,
            bake_anim_use_all_actions=all_actions,
            bake_anim_use_nla_strips=False,
            bake_anim_simplify_factor=0.0,  # simplified curves let feet slide
            path_mode="COPY" if embed else "ABSOLUTE",
            embed_textures=embed,
        )


def _take_name(rig: Object) -> str:
    """The importer calls an action "object|take|layer"."""
    name: str = playing(rig).action.name
    return name.removeprefix(f"{rig.name}|").split("|")[0] if name.startswith(f"{rig.name}|") else name


@contextmanager
def _shift_one_frame_earlier(scene: Scene) -> Iterator[None]:
    """Importers put a file's time 0 on frame 1, so every round trip would otherwise delay the clip by a frame."""
    owners, frames = [*scene.objects, *bpy.data.shape_keys], (scene.frame_start, scene.frame_end)
    curves = {fcurve: read_keys(fcurve) for owner in owners for fcurve in playing_or_none(owner) or ()}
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
