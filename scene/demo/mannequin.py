"""Builds the demo characters in a scene: the mannequin with its walk, and the troll."""

from typing import Any

import bmesh
import numpy as np
from bpy.types import Context, Object
from mathutils import Vector

from ...core.demo import troll
from ...core.demo.mannequin import BONES, SHAPES, Shape
from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.math import rotations
from ..action.keyframes import write_keys
from ..action.slots import fps_of, playing
from .objects import add_armature, add_skin, is_animated

_WOOD_COLOUR = (0.8, 0.58, 0.36, 1.0)
_MOSS_COLOUR = (0.36, 0.52, 0.3, 1.0)
_TROLL_OFFSET = 1.5  # metres


def add_demo_character(context: Context) -> Object:
    """Add the mannequin as the active object, walking from the scene's first frame."""
    sets_range, rig = not is_animated(context.scene), add_armature(context, "Mannequin", BONES)
    add_skin(context, rig, _WOOD_COLOUR, lambda mesh: ((shape.bone, _add_capsule(mesh, shape)) for shape in SHAPES))
    last = _add_walk(context, rig)
    if sets_range:
        context.scene.frame_end = last
    context.scene.frame_set((context.scene.frame_start + last) // 2)
    return rig


def add_demo_troll(context: Context) -> Object:
    """Add the troll as the active object, beside the mannequin's path. It has no action."""
    rig = add_armature(context, "Troll", troll.BONES)
    add_skin(
        context, rig, _MOSS_COLOUR, lambda mesh: ((shape.bone, _add_capsule(mesh, shape)) for shape in troll.SHAPES)
    )
    rig.location.x = _TROLL_OFFSET
    context.view_layer.update()
    return rig


def _add_capsule(mesh: bmesh.types.BMesh, shape: Shape) -> list[Any]:
    """A sphere with no ring on its equator, whose halves are moved to the capsule's two ends."""
    vertices: list[Any] = bmesh.ops.create_uvsphere(mesh, u_segments=20, v_segments=13, radius=1)["verts"]
    start, end = Vector(shape.start), Vector(shape.end)
    rotation = (end - start).to_track_quat("Z", "Y")
    for vertex in vertices:
        centre, radius = (end, shape.radii[1]) if vertex.co.z > 0 else (start, shape.radii[0])
        vertex.co = centre + (rotation @ vertex.co) * Vector(shape.scale) * radius
    return vertices


def _add_walk(context: Context, rig: Object) -> int:
    """Key the demo walk on the rig. Returns its last frame."""
    from ...core.demo.walk import make_walk

    scene = context.scene
    walk = make_walk(fps_of(scene))
    frames = scene.frame_start + np.arange(len(walk.travel), dtype=float)
    # Keying is the one way to get an action with a slot and curves in every version of Blender.
    rig.pose.bones["Hips"].keyframe_insert("location", frame=frames[0], group="Hips")
    for bone in rig.pose.bones:
        bone.keyframe_insert("rotation_quaternion", frame=frames[0], group=bone.name)
    channelbag = playing(rig)
    channelbag.action.name = "Walk"

    hips = rig.pose.bones["Hips"]
    values = {hips.path_from_id("location"): walk.travel @ np.array(hips.bone.matrix_local)[:3, :3]}
    for bone in rig.pose.bones:
        quaternions = rotations.continuous_signs(walk.quaternions[bone.name], rotations.IDENTITY)
        quaternions[:, 1:] = quaternions[:, 1:] @ np.array(bone.bone.matrix_local)[:3, :3]
        values[bone.path_from_id("rotation_quaternion")] = quaternions
    for fcurve in channelbag:
        write_keys(fcurve, Keys.linear(frames, values[fcurve.data_path][:, fcurve.array_index]), NO_KEYS)
        fcurve.update()
    return int(frames[-1])
