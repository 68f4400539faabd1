"""Finding the character. The true bones of real rigs are those of the shared corpus, which are model-labelled."""

import json
from itertools import product

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.character.doubts import NOT_UPRIGHT
from motion_sculpt.core.demo.mannequin import SHAPES
from motion_sculpt.scene.action.slots import channelbag_for, playing
from motion_sculpt.scene.character.stored_character import forget_character

from support import blender, bodies, shared_file

LEG = {"thigh": "thigh", "knee": "shin", "foot": "foot"}
ARM = {"shoulder": "upper", "elbow": "fore", "hand": "hand"}
# The words for `bodies.HUMAN_PARTS`, with * for the side, and those sides.
CONVENTIONS = {
    "Mixamo": ("Hips Spine Spine1 Neck Head *UpLeg *Leg *Foot *ToeBase *Shoulder *Arm *ForeArm *Hand", "Left Right"),
    "Unreal": ("pelvis spine_01 spine_02 neck_01 head thigh_* calf_* foot_* ball_* clavicle_* upperarm_* lowerarm_* hand_*", "l r"),  # noqa: E501
    "VRM": ("C_Hips C_Spine C_Chest C_Neck C_Head *_UpperLeg *_LowerLeg *_Foot *_ToeBase *_Shoulder *_UpperArm *_LowerArm *_Hand", "L R"),  # noqa: E501
    "Rigify": ("spine spine.001 spine.002 spine.004 spine.006 thigh.* shin.* foot.* toe.* shoulder.* upper_arm.* forearm.* hand.*", "L R"),  # noqa: E501
    "Auto-Rig Pro": ("root.x spine_01.x spine_02.x neck.x head.x thigh_stretch.* leg_stretch.* foot.* toes_01.* shoulder.* arm_stretch.* forearm_stretch.* hand.*", "l r"),  # noqa: E501
    "Daz": ("hip abdomen chest neck head *ThighBend *Shin *Foot *Toe *Collar *ShldrBend *ForearmBend *Hand", "l r"),
    "SMPL": ("Pelvis Spine1 Spine2 Neck Head *_Hip *_Knee *_Ankle *_Foot *_Collar *_Shoulder *_Elbow *_Wrist", "L R"),
    "Xsens": ("Hips Chest Chest2 Neck Head *Hip *Knee *Ankle *Toe *Collar *Shoulder *Elbow *Wrist", "Left Right"),
    "MMD": ("センター 上半身 上半身2 首 頭 *足 *ひざ *足首 *つま先 *肩 *腕 *ひじ *手首", "左 右"),
}  # fmt: skip


def limb_roles(rename=lambda name: name, parts=LEG | ARM):
    sides = {"left": "L", "right": "R"}
    return {f"{side} {role}": rename(f"{parts[role]}_{sides[side]}") for side, role in product(sides, parts)}


def naming(bones, named):
    return (lambda name: name) if named else bodies.scrambler(bones, 0)


def assert_has(report, roles):
    assert {role: report["roles"].get(role) for role in roles} == roles


def kinds(report):
    return sorted(limb["kind"] for limb in report["character"]["limbs"])


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_rig_with_no_action_has_its_roles_in_any_convention(scene, convention):
    words, sides = map(str.split, CONVENTIONS[convention])

    def rename(name):
        part, _, side = name.partition("_")
        return words[bodies.HUMAN_PARTS.index(part)].replace("*", sides[side == "R"])

    report = api.inspect(bodies.build(bodies.human(fingers=False), rename))
    assert_has(report, limb_roles(rename) | {role: rename(role) for role in ("hips", "spine", "chest", "neck", "head")})
    assert (report["action"], report["character"]["doubts"]) == (None, [])
    assert report["leg_length"] == pytest.approx(0.85)


