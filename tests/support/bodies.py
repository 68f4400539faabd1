"""Armatures of several builds, made from tables of joints. They face -Y, with their left at +X."""

import bpy
import numpy as np
from mathutils import Quaternion

from motion_sculpt.scene.demo.objects import add_armature

HUMAN_PARTS = (
    "hips",
    "spine",
    "chest",
    "neck",
    "head",
    "thigh",
    "shin",
    "foot",
    "toe",
    "collar",
    "upper",
    "fore",
    "hand",
)


def _chain(parent, **joints):
    """Each joint as (parent, head). A name that ends in "_" stands for a left and a right bone."""
    bones = {}
    for name, head in joints.items():
        bones[name], parent = (parent, head), name
    return bones


def _both_sides(bones):
    result = {}
    for name, (parent, (x, y, z)) in bones.items():
        for side, sign in (("L", 1), ("R", -1)) if name.endswith("_") else (("", 1),):
            result[name + side] = (parent and parent + side * parent.endswith("_"), np.array([sign * x, y, z], float))
    return result


def human(leg=0.85, trunk=0.5, arm=0.55, shoulder=0.18, fingers=True):
    hip, top = 0.1 * leg + leg, 1.1 * leg + trunk
    bones = _chain(None, hips=(0, 0, hip + 0.04), spine=(0, 0, hip + 0.3 * trunk), chest=(0, 0, hip + 0.6 * trunk))
    bones |= _chain("chest", neck=(0, 0, top + 0.03), head=(0, -0.01, top + 0.12))
    bones |= _chain(
        "hips",
        thigh_=(0.1, 0, hip),
        shin_=(0.1, 0, hip - 0.5 * leg),
        foot_=(0.1, 0, 0.1 * leg),
        toe_=(0.1, -0.13, 0.02),
    )
    wrist = shoulder + arm
    bones |= _chain(
        "chest",
        collar_=(0.02, 0, top - 0.02),
        upper_=(shoulder, 0, top),
        fore_=(wrist - 0.47 * arm, 0, top),
        hand_=(wrist, 0, top),
    )
    for finger, (y, reach) in {"thumb": (-0.04, 0.02), "index": (-0.02, 0.08), "pinky": (0.03, 0.07)}.items():
        joints = {f"{finger}{n}_": (wrist + reach + 0.03 * n, y, top) for n in range(3 * fingers)}
        bones |= _chain("hand_", **joints)
    return _both_sides(bones)


def ape():
    """A human whose arms hang to the floor."""
    arms = _chain("upper_", fore_=(0.3, 0.05, 0.7), hand_=(0.33, -0.05, 0.16), knuckle_=(0.33, -0.07, 0.04))
    return human(leg=0.6, trunk=0.6, fingers=False) | _both_sides(arms)


def hair(strands):
    """For `human`, as are `cape` and `spear`."""
    bones = {}
    for strand, angle in enumerate(np.linspace(0, 2 * np.pi, strands, endpoint=False)):
        x, y = 0.1 * np.cos(angle), 0.1 * np.sin(angle)
        bones |= _chain("head", **{f"strand{strand}.{n}": (x, y, 1.7 - 0.1 * n) for n in range(3)})
    return _both_sides(bones)


def cape():
    joints = {f"cape{n}_": (0.18 + 0.03 * n, 0.12 + 0.05 * n, 1.4 - 0.27 * n) for n in range(5)}
    return _both_sides(_chain("chest", **joints))


def spear():
    return _both_sides(_chain("hand_R", grip=(-0.8, 0, 1.43), point=(-0.8, -1.6, 1.43)))


