"""An armature, or any animated object, as a `Skeleton`, and as Blender poses it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import Bone, Context, Object, PoseBone, Scene
from mathutils import Matrix

from ...core.errors import SculptError
from ...core.io.fcurves.rotation_modes import property_of
from ...core.kinematics.skeleton import OBJECT, Joint, Skeleton
from ...core.math.arrays import Floats, as_vector
from .rotation_limits import read_limits

_BONE = re.compile(r'^pose\.bones\["((?:[^"\\]|\\.)*)"\]')
TRANSFORMS = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")


def active_rig(context: Context) -> Object | None:
    """The active armature, or the one that deforms the active object, or else that object if it is animated."""
    active = context.view_layer.objects.active if context.view_layer else None
    if active is None or active.type == "ARMATURE":
        return active
    return active.find_armature() or (active if active.animation_data and active.animation_data.action else None)


def pose_bones(rig: Object) -> Any:
    return rig.pose.bones if rig.pose else ()


def require_rig(context: Context) -> Object:
    rig = active_rig(context)
    if rig is None:
        raise SculptError("Nothing animated is selected. Select an animated armature or object.")
    return rig


def selected_bones(rig: Object) -> list[str]:
    # Selection moved from the bone to the pose bone in Blender 5.
    return [bone.name for bone in pose_bones(rig) if (bone if hasattr(bone, "select") else bone.bone).select]


def read_skeleton(rig: Object) -> Skeleton:
    joints = [Joint(rig.name, -1, _delta_transform(rig), rotation_mode=rig.rotation_mode)]

    def add(bone: Bone, parent: int, parent_rest: Floats) -> None:
        rest = np.array(bone.matrix_local)
        index = len(joints)
        joints.append(
            Joint(
                name=bone.name,
                parent=parent,
                rest_to_parent=np.linalg.solve(parent_rest, rest),
                length=bone.length,
                rotation_mode=rig.pose.bones[bone.name].rotation_mode,
                connected=bone.use_connect,
                # A bone with no parent has nothing to refuse.
                inherit_rotation=bone.use_inherit_rotation or parent == OBJECT,
                inherit_scale=bone.inherit_scale if parent != OBJECT else "FULL",
                local_location=bone.use_local_location,
                limits=read_limits(rig.pose.bones[bone.name]),
            )
        )
        for child in bone.children:
            add(child, index, rest)

    for pose_bone in pose_bones(rig):
        if pose_bone.parent is None:
            add(pose_bone.bone, OBJECT, np.eye(4))
    return Skeleton(tuple(joints), as_vector(np.array(rig.delta_scale)))


def transform_properties(skeleton: Skeleton) -> Iterator[tuple[int, str]]:
    """Each joint with each of the three properties that pose it."""
    for index, joint in enumerate(skeleton.joints):
        for name in ("location", property_of(joint.rotation_mode), "scale"):
            yield index, name


def owner(rig: Object, skeleton: Skeleton, joint: int) -> Object | PoseBone:
    return rig if joint == OBJECT else rig.pose.bones[skeleton[joint].name]


def data_path(skeleton: Skeleton, joint: int, name: str) -> str:
    if joint == OBJECT:
        return name
    return f"{_bone_path(skeleton[joint].name)}.{name}"


def bone_in(path: str) -> str:
    """The pose bone that a data path leads to, or ""."""
    found = _BONE.match(path)
    return bpy.utils.unescape_identifier(found[1]) if found else ""


def with_bone(path: str, bone: str) -> str:
    return _BONE.sub(lambda _: _bone_path(bone), path)


def _bone_path(bone: str) -> str:
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"]'


def read_parent_to_world(rig: Object, scene: Scene, frames: Sequence[int]) -> Floats:
    """(frames, 4, 4): the transform of whatever carries the armature object."""
    if rig.parent is None:
        return np.tile(np.eye(4), (len(frames), 1, 1))

    if not rig.users_scene:  # Blender never evaluates it
        return np.tile(np.array(_at_rest(rig.parent) @ rig.matrix_parent_inverse), (len(frames), 1, 1))

    def now() -> Floats:
        if rig.parent_type == "OBJECT":
            return np.array(rig.parent.matrix_world @ rig.matrix_parent_inverse)
        return np.array(rig.matrix_world @ rig.matrix_basis.inverted_safe())

    if may_move(rig.parent):
        return np.array([now() for _ in visit(scene, frames)])
    return np.tile(now(), (len(frames), 1, 1))


def evaluated_pose(rig: Object, skeleton: Skeleton) -> Floats:
    """(joints, 4, 4): each joint to armature space, as Blender last evaluated it."""
    result = np.tile(np.eye(4), (len(skeleton), 1, 1))
    if bones := pose_bones(rig):
        flat = np.empty((len(bones), 4, 4), np.float32)
        bones.foreach_get("matrix", flat.ravel())
        result[[skeleton.bone(name) for name in bones.keys()]] = flat.swapaxes(1, 2)  # noqa: SIM118
    return result


def evaluated_bones(rig: Object, skeleton: Skeleton) -> Floats:
    """The same, to world space."""
    return np.array(rig.matrix_world) @ evaluated_pose(rig, skeleton)


def visit(scene: Scene, frames: Sequence[int]) -> Iterator[int]:
    """Step the scene through these frames, and back to where it was."""
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        for visited in frames:
            scene.frame_set(visited)
            yield visited
    finally:
        scene.frame_set(frame, subframe=subframe)


def _at_rest(item: Object) -> Matrix:
    return _at_rest(item.parent) @ item.matrix_parent_inverse @ item.matrix_basis if item.parent else item.matrix_basis


def may_move(item: Object | None) -> bool:
    return item is not None and bool(item.animation_data or item.constraints or may_move(item.parent))


def _delta_transform(rig: Object) -> Floats:
    turn = Matrix.Identity(3)
    if rig.rotation_mode == "QUATERNION":
        turn = rig.delta_rotation_quaternion.normalized().to_matrix()
    elif rig.rotation_mode != "AXIS_ANGLE":
        turn = rig.delta_rotation_euler.to_matrix()
    return np.array(Matrix.Translation(rig.delta_location) @ turn.to_4x4())