@pytest.mark.parametrize("seed", range(12))
def test_nameless_bodies_of_any_build_size_and_heading(scene, seed):
    random = np.random.default_rng(seed)
    bones = bodies.human(*random.uniform((0.3, 0.35, 0.35, 0.15), (1.1, 0.7, 0.8, 0.3)), fingers=seed % 2)
    rename, yaw = bodies.scrambler(bones, seed), random.uniform(-np.pi, np.pi)
    report = api.inspect(bodies.build(bones, rename, size=10 ** random.uniform(-1, 2), yaw=yaw))
    assert_has(report, limb_roles(rename) | {"head": rename("head")})
    np.testing.assert_allclose(report["character"]["forward"], (np.sin(yaw), -np.cos(yaw), 0), atol=1e-3)
    if seed % 2:
        assert_has(report, {"left thumb": rename("thumb0_L"), "right index": rename("index0_R")})


@pytest.mark.parametrize("named", [True, False])
def test_four_legs_a_bird_eight_legs_and_none(scene, named):
    def found(bones):
        rename = naming(bones, named)
        return api.inspect(bodies.build(bones, rename)), rename

    report, rename = found(bodies.quadruped())
    assert kinds(report) == ["leg"] * 4
    assert_has(report, limb_roles(rename) | {"head": rename("head"), "tail": rename("tail0")})

    report, rename = found(bodies.bird())
    assert kinds(report) == sorted(["leg", "wing" if named else "arm"] * 2)
    assert_has(report, limb_roles(rename, LEG | {"hand": "wing2"}) | {"head": rename("head")})

    report, rename = found(bodies.spider())
    assert kinds(report) == ["leg"] * 8
    assert_has(
        report, {"left foot": rename("foot0_L"), "right hand": rename("foot3_R"), "left foot 2": rename("foot1_L")}
    )
    assert len(report["character"]["soles"]) == 8

    report, rename = found(bodies.snake())
    assert (kinds(report), report["root"]) == ([], rename("spine0"))


def test_names_that_the_shape_contradicts_lose_and_the_user_is_told(scene):
    def other_side(name):
        return name[:-1] + {"L": "R", "R": "L"}[name[-1]] if "_" in name else name

    rig = bodies.build(bodies.human(), other_side)
    report = api.inspect(rig)
    assert_has(report, limb_roles(other_side))
    assert "named left are on the body's right" in report["warnings"][0]

    pairs = {"thigh": "upper_arm", "shin": "forearm", "foot": "hand", "upper": "thigh", "fore": "shin", "hand": "foot"}

    def arms_as_legs(name):
        part, _, side = name.partition("_")
        return f"{pairs[part]}_{side}" if part in pairs else name

    report = api.inspect(bodies.build(bodies.human(), arms_as_legs))
    assert_has(report, limb_roles(arms_as_legs))
    assert "named as an arm, but the body stands on it" in report["warnings"][0]


def test_weak_evidence_is_reported_until_it_is_confirmed(scene):
    bones = {name: bone for name, bone in bodies.human(fingers=False).items() if "toe" not in name}
    rig = bodies.build(bones, bodies.scrambler(bones, 0), yaw=np.pi / 2)
    assert "left and right may be swapped" in api.inspect(rig)["character"]["doubts"][0]
    assert api.correct_character({"confirmed": True}, rig) == api.inspect(rig)["character"]["doubts"] == []


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_rig_that_lies_down_is_in_doubt_and_found_again_once_it_stands(scene, axis, named):
    rename = naming(bodies.human(), named)
    rig = bodies.build(bodies.human(), rename)
    rig.rotation_euler[axis] = np.pi / 2
    report = api.inspect(rig)
    assert_has(report, limb_roles(rename))
    assert report["character"]["doubts"] == [NOT_UPRIGHT]
    rig.rotation_euler[axis] = 0
    assert api.inspect(rig)["character"]["doubts"] == []


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("build", ["hair", "cape", "spear", "arms to the floor", "tiny arms"])
def test_what_hangs_from_a_body_and_its_proportions_do_not_change_its_limbs(scene, build, named):
    bones = {
        "hair": lambda: bodies.human() | bodies.hair(300),
        "cape": lambda: bodies.human(fingers=False) | bodies.cape(),
        "spear": lambda: bodies.human(fingers=False) | bodies.spear(),
        "arms to the floor": bodies.ape,
        "tiny arms": lambda: bodies.human(leg=0.35, arm=0.2, shoulder=0.22),
    }[build]()
    rename = naming(bones, named)
    report = api.inspect(bodies.build(bones, rename))
    assert_has(report, limb_roles(rename))
    assert kinds(report) == ["arm", "arm", "leg", "leg"]