def quadruped():
    bones = _chain(
        None, hips=(0, 0.5, 0.8), spine=(0, 0.1, 0.8), chest=(0, -0.3, 0.8), neck=(0, -0.5, 0.9), head=(0, -0.7, 1.1)
    )
    bones |= _chain("head", ear0_=(0.06, -0.7, 1.2), ear1_=(0.08, -0.7, 1.3), ear2_=(0.1, -0.7, 1.4))
    # The tail hangs to the floor, and is as long as a leg.
    bones |= _chain("hips", tail0=(0, 0.6, 0.8), tail1=(0, 0.75, 0.5), tail2=(0, 0.85, 0.2), tail3=(0, 0.9, 0.03))
    bones |= _chain(
        "hips",
        thigh_=(0.12, 0.5, 0.75),
        shin_=(0.12, 0.38, 0.48),
        hock_=(0.12, 0.58, 0.26),
        foot_=(0.12, 0.54, 0.05),
        toe_=(0.12, 0.46, 0.02),
    )
    bones |= _chain(
        "chest",
        blade_=(0.06, -0.25, 0.9),
        upper_=(0.12, -0.36, 0.68),
        fore_=(0.12, -0.28, 0.38),
        hand_=(0.12, -0.31, 0.06),
        paw_=(0.12, -0.39, 0.02),
    )
    return _both_sides(bones)


def bird():
    bones = _chain(None, hips=(0, 0.1, 0.6), chest=(0, -0.1, 0.66), neck=(0, -0.2, 0.75), head=(0, -0.24, 0.98))
    bones |= _chain("hips", tail0=(0, 0.2, 0.6), tail1=(0, 0.4, 0.62))
    bones |= _chain(
        "hips",
        thigh_=(0.07, 0.08, 0.58),
        shin_=(0.08, -0.04, 0.44),
        hock_=(0.08, 0.08, 0.25),
        foot_=(0.08, 0.03, 0.03),
        toe_=(0.08, -0.05, 0.01),
    )
    bones |= _chain("chest", wing0_=(0.07, -0.1, 0.7), wing1_=(0.3, -0.03, 0.7), wing2_=(0.55, -0.1, 0.7))
    return _both_sides(bones)


def spider(pairs=4):
    bones = _chain(None, body=(0, 0, 0.3), head=(0, -0.3, 0.36))
    for pair, angle in enumerate(np.linspace(0.9, -0.9, pairs)):
        x, y = np.cos(angle), np.sin(angle)
        places = {"thigh": (0.12, 0.3), "shin": (0.45, 0.5), "foot": (0.75, 0.02)}
        bones |= _chain("body", **{f"{name}{pair}_": (out * x, out * y, z) for name, (out, z) in places.items()})
    return _both_sides(bones)


def snake():
    joints = {f"spine{n}": (0, -0.2 * n, 0.05) for n in range(6)}
    return _both_sides(_chain(None, **joints, head=(0, -1.2, 0.1)))


def build(bones, rename=lambda name: name, size=1.0, yaw=0.0):
    """The armature, as the active object. Each bone points at its first child."""
    placed, rotation = {}, Quaternion((0, 0, 1), yaw).to_matrix()
    for name, (parent, head) in bones.items():
        children = [child for above, child in bones.values() if above == name]
        tail = children[0] if children else head + 0.4 * (head - bones[parent][1])
        ends = (tuple(size * np.array(rotation) @ end) for end in (head, tail))
        placed[rename(name)] = (parent and rename(parent), *ends)
    rig = add_armature(bpy.context, "Body", placed)
    bpy.context.view_layer.update()
    return rig


def scrambler(names, seed):
    """A function that gives each of `names` a meaningless one."""
    numbers = np.random.default_rng(seed).permutation(len(names))
    return {name: f"Bone.{number:03}" for name, number in zip(names, numbers, strict=True)}.__getitem__


def key_turn(rig, bone, axis, degrees, frame):
    """Key a rotation about an axis of the armature's space."""
    posed = rig.pose.bones[bone]
    local_axis = np.array(posed.bone.matrix_local)[:3, :3].T @ axis
    posed.rotation_quaternion = Quaternion(local_axis, np.radians(degrees))
    posed.keyframe_insert("rotation_quaternion", frame=frame)
