"""Rigs whose hierarchy is not their body's. Everything is measured on the poses that Blender plays."""

import bpy
import numpy as np
import pytest
from mathutils import Vector

from motion_sculpt import api
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.demo.objects import add_skin

from support import blender, bodies, rigify
from support.quality import assert_only_true_knee_pop, measured

BEND = {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [1, 0, 0]}]}
LEG = ("UpLeg", "Leg", "Foot", "ToeBase")


def gaps(rig, *pairs):
    """(frames, pairs): the distance between each two bones' heads."""
    heads = blender.heads(rig, None, [bone for pair in pairs for bone in pair])
    return np.linalg.norm(heads[:, ::2] - heads[:, 1::2], axis=-1)


def bake_pose(rig):
    """Key every bone as constraints pose it, and remove them, as an export does."""
    first, last = playing(rig).frame_range()
    names, poses = rig.pose.bones.keys(), []
    for frame in range(first, last + 1):
        bpy.context.scene.frame_set(frame)
        poses.append(
            [
                rig.convert_space(pose_bone=bone, matrix=bone.matrix, from_space="POSE", to_space="LOCAL")
                for bone in rig.pose.bones
            ]
        )
    for name, matrices in zip(names, zip(*poses, strict=True), strict=True):
        bone = rig.pose.bones[name]
        if bone.constraints:
            bone.constraints.remove(bone.constraints[0])
            for frame, matrix in enumerate(matrices, first):
                bone.matrix_basis = matrix
                for path in ("location", "rotation_quaternion"):
                    bone.keyframe_insert(path, frame=frame)


def export_deforming_bones(path):
    if path.suffix == ".fbx":
        settings = {"use_armature_deform_only": True, "add_leaf_bones": False, "use_visible": True}
        bpy.ops.export_scene.fbx(filepath=str(path), object_types={"ARMATURE", "MESH"}, **settings)
    else:
        bpy.ops.export_scene.gltf(filepath=str(path), export_def_bones=True, use_visible=True)
    return path


def add_copies(rig, parents):
    """Add a bone "NAME_D" on each named bone, under the given parent, and constrain it to that bone."""
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, parent in parents.items():
        copy = bones.new(f"{name}_D")
        copy.head, copy.tail, copy.roll = bones[name].head, bones[name].tail, bones[name].roll
        copy.parent = parent and bones[parent]
    bpy.ops.object.mode_set(mode="OBJECT")
    for name in parents:
        follow = rig.pose.bones[f"{name}_D"].constraints.new("COPY_TRANSFORMS")
        follow.target, follow.subtarget = rig, name


@pytest.mark.parametrize("skinned", [True, False])
@pytest.mark.parametrize("baked", [True, False])
def test_legs_with_deforming_copies_are_two_legs_and_stay_together(walker, baked, skinned):
    parents = {
        side + part: f"{side}{above}_D" if above else "Hips"
        for side in ("Left", "Right")
        for above, part in zip(("", *LEG), LEG, strict=False)
    }
    add_copies(walker, parents)
    if skinned:
        for name in parents:
            walker.children[0].vertex_groups[name].name = f"{name}_D"
    else:
        bpy.data.objects.remove(walker.children[0])
    if baked:
        bake_pose(walker)
    report = api.inspect(walker)
    assert [limb["kind"] for limb in report["character"]["limbs"]].count("leg") == 2
    assert report["roles"]["left foot"] in (["LeftFoot_D"] if skinned else ["LeftFoot", "LeftFoot_D"])
    assert len(report["character"]["copies"]) == 8

    step = {"type": "footplant", "bone": "LeftFoot", "frame": 70, "offset": [0.1, 0, 0]}
    before = blender.heads(walker, [70], ["LeftFoot_D"])
    api.apply(blender.recipe({"type": "constraints", "constraints": [step]}), walker)
    np.testing.assert_allclose(blender.heads(walker, [70], ["LeftFoot_D"]) - before, [[(0.1, 0, 0)]], atol=2e-3)
    assert gaps(walker, *((name, f"{name}_D") for name in parents)).max() < 1e-4


def test_feet_that_hang_from_no_parent_are_carried_by_the_shins(walker):
    feet = ("LeftFoot", "RightFoot")
    add_copies(walker, dict.fromkeys(feet))
    bake_pose(walker)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = walker.data.edit_bones
    for foot in feet:
        bones[foot].children[0].use_connect = False
        bones[foot].children[0].parent = bones[f"{foot}_D"]
        bones.remove(bones[foot])
        walker.children[0].vertex_groups[foot].name = f"{foot}_D"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert api.inspect(walker)["roles"]["right foot"] == "RightFoot_D"
    shins = gaps(walker, ("LeftLeg", "LeftFoot_D"))[0, 0]
    assert api.apply(blender.recipe(BEND), walker)["warnings"] == []
    np.testing.assert_allclose(gaps(walker, ("LeftLeg", "LeftFoot_D"), ("RightLeg", "RightFoot_D")), shins, atol=1e-4)


