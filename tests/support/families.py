"""Rigs built like the common ones, which play a real capture at 30 frames a second."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from motion_sculpt.core.io.fcurves.keys import NO_KEYS, Keys
from motion_sculpt.core.io.fcurves.rotation_modes import encode, property_of
from motion_sculpt.core.math import rotations
from motion_sculpt.scene.action.keyframes import write_keys
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import empty_file

from . import blender

_METRES = 0.05644
_SIDES = ("Left", "Right")
_CHAINS = [
    ("Hips", "LowerBack", "Spine", "Spine1", "Neck1", "Head"),
    *(("Hips", *(side + part for part in ("UpLeg", "Leg", "Foot", "ToeBase"))) for side in _SIDES),
    *(("Spine1", *(side + part for part in ("Shoulder", "Arm", "ForeArm", "Hand"))) for side in _SIDES),
]


class Bone(NamedTuple):
    """`follows` is a bone of the capture, "ground" for the point below the hips, or None for the parent."""

    parent: str | None
    head: np.ndarray
    follows: str | None = None
    slides: bool = False


@cache
def _capture(clip):
    """By bone: its head and tail at rest, and its moves from there (frames, 4, 4), in metres."""
    rig = blender.load(clip)
    first, last = playing(rig).frame_range()
    moves = blender.matrices(rig, range(first + 1, min(last, 330), 4))
    moves = moves @ np.linalg.inv([rig.matrix_world @ bone.bone.matrix_local for bone in rig.pose.bones])
    moves[..., :3, 3] *= _METRES
    ends = np.array([(bone.bone.head_local, bone.bone.tail_local) for bone in rig.pose.bones]) * _METRES
    found = {name: (*ends[index], moves[:, index]) for index, name in enumerate(rig.pose.bones.keys())}
    ground = np.tile(np.eye(4), (len(moves), 1, 1))
    ground[:, :2, 3] = np.linspace(*found["Hips"][2][[0, -1], :2, 3], len(moves))
    return found | {"ground": (None, None, ground)}


def _body(toes=True):
    capture = _capture("16_15")
    bones = {"Hips": Bone(None, capture["Hips"][0], "Hips", slides=True)}
    for chain in _CHAINS:
        for parent, name in pairwise(chain):
            if toes or "Toe" not in name:
                bones[name] = Bone(parent, capture[name][0], name)
    return bones


def _with_ends(bones):
    ends = ("Head", "LeftToeBase", "RightToeBase")
    return bones | {f"{name}_End": Bone(name, _capture("16_15")[name][1]) for name in ends}


def _with_fingers(bones):
    for side, outward in zip(_SIDES, (1, -1), strict=True):
        for finger in range(5):
            parent = f"{side}Hand"
            for joint in range(4):
                head = bones[f"{side}Hand"].head + np.array([outward * (0.08 + 0.03 * joint), 0.02 * (finger - 2), 0])
                bones[parent := f"{side}Finger{finger}{joint}"] = Bone(
                    f"{side}Finger{finger}{joint - 1}" if joint else parent, head
                )
    return bones


def _under(root, bones):
    return {"root": root, **bones, "Hips": bones["Hips"]._replace(parent="root")}


def _unreal():
    bones = _under(Bone(None, np.array([0, 0, -0.95]), "ground", slides=True), _with_fingers(_body()))
    for side in _SIDES:
        for upper, lower in (("UpLeg", "Leg"), ("Leg", "Foot"), ("Arm", "ForeArm"), ("ForeArm", "Hand")):
            bones[f"{side}{upper}_twist_01"] = Bone(
                side + upper, (bones[side + upper].head + bones[side + lower].head) / 2
            )
    for name, parent, leader in (
        ("ik_foot_root", "root", None),
        ("ik_foot_l", "ik_foot_root", "LeftFoot"),
        ("ik_foot_r", "ik_foot_root", "RightFoot"),
        ("ik_hand_root", "root", None),
        ("ik_hand_gun", "ik_hand_root", "RightHand"),
        ("ik_hand_l", "ik_hand_gun", "LeftHand"),
        ("ik_hand_r", "ik_hand_gun", "RightHand"),
    ):
        bones[name] = Bone(parent, bones[leader or "root"].head, leader, slides=bool(leader))
    return bones


def _film():
    bones, random = _with_fingers(_with_ends(_body())), np.random.default_rng(0)
    for number in range(200 - len(bones)):
        parent = f"Face{number - 1}" if number % 3 else "Head"
        bones[f"Face{number}"] = Bone(parent, bones[parent].head + random.normal(0, 0.03, 3))
    return bones


def _smpl_name(name, _index):
    for old, new in (("Left", "L_"), ("Right", "R_"), ("UpLeg", "Hip"), ("Leg", "Knee"), ("Foot", "Ankle")):
        name = name.replace(old, new)
    return "m_avg_" + name.replace("ToeBase", "Foot").replace("Hips", "Pelvis")


_ODD = ('"{}"', "{}\\", "骨{}", "кость {}'", 'a"].b["{}', "{}.%s{{0}}", "عظم{}")
_FBX = Matrix.Rotation(np.pi / 2, 4, "X") @ Matrix.Scale(0.01, 4)
FAMILIES = {
    "mixamo": (
        lambda: _with_fingers(_with_ends(_body())),
        {"to_world": _FBX, "name": lambda name, _: f"mixamorig7:{name}"},
    ),
    "unreal": (_unreal, {"to_world": Matrix.Scale(0.01, 4), "along": (1, 0, 0)}),
    "smpl": (_body, {"along": (0, 0, 1), "name": _smpl_name, "mode": "AXIS_ANGLE"}),
    "dummy root": (lambda: _under(Bone(None, np.array([0, 0, -0.95])), _body()), {"mode": "ZXY"}),
    "no toes": (lambda: _body(toes=False), {}),
    "nameless": (_body, {"name": lambda _, index: f"Bone.{index * 7 % 23:03}"}),
    "odd names": (_body, {"name": lambda _, index: _ODD[index % len(_ODD)].format(index)}),
    "200 bones": (_film, {}),
}


def build(family):
    """The rig, and its names for the capture's bones. It plays a slow walk, and has the action "Fast" too."""
    make, settings = FAMILIES[family]
    bones, clips = make(), {"Fast": _capture("16_21"), "Slow": _capture("16_15")}
    empty_file()
    bpy.context.scene.render.fps = 30
    names = {name: settings.get("name", lambda name, _: name)(name, index) for index, name in enumerate(bones)}
    rig = _armature(bones, names, settings.get("to_world", Matrix.Identity(4)), settings.get("along"))
    for action, capture in clips.items():
        _key(rig, bones, names, capture, settings.get("mode", "QUATERNION"))
        playing(rig).action.name, playing(rig).action.use_fake_user = action, True
    return rig, names


