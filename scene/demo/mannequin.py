"""Builds the demo mannequin in a scene: an armature, a skinned mesh and a walk."""

from typing import Any

import bmesh
import numpy as np
from bpy.types import Context, Object
from mathutils import Vector

from ...core.demo.mannequin import BONES, SHAPES, Capsule
from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.math import rotations
from ..action.keyframes import write_keys
from ..action.slots import playing, rate_of
from .objects import add_armature, add_skin, is_animated

_WOOD = (0.8, 0.58, 0.36, 1.0)


def add_demo_character(context: Context) -> Object:
    """It walks from the scene's first frame, and becomes the active object."""
    alone, rig = not is_animated(context.scene), add_armature(context, "Mannequin", BONES)
    add_skin(context, rig, _WOOD, lambda mesh: ((shape.bone, _add_capsule(mesh, shape)) for shape in SHAPES))
    last = _add_walk(context, rig)
    if alone:
        context.scene.frame_end = last
    context.scene.frame_set((context.scene.frame_start + last) // 2)
    return rig


def _add_capsule(mesh: bmesh.types.BMesh, shape: Capsule) -> list[Any]:
    """A sphere with no ring on its equator, whose halves are pulled apart."""
    vertices: list[Any] = bmesh.ops.create_uvsphere(mesh, u_segments=20, v_segments=13, radius=1)["verts"]
    start, end = Vector(shape.start), Vector(shape.end)
    turn = (end - start).to_track_quat("Z", "Y")
    for vertex in vertices:
        centre, radius = (end, shape.radii[1]) if vertex.co.z > 0 else (start, shape.radii[0])
        vertex.co = centre + (turn @ vertex.co) * Vector(shape.scale) * radius
    return vertices


def _add_walk(context: Context, rig: Object) -> int:
    """Returns the walk's last frame."""
    from ...core.demo.walk import make_walk

    scene = context.scene
    walk = make_walk(rate_of(scene))
    frames = scene.frame_start + np.arange(len(walk.travel), dtype=float)
    # Keying is the one way to get an action with a slot and curves in every version of Blender.
    rig.pose.bones["Hips"].keyframe_insert("location", frame=frames[0], group="Hips")
    for bone in rig.pose.bones:
        bone.keyframe_insert("rotation_quaternion", frame=frames[0], group=bone.name)
    track = playing(rig)
    track.action.name = "Walk"

    values = {
        rig.pose.bones["Hips"].path_from_id("location"): walk.travel
        @ np.array(rig.data.bones["Hips"].matrix_local)[:3, :3]
    }
    for bone in rig.pose.bones:
        turns = rotations.continuous_signs(walk.turns[bone.name], rotations.IDENTITY)
        turns[:, 1:] = turns[:, 1:] @ np.array(bone.bone.matrix_local)[:3, :3]
        values[bone.path_from_id("rotation_quaternion")] = turns
    for fcurve in track:
        write_keys(fcurve, Keys.through(frames, values[fcurve.data_path][:, fcurve.array_index]), NO_KEYS)
        fcurve.update()
    return int(frames[-1])
