"""Reads an armature, or any animated object, as a `Skeleton`, and reads its evaluated pose."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import bpy
import numpy as np
from bpy.types import Bone, Context, Object, PoseBone, Scene
from mathutils import Matrix

from ...core.errors import SculptError
from ...core.io.fcurves.rotation_modes import property_of
from ...core.kinematics.skeleton import OBJECT, Joint, Skeleton
from ...core.math.arrays import Floats, as_vector
from .rotation_limits import read_limits

_BONE_PATH = re.compile(r'^pose\.bones\["((?:[^"\\]|\\.)*)"\]')
DEFAULT_VALUES = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
TRANSFORM_PROPERTIES = tuple(DEFAULT_VALUES)
_Frame = TypeVar("_Frame", int, float)

Address: TypeAlias = tuple[str, int]
"""An F-curve's data path and array index."""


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


def require_posable(rig: Object) -> None:
    if rig.mode == "EDIT":
        raise SculptError(f'"{rig.name}" is in Edit Mode. Switch to Object Mode or Pose Mode.')
    if rig.pose and not rig.pose.bones:
        raise SculptError(f'"{rig.name}" has no bones. Choose an armature with a skeleton.')


def selected_bones(rig: Object) -> list[str]:
    # Selection moved from the bone to the pose bone in Blender 5.
    return [bone.name for bone in pose_bones(rig) if (bone if hasattr(bone, "select") else bone.bone).select]


def read_skeleton(rig: Object) -> Skeleton:
    joints = [Joint(rig.name, -1, delta_transform(rig), rotation_mode=rig.rotation_mode)]

    def add(bone: Bone, parent: int, parent_to_armature: Floats) -> None:
        rest_to_armature = np.array(bone.matrix_local)
        index = len(joints)
        joints.append(
            Joint(
                name=bone.name,
                parent=parent,
                rest_to_parent=np.linalg.solve(parent_to_armature, rest_to_armature),
                length=bone.length,
                rotation_mode=rig.pose.bones[bone.name].rotation_mode,
                connected=bone.use_connect,
                # A root bone always follows the object, whatever its inherit settings say.
                inherit_rotation=bone.use_inherit_rotation or parent == OBJECT,
                inherit_scale=bone.inherit_scale if parent != OBJECT else "FULL",
                local_location=bone.use_local_location,
                limits=read_limits(rig.pose.bones[bone.name]),
            )
        )
        for child in bone.children:
            add(child, index, rest_to_armature)

    for pose_bone in pose_bones(rig):
        if pose_bone.parent is None:
            add(pose_bone.bone, OBJECT, np.eye(4))
    return Skeleton(tuple(joints), as_vector(np.array(rig.delta_scale)))


def deforming_joints(rig: Object, skeleton: Skeleton, weighted: Collection[int] = ()) -> list[int]:
    """The deform bones. IK targets and poles are often set to deform by mistake, so they count only if `weighted`."""
    solvers = [constraint for bone in pose_bones(rig) for constraint in bone.constraints if constraint.type == "IK"]
    targets = {name for solver in solvers for name in (solver.subtarget, solver.pole_subtarget)}
    joints = [joint for joint in range(1, len(skeleton)) if skeleton[joint].name not in targets or joint in weighted]
    return [joint for joint in joints if rig.data.bones[skeleton[joint].name].use_deform] or joints


def control_joints(rig: Object, skeleton: Skeleton) -> set[int]:
    """The bones that an animator may pose: those with a custom shape or, if there are none, with no constraint."""
    bones = {joint: rig.pose.bones[skeleton[joint].name] for joint in range(1, len(skeleton))}
    return {j for j in bones if bones[j].custom_shape} or {j for j in bones if not bones[j].constraints}


def transform_properties(skeleton: Skeleton) -> Iterator[tuple[int, str]]:
    """Yield (joint, property name) for the location, rotation and scale of every joint."""
    for index, joint in enumerate(skeleton.joints):
        for name in ("location", property_of(joint.rotation_mode), "scale"):
            yield index, name


