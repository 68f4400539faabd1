"""A plain armature that plays a motion exactly, with copies of the rig's meshes."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT
from ...core.math.rotations import continuous_signs, from_axes
from ...core.model.motion import Motion
from ..action.keyframes import write_keys
from ..action.slots import playing
from ..rig import armature


def add_baked_copy(context: Context, rig: Object, motion: Motion) -> Object:
    """It stands where the rig does, and becomes the active object. The rig is not changed."""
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
        for modifier in (own for own in skin.modifiers if own.type == "ARMATURE" and own.object == rig):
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
    channels, frames = motion.channels, motion.frames.astype(float)
    to_world = forward_kinematics(motion.skeleton.part([OBJECT]), channels.take(slice(None), [OBJECT])).bone_to_world[
        :, 0
    ]
    axes = to_world[:, :3, :3]
    scales = np.linalg.norm(axes, axis=1) * np.sign(np.linalg.det(axes))[:, None]
    copy.rotation_mode = "QUATERNION"
    copy.keyframe_insert("location", index=0, frame=motion.first_frame)  # makes the action and its slot
    track = playing(copy)
    track.remove_fcurve(next(iter(track)))
    for joint in range(len(motion.skeleton)):
        own = channels.locations[:, joint], channels.rotations[:, joint], channels.scales[:, joint]
        location, turn, scale = (to_world[:, :3, 3], from_axes(axes), scales) if joint == OBJECT else own
        for name, values in (
            ("location", location),
            ("rotation_quaternion", continuous_signs(turn, turn[0])),
            ("scale", scale),
        ):
            for axis, column in enumerate(values.T):
                kept = slice(None) if np.ptp(column) > 1e-7 else [0, -1]
                fcurve = track.new_fcurve(
                    armature.data_path(motion.skeleton, joint, name), axis, motion.skeleton[joint].name
                )
                write_keys(fcurve, Keys.through(frames[kept], column[kept]), NO_KEYS)