def test_a_limb_whose_twin_is_a_stump_is_found_by_name_or_else_is_a_doubt(scene):
    def without(*names):
        return {name: bone for name, bone in bodies.human(fingers=False).items() if name not in names}

    one_armed = without("upper_L", "fore_L", "hand_L")
    assert_has(api.inspect(bodies.build(one_armed)), {"left hand": None, "right hand": "hand_R"})
    assert_has(api.inspect(bodies.build(without("shin_L", "foot_L", "toe_L"))), {"right foot": "foot_R"})
    doubts = api.inspect(bodies.build(one_armed, bodies.scrambler(one_armed, 0)))["character"]["doubts"]
    assert "No arms were found" in doubts[0]


def test_two_bodies_in_one_armature_are_a_doubt(scene):
    bones = bodies.human()
    bones |= {
        f"2 {name}": (parent and f"2 {parent}", np.add(head, (2, 0, 0))) for name, (parent, head) in bones.items()
    }
    assert any("more than one body" in warning for warning in api.inspect(bodies.build(bones))["warnings"])


def test_of_two_joints_at_one_place_the_one_that_turns_is_the_thigh(scene):
    bones = {"hips": bodies.human()["hips"]}
    for side in "LR":
        bones[f"cancel_{side}"] = ("hips", bodies.human()[f"thigh_{side}"][1] + (0, 0, 1e-3))
    bones |= bodies.human()
    bones |= {f"thigh_{side}": (f"cancel_{side}", bones[f"thigh_{side}"][1]) for side in "LR"}
    rename = bodies.scrambler(bones, 0)
    rig = bodies.build(bones, rename)
    for frame, side in product((1, 20), "LR"):
        bodies.key_turn(rig, rename(f"thigh_{side}"), (1, 0, 0), -frame, frame)
    assert_has(api.inspect(rig), limb_roles(rename))


@pytest.mark.parametrize("pose", ["idle with straight legs", "crawl", "stretching thigh"])
def test_what_a_nameless_body_does_cannot_change_what_it_is(scene, pose):
    bones = bodies.human()
    rename = bodies.scrambler(bones, 1)
    rig, x, y = bodies.build(bones, rename), (1, 0, 0), (0, 1, 0)
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones[rename("shin_L")].use_connect = False
    bpy.ops.object.mode_set(mode="OBJECT")
    for frame in (1, 20):
        for side, sign in (("L", 1), ("R", -1)):
            if pose == "crawl":
                bodies.key_turn(rig, rename("hips"), x, 90, frame)
                bodies.key_turn(rig, rename(f"thigh_{side}"), x, -100 + frame, frame)
                bodies.key_turn(rig, rename(f"shin_{side}"), x, 90, frame)
                bodies.key_turn(rig, rename(f"upper_{side}"), (0, 0, 1), -90 * sign, frame)
            else:
                bodies.key_turn(rig, rename(f"upper_{side}"), y, 85 * sign, frame)
                bodies.key_turn(rig, rename(f"fore_{side}"), (0, 0, 1), -frame * sign, frame)
        if pose == "stretching thigh":
            rig.pose.bones[rename("shin_L")].location.y = 0.01 * (frame - 8)
            rig.pose.bones[rename("shin_L")].keyframe_insert("location", frame=frame)
    report = api.inspect(rig)
    assert_has(report, limb_roles(rename))
    assert kinds(report) == ["arm", "arm", "leg", "leg"]


