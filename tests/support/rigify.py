"""A generated Rigify human that walks as the demo character does, keyed on its controls."""

import os
import subprocess
import sys
import tempfile
from functools import cache

import bpy
import numpy as np
from mathutils import Matrix, Vector

import motion_sculpt
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import empty_file

from . import HANG_SECONDS, ROOT, blender

LEGS = [(f"DEF-thigh.{side}", f"DEF-shin.{side}", f"DEF-foot.{side}") for side in "LR"]
FEET = [f"DEF-{part}.{side}" for side in "LR" for part in ("foot", "toe")]
_LIMBS = {
    "UpLeg": "thigh",
    "Leg": "shin",
    "Foot": "foot",
    "ToeBase": "toe",
    "Arm": "upper_arm",
    "ForeArm": "forearm",
    "Hand": "hand",
}
_SIDES = {"Left": "L", "Right": "R"}


def open_rigify_walker(limbs):
    """`limbs` is "IK", "FK", or "poles" for IK with pole targets."""
    bpy.ops.wm.open_mainfile(filepath=f"{_made(limbs).name}/rigify.blend")
    return bpy.context.object


@cache
def _made(limbs):
    """Another process makes it, since the bpy 4.5 module hangs as it exits if Rigify was ever enabled."""
    folder = tempfile.TemporaryDirectory()
    path = f"{folder.name}/rigify.blend"
    command = [sys.executable, "-m", __name__, limbs, path]
    subprocess.run(command, cwd=ROOT / "tests", check=True, timeout=HANG_SECONDS)
    return folder


def _add_walker(limbs):
    walker = blender.add_walker()
    rig = _generated(walker)
    for side in "LR":
        for name in ("thigh", "upper_arm"):
            settings = rig.pose.bones[f"{name}_parent.{side}"]
            settings["IK_FK"], settings["IK_Stretch"] = float(limbs == "FK"), 0.0
            settings["pole_vector"] = type(settings["pole_vector"])(limbs == "poles")
    rig.update_tag()

    levels = [{"torso": "Hips"}, {"chest": "Chest"}, {"head": "Head"}]
    for parts in (("UpLeg", "Arm"), ("Leg", "ForeArm"), ("Foot", "Hand"), ("ToeBase",))[0 if limbs == "FK" else 2 :]:
        kind = "fk" if limbs == "FK" else "ik"
        levels.append({f"{_LIMBS[part]}_{kind}.{_SIDES[side]}": side + part for part in parts for side in _SIDES})
    if limbs == "poles":
        levels.append(
            {f"{_LIMBS[part]}_ik_target.{_SIDES[side]}": side + part for part in ("UpLeg", "Arm") for side in _SIDES}
        )
    for frame in range(1, 68):
        bpy.context.scene.frame_set(frame)
        for level in levels:
            for control, bone in level.items():
                _key(rig.pose.bones[control], walker.pose.bones[bone], frame)
            bpy.context.view_layer.update()
    for fcurve in playing(rig):
        fcurve.keyframe_points.foreach_set("interpolation", np.ones(len(fcurve.keyframe_points), int))
    bpy.data.batch_remove([walker, *walker.children])
    bpy.context.scene.frame_end = 67


def _generated(walker):
    """From a metarig with the walker's own limbs, so that its feet plant as the walker's do."""
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_basic_human_metarig_add()
    metarig = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    for side, suffix in _SIDES.items():
        for part, name in (_LIMBS | {"Shoulder": "shoulder"}).items():
            bone, model = metarig.data.edit_bones[f"{name}.{suffix}"], walker.data.bones[side + part]
            bone.head, bone.tail = model.head_local, model.tail_local
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.pose.rigify_generate()
    rig = bpy.context.object
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.objects.remove(metarig)
    return rig


def _key(control, model, frame):
    wanted = model.matrix @ model.bone.matrix_local.inverted() @ control.bone.matrix_local
    free = control.name == "torso" or ("_ik" in control.name and not control.name.startswith("toe"))
    place = Vector(wanted.translation if free else control.matrix.translation)
    control.matrix = Matrix.Translation(place) @ wanted.to_3x3().to_4x4()
    control.keyframe_insert(
        "rotation_quaternion" if control.rotation_mode == "QUATERNION" else "rotation_euler", frame=frame
    )
    if free:
        control.keyframe_insert("location", frame=frame)


if __name__ == "__main__":
    motion_sculpt.register()
    empty_file()
    bpy.context.scene.render.fps = 30
    _add_walker(sys.argv[1])
    bpy.ops.wm.save_as_mainfile(filepath=sys.argv[2])
    os._exit(0)
