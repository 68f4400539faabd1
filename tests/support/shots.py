"""Shots as animators build them: cycles, NLA strips, and things that carry a rig."""

import bpy
import numpy as np
from mathutils import Quaternion

from motion_sculpt import api
from motion_sculpt.scene.action.slots import playing, playing_or_none

from . import blender, measures

STRIDE = 1.24  # metres that the demo walk covers in its cycle of 33 frames


def as_cycle(rig, *, in_place=True, repeating=False):
    """Cuts the demo walk to frames 1 to 34."""
    blender.sculpt(rig, {"type": "loop", "range": [1, 34]}, *[{"type": "root_motion", "mode": "remove"}] * in_place)
    api.bake(rig)
    for fcurve in playing(rig) if repeating else ():
        fcurve.modifiers.new("CYCLES")
        fcurve.update()
    return rig


def add_root_bone(rig):
    bpy.ops.object.mode_set(mode="EDIT")
    root = rig.data.edit_bones.new("Root")
    root.tail, root.use_deform, rig.data.edit_bones["Hips"].parent = (0, 0.3, 0), False, root
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def add_empty(name, location=(0, 0, 0)):
    bpy.context.scene.collection.objects.link(item := bpy.data.objects.new(name, None))
    item.location = location
    return item


def key(owner, name, values, interpolation="LINEAR"):
    """`values` is by frame."""
    for frame, value in values.items():
        setattr(owner, name, value)
        owner.keyframe_insert(name, frame=frame)
    path = name if owner == owner.id_data else owner.path_from_id(name)
    for fcurve in (fcurve for fcurve in playing_or_none(owner.id_data) if fcurve.data_path == path):
        for point in fcurve.keyframe_points:
            point.interpolation = interpolation


def push_down(rig, start=1):
    animation, channelbag = rig.animation_data, playing_or_none(rig)
    strip = animation.nla_tracks.new().strips.new(channelbag.action.name, start, channelbag.action)
    channelbag.put_in(strip)
    animation.action = None
    return strip


def add_lean(rig):
    """A Combine layer in the active action, which leans the trunk around frame 60."""
    rig.animation_data.action_blend_type = "COMBINE"
    spine = rig.pose.bones["Spine"]
    for frame, angle in ((1, 0), (60, 0.35), (133, 0)):
        bpy.context.scene.frame_set(frame)
        spine.rotation_quaternion @= Quaternion((1, 0, 0), angle)
        spine.keyframe_insert("rotation_quaternion", frame=frame)
    return rig.animation_data.action


def nla_layout(rig):
    animation = rig.animation_data
    tracks = [
        (track.name, track.mute, track.is_solo, [(s.action.name, s.frame_start, s.frame_end) for s in track.strips])
        for track in animation.nla_tracks
    ]
    return tracks, animation.action, animation.action_blend_type, animation.use_tweak_mode, animation.use_nla


def places(item, frames):
    """(frames, 4, 4): an object's world transform."""
    return np.array([(bpy.context.scene.frame_set(frame), np.array(item.matrix_world))[1] for frame in frames])


def skate(rig, frames, ground=None):
    """In the world, or on the object `ground`."""
    feet = blender.matrices(rig, frames, blender.FEET)
    feet = feet if ground is None else np.linalg.inv(places(ground, frames))[:, None] @ feet
    heads = dict(zip(blender.FEET, feet[..., :3, 3].swapaxes(0, 1), strict=True))
    return measures.skate(measures.Track(heads, frames[0], 30), blender.FEET)
