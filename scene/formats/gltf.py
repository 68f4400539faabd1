"""glTF in and out, through Blender's add-on and around its faults."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import bpy
from bpy.types import Object

from ...core.io.gltf import key_rate, put_animation_first
from ..action.slots import playing
from ..rig import armature
from .temporary_settings import set_meanwhile, whole_frames


def import_gltf(path: Path) -> None:
    """glTF counts in seconds, so the frame rate has to be set first."""
    render = bpy.context.scene.render
    rate = key_rate(path) or render.fps
    render.fps, render.fps_base = round(rate), round(rate) / rate
    with _true_rate():
        bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)


def export_gltf(rig: Object, path: Path) -> None:
    with _true_rate(), whole_frames(), _without_bone_shapes():
        bpy.ops.export_scene.gltf(
            filepath=str(path),
            export_format="GLB" if path.suffix.lower() == ".glb" else "GLTF_SEPARATE",
            export_texture_dir=f"{path.stem}_textures",  # the images of two clips often share a name
        )
    action = playing(rig).action
    names = {action.name}
    if bpy.app.version < (4, 4):  # an action that is alone on an NLA track takes that track's name
        tracks = rig.animation_data.nla_tracks
        names |= {track.name for track in tracks if [strip.action for strip in track.strips] == [action]}
    put_animation_first(path, names)


def _true_rate() -> AbstractContextManager[None]:
    """The add-on multiplies the rate by its base where it should divide, and so takes 29.97 for 30.03."""
    render = bpy.context.scene.render
    return set_meanwhile(render, fps_base=1 / render.fps_base)


@contextmanager
def _without_bone_shapes() -> Iterator[None]:
    """The exporter takes hidden objects too, and a rig's hidden widgets are no part of the character."""
    shapes = {bone.custom_shape for item in bpy.context.scene.objects for bone in armature.pose_bones(item)} - {None}
    links = [(holder, shape) for shape in shapes if not shape.visible_get() for holder in shape.users_collection]
    for holder, shape in links:
        holder.objects.unlink(shape)
    try:
        yield
    finally:
        for holder, shape in links:
            holder.objects.link(shape)
