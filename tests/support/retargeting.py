"""Measures a retargeted clip against its source, on Blender's own poses and meshes. Lengths are percent of a leg."""

from typing import NamedTuple

import bpy
import numpy as np
from numpy.linalg import norm

from motion_sculpt import api
from motion_sculpt.scene.action.slots import fps_of, playing

from . import blender, measures

SIDES = ("left", "right")
_LIMBS = [
    [f"{side} {part}" for part in parts]
    for parts in (("thigh", "knee", "foot"), ("shoulder", "elbow", "hand"))
    for side in SIDES
]
_FEET = [f"{side} {part}" for side in SIDES for part in ("foot", "toe")]


class Figures(NamedTuple):
    legs: float  # the mean angle between the two bodies' segments, in degrees
    arms: float
    slide: float
    pop: float


def by_role(rig):
    """What the rig plays after any T-pose, as a track of its roles' bones in leg lengths."""
    found = api.inspect(rig)
    roles, (first, last) = found["roles"], found["frame_range"]
    paths = blender.heads(rig, range(first, last + 1), list(roles.values())) / found["leg_length"]
    return measures.Track(dict(zip(roles, paths.swapaxes(0, 1), strict=True)), first, fps_of(bpy.context.scene))


def aligned(source, result):
    """The result without the frame on which the source has a T-pose."""
    count = len(source.heads["hips"])
    assert len(result.heads["hips"]) - count in (0, 1)
    return result._replace(heads={role: path[-count:] for role, path in result.heads.items()})


def compare(source, result):
    """Two tracks from `by_role`. The result may face another way."""
    result = aligned(source, result)

    def segments(track):
        along = np.concatenate([np.diff([track.heads[role] for role in limb], axis=0) for limb in _LIMBS])
        along /= norm(along, axis=-1, keepdims=True)
        across = (track.heads["left thigh"] - track.heads["right thigh"])[:, :2] @ (1, 1j)
        return along[..., :2] @ (1, 1j) * np.exp(-1j * np.angle(across[0])), along[..., 2]

    (old, old_z), (new, new_z) = segments(source), segments(result)
    angles = np.degrees(np.arccos(np.clip((old * new.conj()).real + old_z * new_z, -1, 1)))
    feet = [role for role in _FEET if role in source.heads and role in result.heads]
    slide = (
        measures.added_slide(source, result, feet, 1.0)
        if any(measures.still_spans(source, foot, 1.0) for foot in feet)
        else 0.0
    )
    return Figures(
        angles[:4].mean(), angles[4:].mean(), slide, measures.pop(source, result, ["left knee", "right knee"])
    )


def assert_well_retargeted(source, rig, arms=10):
    figures = compare(source, by_role(rig))
    assert figures.legs < 10 and figures.arms < arms and figures.slide < 0.2 and figures.pop < 1.5, figures


def lowest_skin(rig):
    """(frames,): the height of the deformed mesh's lowest vertex."""
    first, last = playing(rig).frame_range()
    meshes, heights = [item for item in bpy.context.scene.objects if item.find_armature() == rig], []
    for frame in range(first, last + 1):
        bpy.context.scene.frame_set(frame)
        evaluated = [mesh.evaluated_get(bpy.context.evaluated_depsgraph_get()) for mesh in meshes]
        heights.append(min(_heights(mesh).min() for mesh in evaluated))
    return 100 * np.array(heights) / api.inspect(rig)["leg_length"]


def _heights(mesh):
    points = np.empty((len(mesh.data.vertices), 3), np.float32)
    mesh.data.vertices.foreach_get("co", points.ravel())
    return points @ np.array(mesh.matrix_world)[2, :3] + mesh.matrix_world[2][3]


def add_troll():
    bpy.ops.motion_sculpt.add_retarget_demo()
    return bpy.context.object