def _armature(bones, names, to_world, along):
    """Game engines' bones all point `along` one axis, and not at their children."""
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    rig.matrix_world, bpy.context.view_layer.objects.active = to_world, rig
    bpy.ops.object.mode_set(mode="EDIT")
    for name, bone in bones.items():
        tails = [
            child.head
            for child in bones.values()
            if child.parent == name and np.abs(child.head - bone.head).max() > 0.01
        ]
        tail = tails[0] if tails else _capture("16_15").get(name, (None, bone.head + 0.02))[1]
        tail = bone.head + 0.1 * np.array(along) if along else tail
        added = rig.data.edit_bones.new(names[name])
        added.head, added.tail = ((np.linalg.inv(to_world) @ (*end, 1))[:3] for end in (bone.head, tail))
        added.parent = bone.parent and rig.data.edit_bones[names[bone.parent]]
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _key(rig, bones, names, capture, mode):
    rig.animation_data_clear()
    rig.keyframe_insert("location", index=0)  # makes the action and its slot
    channelbag, frames = playing(rig), 1.0 + np.arange(len(capture["Hips"][2]))
    channelbag.remove_fcurve(next(iter(channelbag)))
    moves = {None: np.eye(4)}
    for name, bone in bones.items():
        posed = rig.pose.bones[names[name]]
        moves[name], posed.rotation_mode = capture[bone.follows][2] if bone.follows else moves[bone.parent], mode
        if not bone.follows:
            continue
        rest = np.array(rig.matrix_world @ posed.bone.matrix_local)
        local = np.linalg.inv(moves[bone.parent] @ rest) @ moves[name] @ rest
        turns = rotations.from_matrix(local[:, :3, :3])
        near = np.tile(getattr(posed, property_of(mode)), (len(frames), 1))
        keyed = {property_of(mode): encode(turns, mode, near)} | ({"location": local[:, :3, 3]} if bone.slides else {})
        for path, values in keyed.items():
            for axis, column in enumerate(values.T):
                fcurve = channelbag.new_fcurve(posed.path_from_id(path), axis, posed.name)
                write_keys(fcurve, Keys.linear(frames, column), NO_KEYS)
