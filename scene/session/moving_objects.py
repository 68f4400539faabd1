"""Samples the world transforms and the meshes of other objects that edits refer to."""

from contextlib import suppress
from itertools import product
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import SculptError, suggest
from ...core.math.arrays import Floats
from ...core.model.scenery import Holder, MovingObject
from ..action.reading import digest, digest_keys, read_all_keys
from ..action.slots import playing
from ..clip.source import Clip
from ..rig.armature import TRANSFORM_PROPERTIES, attachments, may_move, pose_bones, step_through_frames, with_parents
from . import props
from .meshes import mesh_digest, read_triangles


class SceneMovingObject(MovingObject):
    """Evaluates each frame of `clip` on first request. Holds objects' names, since undo invalidates references."""

    def __init__(self, item: Object, rig: Object, clip: Clip) -> None:
        self._name, self._rig_name, self._clip, corners = item.name, rig.name, clip, np.array(item.bound_box)
        size = item.empty_display_size if item.type == "EMPTY" else 0.0
        self.bounds = np.array([corners.min(axis=0) - size, corners.max(axis=0) + size])
        self.is_prop = any(attachments(ancestor, rig) for ancestor in with_parents(item))
        # A prop and its holder are read together, since both change whenever the result does.
        self._cache: dict[int, tuple[dict[str, Floats], Holder | None]] = {}

    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        item = bpy.data.objects[self._name]
        names = [pose_bone.name for pose_bone in pose_bones(item)]
        if bone and bone not in names:
            remedy = suggest(bone, names) if names else "Leave the bone's name empty."
            raise SculptError(f'"{item.name}" has no bone "{bone}". {remedy}')
        point_to_bone = np.eye(4)
        point_to_bone[1, 3] = at * item.pose.bones[bone].bone.length if bone else 0.0
        return np.array([to_ground[bone] for to_ground, _ in self._read(frames, bone)]) @ point_to_bone

    def holders(self, frames: tuple[int, int]) -> list[Holder | None]:
        return [holder for _, holder in self._read(frames, "")]

    def _read(self, frames: tuple[int, int], bone: str) -> list[tuple[dict[str, Floats], Holder | None]]:
        item, wanted, clip = bpy.data.objects[self._name], range(frames[0], frames[1] + 1), self._clip
        missing = [frame for frame in wanted if frame not in self._cache or bone not in self._cache[frame][0]]
        from_world = [np.linalg.pinv(clip.ground_to_world(frame)) for frame in missing]
        times = [clip.carrier.timing.to_scene(frame) for frame in missing]
        steps = step_through_frames(bpy.context.scene, times) if missing and may_move(item) else times
        for _, frame, world_to_ground in zip(steps, missing, from_world, strict=True):
            bones = {"", bone, *self._cache.get(frame, [()])[0]}
            to_world = {
                name: item.matrix_world @ item.pose.bones[name].matrix if name else item.matrix_world for name in bones
            }
            to_ground = {name: world_to_ground @ np.array(matrix) for name, matrix in to_world.items()}
            self._cache[frame] = to_ground, self._holder(item, world_to_ground) if self.is_prop else None
        return [self._cache[frame] for frame in wanted]

    def _holder(self, item: Object, world_to_ground: Floats) -> Holder | None:
        rig, body = bpy.data.objects[self._rig_name], self._clip.motion.skeleton
        if not (bone := props.holding_bone(item, rig)):
            return None
        joint = props.body_joint(rig, bone, body)
        return Holder(joint, world_to_ground @ np.array(rig.matrix_world @ rig.pose.bones[body[joint].name].matrix))

    def triangles(self, frame: int) -> Floats:
        item: Any = bpy.data.objects[self._name]
        corners = np.empty((0, 3, 3))
        if item.type == "MESH":
            may_deform, time = item.modifiers or item.data.shape_keys, self._clip.carrier.timing.to_scene(frame)
            for _ in step_through_frames(bpy.context.scene, [time]) if may_deform else [time]:
                vertices, triangles = read_triangles(item.evaluated_get(bpy.context.evaluated_depsgraph_get()))
                corners = vertices[triangles].astype(float)
        return corners


def fingerprint(item: Object, rig: Object) -> str:
    """A digest of the object's mesh, and the keys and transforms of it and its parents, up to any bone of `rig`."""
    parts: list[object] = [item.name, [corner[:] for corner in item.bound_box] * (not item.modifiers and not item.pose)]
    parts.append(mesh_digest(item) if item.type == "MESH" else "")
    bpy.context.view_layer.update()
    for ancestor in with_parents(item):
        if ancestor == rig:
            remedy = "Choose an object that does not, or a prop that one of its bones holds."
            raise SculptError(f'"{item.name}" moves with "{rig.name}" itself. {remedy}')
        keys = {}
        with suppress(SculptError):  # it has no action
            keys = read_all_keys(playing(ancestor))
        owners = [("", ancestor), *((f"{bone.path_from_id()}.", bone) for bone in pose_bones(ancestor))]
        for (prefix, owner), name in product(owners, TRANSFORM_PROPERTIES):
            # Keyed values are left out, since they follow the current frame.
            parts += [value for axis, value in enumerate(getattr(owner, name)) if (prefix + name, axis) not in keys]
        parts.append(digest_keys(keys))
        held = attachments(ancestor, rig)
        parts += [(bone, np.array(getattr(by, "inverse_matrix", ancestor.matrix_parent_inverse))) for bone, by in held]
        if held and ancestor.parent == rig:
            break
    return digest(repr(parts), [])
