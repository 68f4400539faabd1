"""Samples the world transforms and the meshes of other objects that edits refer to."""

from contextlib import suppress
from itertools import product
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import SculptError, suggest
from ...core.math.arrays import Floats
from ...core.model.scenery import MovingObject
from ..action.reading import digest, digest_keys, read_all_keys
from ..action.slots import playing
from ..rig.armature import TRANSFORM_PROPERTIES, may_move, pose_bones, step_through_frames
from .meshes import mesh_digest, read_triangles


class SceneMovingObject(MovingObject):
    """Evaluates each frame on first request. Holds the object's name, since undo invalidates references."""

    def __init__(self, item: Object) -> None:
        self._name, corners = item.name, np.array(item.bound_box)
        size = item.empty_display_size if item.type == "EMPTY" else 0.0
        self.bounds = np.array([corners.min(axis=0) - size, corners.max(axis=0) + size])
        self._cache: dict[tuple[int, str], Floats] = {}

    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        item, wanted = bpy.data.objects[self._name], range(frames[0], frames[1] + 1)
        names = [pose_bone.name for pose_bone in pose_bones(item)]
        if bone and bone not in names:
            remedy = suggest(bone, names) if names else "Leave the bone's name empty."
            raise SculptError(f'"{item.name}" has no bone "{bone}". {remedy}')
        missing = [frame for frame in wanted if (frame, bone) not in self._cache]
        for frame in step_through_frames(bpy.context.scene, missing) if missing and may_move(item) else missing:
            bone_to_world = item.matrix_world @ item.pose.bones[bone].matrix if bone else item.matrix_world
            self._cache[frame, bone] = np.array(bone_to_world)
        point_to_bone = np.eye(4)
        point_to_bone[1, 3] = at * item.pose.bones[bone].bone.length if bone else 0.0
        return np.array([self._cache[frame, bone] for frame in wanted]) @ point_to_bone

    def triangles(self, frame: int) -> Floats:
        item: Any = bpy.data.objects[self._name]
        corners = np.empty((0, 3, 3))
        if item.type == "MESH":
            may_deform = item.modifiers or item.data.shape_keys
            for _ in step_through_frames(bpy.context.scene, [frame]) if may_deform else [frame]:
                vertices, triangles = read_triangles(item.evaluated_get(bpy.context.evaluated_depsgraph_get()))
                corners = vertices[triangles].astype(float)
        return corners


def fingerprint(item: Object, rig: Object) -> str:
    """A digest of the object's mesh, and the keys and transforms of it and its parents. Raises if `rig` is one."""
    parts: list[object] = [item.name, [corner[:] for corner in item.bound_box] * (not item.modifiers and not item.pose)]
    parts.append(mesh_digest(item) if item.type == "MESH" else "")
    bpy.context.view_layer.update()
    ancestor: Object | None = item
    while ancestor:
        if ancestor == rig:
            raise SculptError(f'"{item.name}" moves with "{rig.name}" itself. Choose an object that does not.')
        keys = {}
        with suppress(SculptError):  # it has no action
            keys = read_all_keys(playing(ancestor))
        owners = [("", ancestor), *((f"{bone.path_from_id()}.", bone) for bone in pose_bones(ancestor))]
        for (prefix, owner), name in product(owners, TRANSFORM_PROPERTIES):
            # Keyed values are left out, since they follow the current frame.
            parts += [value for axis, value in enumerate(getattr(owner, name)) if (prefix + name, axis) not in keys]
        parts.append(digest_keys(keys))
        ancestor = ancestor.parent
    return digest(repr(parts), [])
