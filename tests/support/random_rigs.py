"""Rigs and actions with every setting drawn at random."""

import bpy
import numpy as np

from motion_sculpt.core.io.fcurves.rotation_modes import property_of
from motion_sculpt.scene.action.slots import playing

ROTATION_MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
INHERIT_SCALE = ["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY"]
INTERPOLATIONS = ["BEZIER", "BEZIER", "BEZIER", "LINEAR", "CONSTANT", "SINE", "BACK", "BOUNCE"]
NAMES = ['a "quoted" bone', "back\\slash", "骨", "dot.and[bracket]", "%s {0}"]


def random_rig(seed, bones=12):
    """It has sparse keys, between frames too, and a moving parent."""
    random = np.random.default_rng(seed)
    rig = bpy.data.objects.new("Random", bpy.data.armatures.new("Random"))
    carrier = bpy.data.objects.new("Carrier", None)
    for item in (rig, carrier):
        bpy.context.scene.collection.objects.link(item)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    made = []
    for index in range(bones):
        bone = rig.data.edit_bones.new(NAMES[index] if index < len(NAMES) else f"Bone {index}")
        bone.head, bone.tail, bone.roll = random.normal(size=3), random.normal(size=3), random.uniform(-3, 3)
        if made and random.random() < 0.9:
            bone.parent = made[random.integers(max(0, index - 3), index)]
            bone.use_connect = random.random() < 0.3
        bone.use_inherit_rotation = random.random() < 0.7
        bone.use_local_location = random.random() < 0.6
        bone.inherit_scale = random.choice(INHERIT_SCALE)
        made.append(bone)
    bpy.ops.object.mode_set(mode="OBJECT")

    rig.parent = carrier
    rig.matrix_parent_inverse.translation = random.normal(size=3)
    rig.delta_location, rig.delta_rotation_euler = random.normal(size=(2, 3))
    rig.delta_rotation_quaternion, rig.delta_scale = random.normal(size=4), random.uniform(0.8, 1.2, 3)
    for item in (carrier, rig, *rig.pose.bones):
        item.rotation_mode = random.choice(ROTATION_MODES)
        for time in (-3, *random.uniform(-2, 19, 3), 20):
            item.location, item.scale = random.normal(size=3) / 3, random.uniform(0.7, 1.4, 3)
            rotation = property_of(item.rotation_mode)
            setattr(item, rotation, random.normal(size=len(getattr(item, rotation))) + 1)
            for name in ("location", rotation, "scale"):
                item.keyframe_insert(name, frame=time)
    for curve in list(playing(rig)):
        if random.random() < 0.1:
            playing(rig).remove_fcurve(curve)
            continue
        curve.mute = random.random() < 0.05
        for key in curve.keyframe_points:
            key.interpolation = random.choice(INTERPOLATIONS)
        if random.random() < 0.05:
            curve.modifiers.new("NOISE").strength = 0.2
    bpy.context.view_layer.update()
    return rig
