"""The pose that the user has made and not keyed, which Blender drops whenever it evaluates the animation again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from bpy.types import Context, Object

from .armature import TRANSFORM_PROPERTIES, pose_bones

PoseValues: TypeAlias = dict[tuple[str, str], tuple[float, ...]]
"""By the names of a bone and one of its properties."""


def take_unkeyed_pose(context: Context, rig: Object) -> PoseValues:
    """Put the rig in its animated pose, and return the values that this has replaced."""
    context.view_layer.update()
    posed = _values(rig)
    context.scene.frame_set(context.scene.frame_current, subframe=context.scene.frame_subframe)
    return {key: posed[key] for key, animated in _values(rig).items() if animated != posed[key]}


def set_pose(context: Context, rig: Object, values: PoseValues) -> None:
    if values:
        context.view_layer.update()  # or keys that were just written would play over the pose
        for (bone, name), value in values.items():
            setattr(rig.pose.bones[bone], name, value)
        context.view_layer.update()


@contextmanager
def keeping_unkeyed_pose(context: Context, rig: Object) -> Iterator[None]:
    values = take_unkeyed_pose(context, rig)
    try:
        yield
    finally:
        set_pose(context, rig, values)


def _values(rig: Object) -> PoseValues:
    return {(bone.name, name): getattr(bone, name)[:] for bone in pose_bones(rig) for name in TRANSFORM_PROPERTIES}
