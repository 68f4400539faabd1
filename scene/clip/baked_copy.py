"""A plain armature that plays a motion exactly, with copies of the rig's meshes."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT
from ...core.math.rotations import continuous_signs, from_matrix
from ...core.model.motion import Motion
from ..action.keyframes import write_keys
from ..action.slots import playing
from ..rig import armature


def add_baked_copy(context: Context, rig: Object, motion: Motion) -> Object:
    """The copy stands where the rig does, and becomes the active object. The rig is not changed."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    copy = bpy.data.objects.new(f"{rig.name} Baked", bpy.data.armatures.new(f"{rig.name} Baked"))
    context.collection.objects.link(copy)
    for item in context.view_layer.objects:
        item.select_set(item == copy)
    context.view_layer.objects.active = copy
    _add_bones(copy, motion)
    _add_keys(copy, motion)
    copy.animation_data.action.name = f"{playing(rig).action.name} Baked"
    for mesh in [item for item in context.scene.objects if item.type == "MESH" and item.find_armature() == rig]:
        skin: Any = mesh.copy()
        context.collection.objects.link(skin)
        skin.parent, skin.parent_type, skin.matrix_parent_inverse = copy, "OBJECT", Matrix.Identity(4)
        skin.matrix_basis = rig.matrix_world.inverted_safe() @ mesh.matrix_world
        for modifier in skin.modifiers:
            if modifier.type == "ARMATURE" and modifier.object == rig:
                modifier.object = copy
    return copy


def _add_bones(copy: Any, motion: Motion) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    for index, joint in enumerate(motion.skeleton.joints[1:], 1):
        bone = copy.data.edit_bones.new(joint.name)
        bone.tail = (0, joint.length, 0)
        bone.matrix = Matrix(motion.skeleton.rest_to_armature[index].tolist())
        bone.parent = copy.data.edit_bones[motion.skeleton[joint.parent].name] if joint.parent != OBJECT else None
    bpy.ops.object.mode_set(mode="OBJECT")


def _add_keys(copy: Object, motion: Motion) -> None:
    skeleton, channels, frames = motion.skeleton, motion.channels, motion.frames.astype(float)
    object_pose = forward_kinematics(skeleton.part([OBJECT]), channels.take(slice(None), [OBJECT]))
    object_to_world = object_pose.bone_to_world[:, 0]
    axes = object_to_world[:, :3, :3]
    # The copy has no parent, so the object is keyed with its world transform.
    locations, quaternions, scales = channels.locations.copy(), channels.rotations.copy(), channels.scales.copy()
    locations[:, OBJECT], quaternions[:, OBJECT] = object_to_world[:, :3, 3], from_matrix(axes)
    scales[:, OBJECT] = np.linalg.norm(axes, axis=1) * np.sign(np.linalg.det(axes))[:, None]
    copy.rotation_mode = "QUATERNION"
    copy.keyframe_insert("location", index=0, frame=motion.first_frame)  # makes the action and its slot
    channelbag = playing(copy)
    channelbag.remove_fcurve(next(iter(channelbag)))
    for joint in range(len(skeleton)):
        rotation = continuous_signs(quaternions[:, joint], quaternions[0, joint])
        properties = {"location": locations[:, joint], "rotation_quaternion": rotation, "scale": scales[:, joint]}
        for name, values in properties.items():
            for axis, column in enumerate(values.T):
                rows = slice(None) if np.ptp(column) > 1e-7 else [0, -1]
                fcurve = channelbag.new_fcurve(armature.data_path(skeleton, joint, name), axis, skeleton[joint].name)
                write_keys(fcurve, Keys.linear(frames[rows], column[rows]), NO_KEYS)
