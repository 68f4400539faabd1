"""glTF import and export through Blender's add-on, with workarounds for its faults."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import bpy
from bpy.types import Object

from ...core.io.gltf import finish_export, key_rate
from ..action.layers import as_strips
from ..action.slots import Channelbag, playing, set_fps
from ..action.strips import strips_in
from ..rig import armature
from .held_props import props_without_constraints
from .temporary_settings import temporary_settings, whole_frames

COPYRIGHT = "motion_sculpt_copyright"  # a custom property of the scene


def import_gltf(path: Path) -> None:
    """glTF counts in seconds, so the frame rate has to be set first."""
    set_fps(bpy.context.scene, key_rate(path) or bpy.context.scene.render.fps)
    with _inverted_fps_base():
        bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)


def export_gltf(rig: Object, path: Path, others: Sequence[Channelbag]) -> None:
    # Beside a second armature, the exporter writes only the actions that are in the NLA.
    in_tracks = {strip.action for track in rig.animation_data.nla_tracks for strip in strips_in(track)}
    stashed = as_strips(rig, {bag.action.name: bag for bag in others if bag.action not in in_tracks}, muted=True)
    props = props_without_constraints(bpy.context.scene, rig)
    with props, stashed, _inverted_fps_base(), whole_frames(), _without_bone_shapes():
        bpy.ops.export_scene.gltf(
            filepath=str(path),
            export_format="GLB" if path.suffix.lower() == ".glb" else "GLTF_SEPARATE",
            export_texture_dir=f"{path.stem}_textures",  # the images of two clips often share a name
            export_copyright=bpy.context.scene.get(COPYRIGHT, ""),
            export_extras=True,
            export_cameras=True,
            export_lights=True,
            export_tangents=True,
            export_all_influences=True,
            export_anim_slide_to_zero=True,
        )
    action = playing(rig).action
    names = {action.name}
    if bpy.app.version < (4, 4):  # an action that is alone on an NLA track takes that track's name
        tracks = rig.animation_data.nla_tracks
        names |= {track.name for track in tracks if [strip.action for strip in track.strips] == [action]}
    finish_export(path, names, "motion_sculpt")


def _inverted_fps_base() -> AbstractContextManager[None]:
    """The add-on multiplies the rate by its base where it should divide, and so takes 29.97 for 30.03."""
    render = bpy.context.scene.render
    return temporary_settings(render, fps_base=1 / render.fps_base)


@contextmanager
def _without_bone_shapes() -> Iterator[None]:
    """The exporter takes hidden objects too, and a rig's hidden widgets are not part of the character."""
    shapes = {bone.custom_shape for item in bpy.context.scene.objects for bone in armature.pose_bones(item)} - {None}
    hidden = [shape for shape in shapes if not shape.visible_get()]
    links = [(collection, shape) for shape in hidden for collection in shape.users_collection]
    for collection, shape in links:
        collection.objects.unlink(shape)
    try:
        yield
    finally:
        for collection, shape in links:
            collection.objects.link(shape)
