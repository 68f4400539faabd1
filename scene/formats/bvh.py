"""BVH import, and export either in the imported file's layout or through Blender's exporter."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object, Scene
from mathutils import Matrix

from ...core.errors import join_names
from ...core.io.bvh.poses import with_poses
from ...core.io.bvh.take import POSITIONS, ROTATIONS, Node, Take, stack_channels
from ...core.io.bvh.up_axis import y_up
from ..action.slots import playing
from ..rig import armature
from .file_rate import FRAME_TIME_ROUNDING
from .temporary_settings import temporary_settings

_MAX_NAME_BYTES = 63
_WORLD_TO_FILE = {"Y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), "Z": np.eye(3)}


def import_take(take: Take, name: str) -> None:
    """Add the armature, and set the scene's rate. `name` is the file name."""
    names = _bone_names(take)
    # The importer reads in the system's code page, so it is given ASCII alone.
    aliases = {index: bone if bone.isascii() else f"motion_sculpt_{index}" for index, bone in names.items()}
    take = y_up(take)
    nodes = [_with_full_channels(node, aliases.get(index)) for index, node in enumerate(take.nodes)]
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, name)
        clean.write_text(replace(take, nodes=tuple(nodes), values=stack_channels(nodes, take.curves())).text(), "ascii")
        bpy.ops.import_anim.bvh(filepath=str(clean), update_scene_fps=True)
    rig = bpy.context.view_layer.objects.active
    groups = {fcurve.group.name: fcurve.group for fcurve in playing(rig) if fcurve.group}
    for index, alias in aliases.items():
        if alias != names[index]:
            rig.data.bones[alias].name = names[index]
            if alias in groups:
                groups[alias].name = names[index]
    render = bpy.context.scene.render
    if abs(render.fps_base - 1) < FRAME_TIME_ROUNDING:
        render.fps_base = 1


def export_in_layout(take: Take, scene: Scene, rig: Object, path: Path) -> list[str]:
    """Write what `rig` plays in the layout of the take that it was imported from. Returns notes for the user."""
    first, last = playing(rig).frame_range()
    bones = rig.pose.bones
    bone_to_world = np.empty((last - first + 1, len(bones), 4, 4))
    columns = np.empty(len(bones) * 16, np.float32)
    for frame in armature.step_through_frames(scene, range(first, last + 1)):
        bones.foreach_get("matrix", columns)
        bone_to_world[frame - first] = np.array(rig.matrix_world) @ columns.reshape(-1, 4, 4).swapaxes(1, 2)

    world_to_file, heads, rotations = _WORLD_TO_FILE[take.up], {}, {}
    for index, name in _bone_names(take).items():
        posed, rest = bone_to_world[:, bones.find(name), :3], np.array(bones[name].bone.matrix_local)[:3, :3]
        heads[index] = posed[..., 3] @ world_to_file.T
        rotations[index] = world_to_file @ posed[..., :3] @ np.linalg.inv(rest) @ world_to_file.T
    result, extended = with_poses(take, heads, rotations)
    path.write_text(result.text(), encoding="utf-8", newline="\n")
    note = (
        f"The result moves {join_names(extended)} in ways that the input has no channels for, so the output has more."
    )
    return [note] if extended else []


def export_bvh(context: Context, rig: Object, path: Path) -> None:
    """Export through Blender's exporter, for a rig that did not come from a BVH file."""
    first, last = playing(rig).frame_range()
    context.scene.frame_set(first)
    with _y_up_proxy(context, rig) as proxy, temporary_settings(context.view_layer.objects, active=proxy):
        moves = any(
            bone.parent and bone.location.length > 1e-5 * bone.length
            for _ in armature.step_through_frames(context.scene, range(first, last + 1))
            for bone in rig.pose.bones
        )
        bpy.ops.export_anim.bvh(filepath=str(path), frame_start=first, frame_end=last, root_transform_only=not moves)


@contextmanager
def _y_up_proxy(context: Context, rig: Object) -> Iterator[Object]:
    """A temporary armature that follows the rig, and whose armature space is the Y-up world that BVH readers expect.

    The exporter writes armature space, which on the rig itself is Z up and lacks the object's motion.
    """
    data: Any = rig.data.copy()
    to_y_up = Matrix(_WORLD_TO_FILE["Y"].tolist()).to_4x4()
    try:
        proxy = bpy.data.objects.new(rig.name, data)
        context.scene.collection.objects.link(proxy)
        proxy.matrix_world = to_y_up.inverted()
        data.transform(to_y_up @ Matrix.LocRotScale(None, *rig.matrix_world.decompose()[1:]))
        context.view_layer.update()
        for bone in proxy.pose.bones:
            bone.rotation_mode = rig.pose.bones[bone.name].rotation_mode
            for kind in ("COPY_LOCATION", "COPY_ROTATION"):
                follow: Any = bone.constraints.new(kind)
                follow.target, follow.subtarget = rig, bone.name
        yield proxy
    finally:
        bpy.data.armatures.remove(data)  # this removes the proxy object too


def _with_full_channels(node: Node, name: str | None) -> Node:
    """The importer needs all three of a joint's rotations or positions, or none."""
    positions = POSITIONS if set(POSITIONS) & set(node.channels) else ()
    rotations = node.rotation_channels if set(ROTATIONS) & set(node.channels) else ()
    return replace(node, name=name, channels=positions + rotations)


def _bone_names(take: Take) -> dict[int, str]:
    """Bone names by node index, made as the importer does: spaces become underscores and duplicates are numbered."""
    indices: dict[str, int] = {}
    for index, node in enumerate(take.nodes):
        if node.name is not None:
            stem, repeats = "_".join(node.name.split()).encode(), 0
            name = stem[:_MAX_NAME_BYTES].decode(errors="ignore")
            while name in indices:
                repeats += 1
                suffix = f".{repeats:03}"
                name = stem[: _MAX_NAME_BYTES - len(suffix)].decode(errors="ignore") + suffix
            indices[name] = index
    return {index: name for name, index in indices.items()}