@pytest.mark.parametrize("suffix", ["fbx", "glb"])
def test_rigify_exported_with_deforming_bones_only_stays_in_one_piece(tmp_path, suffix):
    rigify.open_rigify_walker("IK")
    rig = api.open_clip(export_deforming_bones(tmp_path / f"rig.{suffix}"))
    report = api.inspect(rig)
    assert [report["roles"][role] for role in ("hips", "head", "left foot", "right hand")] == [
        "DEF-spine",
        "DEF-spine.006",
        "DEF-foot.L",
        "DEF-hand.R",
    ]
    assert report["contacts"]

    joints = ("DEF-spine", "DEF-thigh.L"), ("DEF-spine.003", "DEF-shoulder.R"), ("DEF-shoulder.R", "DEF-upper_arm.R")
    source, keys = gaps(rig, *joints), blender.keys(rig)
    hand = blender.heads(rig, [30], ["DEF-hand.R"])
    for edit in (
        blender.pull("DEF-hand.R", 30),
        {"type": "foot_lock"},
        BEND,
        {"type": "root_motion", "mode": "remove"},
    ):
        before, warnings = measured(rig), api.apply(blender.recipe(edit), rig)["warnings"]
        assert_only_true_knee_pop(warnings, before, measured(rig), ["DEF-shin.L", "DEF-shin.R"])
        edited = gaps(rig, *joints)
        assert (edited.min(axis=0) > source.min(axis=0) - 1e-3).all() and (
            edited.max(axis=0) < source.max(axis=0) + 1e-3
        ).all()
        if edit["type"] == "constraints":
            np.testing.assert_allclose(blender.heads(rig, [30], ["DEF-hand.R"]) - hand, [[(0, -0.2, 0.2)]], atol=1e-3)
            assert (
                blender.keys(rig)['pose.bones["DEF-spine.006"].scale', 0]
                == keys['pose.bones["DEF-spine.006"].scale', 0]
            )
        api.revert(rig)


def skin_deforming_bones(rig):
    def triangles(mesh):
        for bone in (bone for bone in rig.data.bones if bone.use_deform):
            corners = [
                bone.matrix_local @ Vector((x, bone.length / 2, z)) for x, z in ((0.05, 0), (-0.05, 0), (0, 0.05))
            ]
            yield bone.name, mesh.faces.new([mesh.verts.new(corner) for corner in corners]).verts

    add_skin(bpy.context, rig, (1, 1, 1, 1), triangles)


@pytest.mark.parametrize("suffix", ["fbx", "glb"])
def test_a_skinned_rigify_export_is_one_body_without_its_names(tmp_path, suffix):
    skin_deforming_bones(rigify.open_rigify_walker("IK"))
    rig = api.open_clip(export_deforming_bones(tmp_path / f"rig.{suffix}"))
    roles = {"hips": "DEF-spine", "chest": "DEF-spine.003", "left shoulder": "DEF-upper_arm.L"}
    rename = bodies.scrambler(rig.data.bones.keys(), 0)
    for bone in list(rig.data.bones):
        bone.name = rename(bone.name)
    found = api.inspect(rig)["roles"]
    assert {role: found.get(role) for role in roles} == {role: rename(bone) for role, bone in roles.items()}


@pytest.mark.parametrize("same_rest_pose", [True, False])
def test_a_clip_from_a_file_has_the_corrected_body_of_the_rig_that_it_is_blended_with(walker, tmp_path, same_rest_pose):
    bpy.ops.object.mode_set(mode="EDIT")
    walker.data.edit_bones["LeftShoulder"].use_connect = False
    bpy.ops.object.mode_set(mode="OBJECT")
    path = str(tmp_path / "walk.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True)
    if not same_rest_pose:
        bpy.ops.object.mode_set(mode="EDIT")
        walker.data.edit_bones["Head"].head.z += 0.002
        bpy.ops.object.mode_set(mode="OBJECT")
    api.correct_character({"parents": {"LeftShoulder": "Spine"}, "roles": {"left foot": "LeftToeBase"}}, walker)
    before = blender.heads(walker, [10, 30])
    api.apply(blender.recipe({"type": "blend", "other": {"file": path}, "weight": 0.5}), walker)
    np.testing.assert_allclose(blender.heads(walker, [10, 30]), before, atol=5e-3)