def transform_owner(rig: Object, skeleton: Skeleton, joint: int) -> Object | PoseBone:
    return rig if joint == OBJECT else rig.pose.bones[skeleton[joint].name]


def data_path(skeleton: Skeleton, joint: int, name: str) -> str:
    return name if joint == OBJECT else f"{_bone_path(skeleton[joint].name)}.{name}"


def bone_in(path: str) -> str:
    """The name of the pose bone in a data path, or ""."""
    found = _BONE_PATH.match(path)
    return bpy.utils.unescape_identifier(found[1]) if found else ""


def default_value(address: Address) -> float | None:
    """The value at rest of a transform channel of the object or a bone. None for any other channel."""
    path, axis = address
    defaults = DEFAULT_VALUES.get(_BONE_PATH.sub("", path).removeprefix("."))
    return defaults[axis] if defaults and axis < len(defaults) else None


def with_bone(path: str, bone: str) -> str:
    return _BONE_PATH.sub(lambda _: _bone_path(bone), path)


def _bone_path(bone: str) -> str:
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"]'


def evaluated_pose(rig: Object, skeleton: Skeleton) -> Floats:
    """Bone-to-armature matrices (joints, 4, 4), as Blender last evaluated them."""
    result = np.tile(np.eye(4), (len(skeleton), 1, 1))
    if bones := pose_bones(rig):
        transposed = np.empty((len(bones), 4, 4), np.float32)
        bones.foreach_get("matrix", transposed.ravel())
        result[[skeleton.bone(name) for name in bones.keys()]] = transposed.swapaxes(1, 2)  # noqa: SIM118
    return result


def evaluated_world_pose(rig: Object, skeleton: Skeleton) -> Floats:
    """Bone-to-world matrices (joints, 4, 4), as Blender last evaluated them."""
    return np.array(rig.matrix_world) @ evaluated_pose(rig, skeleton)


def step_through_frames(scene: Scene, frames: Sequence[_Frame]) -> Iterator[_Frame]:
    """Set the scene to each frame in turn, then restore the current frame."""
    current, subframe = scene.frame_current, scene.frame_subframe
    try:
        for frame in frames:
            scene.frame_set(math.floor(frame), subframe=frame % 1)
            yield frame
    finally:
        scene.frame_set(current, subframe=subframe)


def attachments(item: Object, rig: Object) -> list[tuple[str, Any]]:
    """The rig's bones that an object hangs from, each with its constraint, or with None for its bone parent."""
    found: list[tuple[str, Any]] = [(item.parent_bone, None)] * (item.parent == rig and item.parent_type == "BONE")
    constraints: Any = item.constraints
    for constraint in (constraint for constraint in constraints if constraint.enabled):
        targets = constraint.targets if constraint.type == "ARMATURE" else [constraint]
        if constraint.type in ("CHILD_OF", "COPY_TRANSFORMS", "ARMATURE"):
            found += [(target.subtarget, constraint) for target in targets if target.target == rig]
    return [(bone, constraint) for bone, constraint in found if bone in pose_bones(rig)]


def with_parents(item: Object | None) -> list[Object]:
    """The object, its parent, and so on up."""
    return [item, *with_parents(item.parent)] if item else []


def may_move(item: Object | None) -> bool:
    """Whether an object's world transform, or that of its children, can depend on the frame."""
    if item is None:
        return False
    is_path = item.type == "CURVE" and item.data.use_path
    return bool(item.animation_data or item.constraints or item.rigid_body or is_path or may_move(item.parent))


def delta_transform(rig: Object) -> Floats:
    rotation = Matrix.Identity(3)
    if rig.rotation_mode == "QUATERNION":
        rotation = rig.delta_rotation_quaternion.normalized().to_matrix()
    elif rig.rotation_mode != "AXIS_ANGLE":
        rotation = rig.delta_rotation_euler.to_matrix()
    return np.array(Matrix.Translation(rig.delta_location) @ rotation.to_4x4())
