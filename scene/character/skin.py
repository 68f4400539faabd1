"""Reads the vertices and weights of the meshes that an armature moves."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.character.evidence import MAX_INFLUENCES, Skin
from ...core.kinematics.skeleton import Skeleton
from ...core.math.arrays import Floats

_MAX_VERTICES = 20_000  # weights can only be read one vertex at a time, so more are sampled
_MIN_WEIGHT = 0.05


def meshes_of(rig: Object) -> list[Object]:
    """The meshes that the rig deforms, and those that are parented to its bones."""

    def is_moved(item: Any) -> bool:
        deformed = any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in item.modifiers)
        return deformed or (item.parent == rig and item.parent_type in ("BONE", "ARMATURE"))

    return [item for item in bpy.data.objects if item.type == "MESH" and is_moved(item)]


def read_skin(rig: Object, skeleton: Skeleton) -> Skin:
    meshes: list[Any] = meshes_of(rig)
    stride = 1 + sum(len(mesh.data.vertices) for mesh in meshes) // _MAX_VERTICES
    positions, influences, rigid, weighted = [np.empty((0, 3))], [], [], set()
    for mesh in meshes:
        # A fixed random sample, since vertices that are evenly spaced in the list can lie along one edge loop.
        count = len(mesh.data.vertices)
        picked = np.random.default_rng(0).permutation(count)[::stride]
        local = np.empty((count, 3), np.float32)
        mesh.data.vertices.foreach_get("co", local.ravel())
        is_rigid = mesh.parent == rig and mesh.parent_type == "BONE" and not mesh.vertex_groups
        weights = [{mesh.parent_bone: 1.0}] * len(picked) if is_rigid else _weights(mesh, picked.tolist())
        for points, by_bone in _with_mirror_image(mesh, local[picked], weights):
            by_joint = [{skeleton.bones[b]: w for b, w in vertex.items() if b in skeleton.bones} for vertex in by_bone]
            to_armature = _mesh_to_armature(rig, mesh)
            positions.append(points[list(map(bool, by_joint))] @ to_armature[:3, :3].T + to_armature[:3, 3])
            influences += [_heaviest(vertex) for vertex in by_joint if vertex]
            rigid += [is_rigid] * len(positions[-1])
            weighted |= set() if is_rigid else {joint for vertex in by_joint for joint in vertex}
    joints, shares = np.moveaxis(np.reshape(influences, (-1, MAX_INFLUENCES, 2)), 2, 0)
    joints, shares = joints.astype(int), shares / shares.sum(axis=1, keepdims=True)
    return Skin(np.concatenate(positions), joints[:, 0], np.array(rigid, bool), frozenset(weighted), joints, shares)


def _heaviest(weights: dict[int, float]) -> list[tuple[int, float]]:
    """`MAX_INFLUENCES` joints with their weights, padded with zeros."""
    return [*sorted(weights.items(), key=lambda item: -item[1]), *[(0, 0.0)] * MAX_INFLUENCES][:MAX_INFLUENCES]


def _weights(mesh: Any, indices: list[int]) -> list[dict[str, float]]:
    names, vertices = mesh.vertex_groups.keys(), mesh.data.vertices
    entries = (vertices[index].groups for index in indices)
    return [
        {names[e.group]: e.weight for e in groups if e.weight > _MIN_WEIGHT and e.group < len(names)}
        for groups in entries
    ]


def _with_mirror_image(
    mesh: Any, points: Floats, weights: list[dict[str, float]]
) -> Iterator[tuple[Floats, list[dict[str, float]]]]:
    """The vertices, and the other half of a mesh that is modelled with a Mirror modifier."""
    yield points, weights
    if mirror := next((modifier for modifier in mesh.modifiers if modifier.type == "MIRROR"), None):
        flipped = {name: bpy.utils.flip_name(name) for name in {name for vertex in weights for name in vertex}}
        mirrored = [{flipped[name]: weight for name, weight in vertex.items()} for vertex in weights]
        yield points * np.where(mirror.use_axis, -1, 1), mirrored


def _mesh_to_armature(rig: Any, mesh: Any) -> Floats:
    """(4, 4), in the rest pose."""
    if mesh.parent != rig:
        return np.array(rig.matrix_world.inverted_safe() @ mesh.matrix_world)
    to_parent = np.array(mesh.matrix_parent_inverse @ mesh.matrix_basis)
    if mesh.parent_type != "BONE" or (bone := rig.data.bones.get(mesh.parent_bone)) is None:
        return to_parent
    tail_to_armature = np.array(bone.matrix_local)
    tail_to_armature[:3, 3] = bone.tail_local
    return np.asarray(tail_to_armature @ to_parent)