def test_a_hinge_that_no_action_shows_folds_the_shin_back_and_the_forearm_forward(scene):
    rig = bodies.build(bodies.human())
    for limb in api.inspect(rig)["character"]["limbs"]:
        middle = rig.pose.bones[limb["middle"]]
        middle.rotation_mode, middle.rotation_axis_angle = "AXIS_ANGLE", (1.0, *limb["hinge"])
        bpy.context.view_layer.update()
        moved = rig.pose.bones[limb["end"]].head.y
        assert moved > 0.2 if limb["kind"] == "leg" else moved < -0.2


def test_twist_bones_and_helpers_are_told_from_the_body(scene):
    bones = bodies.human()
    for side in "LR":
        middle = (bones[f"fore_{side}"][1] + bones[f"hand_{side}"][1]) / 2
        bones |= {
            f"roll_{side}": (f"fore_{side}", middle),
            f"pole_{side}": ("ground", bones[f"shin_{side}"][1] - (0, 0.5, 0)),
        }
    first = {"ground": (None, np.zeros(3)), "pole_L": None}  # or the hips would be connected to the ground
    bones = first | bones | {"hips": ("ground", bones["hips"][1])}
    rename = bodies.scrambler(bones, 2)
    report = api.inspect(bodies.build(bones, rename))
    assert_has(report, limb_roles(rename) | {"root bone": rename("ground"), "hips": rename("hips")})
    assert {twist for limb in report["character"]["limbs"] for twist in limb["twists"]} == set(
        map(rename, ("roll_L", "roll_R"))
    )
    assert set(report["character"]["helpers"]) == set(map(rename, ("pole_L", "pole_R")))


def test_capsules_have_the_sizes_that_the_mannequin_was_built_with(walker):
    character = api.inspect(walker)["character"]
    assert character["is_skinned"]
    assert sum(capsule["mass"] for capsule in character["capsules"]) == pytest.approx(1)
    for bone in ("LeftUpLeg", "RightLeg", "LeftArm", "RightForeArm"):
        radii = max(
            (shape for shape in SHAPES if shape.bone == bone),
            key=lambda shape: np.linalg.norm(np.subtract(shape.end, shape.start)),
        ).radii
        (capsule,) = (capsule for capsule in character["capsules"] if capsule["joint"] == bone)
        assert 0.9 * min(radii) < capsule["radius"] < 1.1 * max(radii)


def deformed_vertices(rig):
    depsgraph = bpy.context.evaluated_depsgraph_get()
    meshes = [
        item.evaluated_get(depsgraph) for item in rig.children_recursive if item.type == "MESH" and item.vertex_groups
    ]
    return np.array([mesh.matrix_world @ vertex.co for mesh in meshes for vertex in mesh.data.vertices])


def in_world(rig, joint, local):
    return (np.array(rig.matrix_world @ rig.pose.bones[joint].matrix) @ (*local, 1))[:3]


@pytest.mark.parametrize(
    "name", [None, "game/knight.glb", "characters/bunny.glb", "characters/zombie.glb", "game/horse.glb"]
)
def test_capsules_follow_the_skin_that_blender_deforms_and_soles_are_its_underside(walker, name):
    rig = blender.load(name) if name else walker
    report = api.inspect(rig)
    leg, vertices, gaps = report["leg_length"], deformed_vertices(rig), []
    for capsule in report["character"]["capsules"]:
        start, end = (in_world(rig, capsule["joint"], capsule[key]) for key in ("start", "end"))
        along = np.clip((vertices - start) @ (end - start) / max((end - start) @ (end - start), 1e-12), 0, 1)
        gaps.append(np.linalg.norm(vertices - start - along[:, None] * (end - start), axis=1) - capsule["radius"])
    # From the surface of all the capsules together, as a fraction of the body's size.
    assert np.median(np.abs(np.min(gaps, axis=0))) < 0.02 * np.ptp(vertices, axis=0).max()

    rig.data.pose_position = "REST"
    vertices = deformed_vertices(rig)
    soles = np.array([[in_world(rig, **point) for point in sole.values()] for sole in report["character"]["soles"]])
    np.testing.assert_allclose(soles[..., 2], vertices[:, 2].min(), atol=0.02 * leg)
    assert (np.diff(soles[..., 1]) < 0).all()  # heel, ball and tip, towards -Y
    # A rounded sole has no one length, so its ends are between those of a thin slice and a thick one.
    thin, thick = (vertices[vertices[:, 2] < vertices[:, 2].min() + height * leg, 1] for height in (0.01, 0.12))
    assert thick.min() - 0.02 * leg < soles[..., 1].min() < thin.min() + 0.02 * leg
    assert thin.max() - 0.02 * leg < soles[..., 1].max() < thick.max() + 0.02 * leg


def test_half_a_mesh_with_a_mirror_modifier_gives_both_halves(walker):
    whole, (body,) = api.inspect(walker)["character"]["capsules"], walker.children
    for group in body.vertex_groups:
        if group.name.startswith("Right"):
            group.remove(range(len(body.data.vertices)))
    body.modifiers.new("Mirror", "MIRROR")
    forget_character(walker)
    radii = [
        [capsule["radius"] for capsule in found if capsule["side"]]
        for found in (whole, api.inspect(walker)["character"]["capsules"])
    ]
    np.testing.assert_allclose(*radii, rtol=0.05)


@pytest.mark.parametrize("name", ["knight.glb", "AnimationLibrary_Godot_Standard.gltf", "horse.glb", "fox.glb"])
def test_the_character_does_not_depend_on_the_action_that_plays(name):
    rig, found = blender.load(f"game/{name}"), []
    actions = [action for action in bpy.data.actions if np.ptp(channelbag_for(rig, action).frame_range())]
    for action in actions[:: len(actions) // 4]:
        channelbag_for(rig, action).assign_to(rig)
        bpy.context.scene.frame_set(playing(rig).frame_range()[1])
        forget_character(rig)
        report = api.inspect(rig)
        found.append((report["roles"], report["character"], pytest.approx(report["leg_length"], rel=1e-5)))
    assert found[0][1]["doubts"] == []
    assert all(other[:2] == found[0][:2] and other[2].expected == found[0][2] for other in found)


def corpus_rigs():
    corpus = json.loads(shared_file("clips/corpus.json").read_text())
    files = {(entry["rig"], entry["file"].split("/")[0]): entry["file"] for entry in corpus["clips"]}
    files |= {("unreal", name): f"characters/{name}.glb" for name in ("bunny", "female", "zombie")}
    return [(corpus["rigs"][rig], file) for (rig, _), file in (files | {("fox", "dog"): "characters/dog.glb"}).items()]


def test_real_rigs_have_their_true_limbs_by_name_and_with_names_scrambled():
    for truth, file in corpus_rigs():
        rig = blender.load(file)
        expected = {}
        for (side, word), (kind, roles) in product(
            zip(("left", "right"), truth["sides"], strict=True), {"leg": LEG, "arm": ARM}.items()
        ):
            # An animal's foot is any of the joints low on its leg, so its knee has to do.
            for role, name in list(zip(roles, truth[kind], strict=False))[1 : 2 if truth.get("four_legs") else 3]:
                bones = (bone for bone in rig.data.bones if bone.name.lower().endswith(name.replace("*", word).lower()))
                expected[f"{side} {role}"] = min(bones, key=lambda bone: len(bone.name))
        for _ in range(2):
            assert_has(api.inspect(rig), {role: bone.name for role, bone in expected.items()})
            rename = bodies.scrambler(rig.data.bones.keys(), 0)
            for bone in list(rig.data.bones):
                bone.name = rename(bone.name)
            forget_character(rig)
