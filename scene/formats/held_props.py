"""Keeps the props that constraints attach to a rig's bones in a format that has no constraints."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene
from mathutils import Matrix

from ...core.io.fcurves import rotation_modes
from ...core.io.fcurves.keys import Keys
from ...core.math import rotations
from ...core.math.arrays import Floats, norm
from ..action.reading import replace_keys
from ..action.slots import HAS_SLOTS, Channelbag, keeping_action_and_pose, new_action, playing
from ..rig.armature import attachments, step_through_frames
from .temporary_settings import temporary_settings


@contextmanager
def props_without_constraints(scene: Scene, rig: Object) -> Iterator[None]:
    """Inside the block, a prop that is always held is its bone's child, and any other is keyed on every frame."""
    with ExitStack() as changes:
        for item in list(scene.objects):
            if not any(constraint for _, constraint in attachments(item, rig)):
                continue
            bone, frames = rig.pose.bones[attachments(item, rig)[-1][0]], range(scene.frame_start, scene.frame_end + 1)
            samples = [
                (item.matrix_world.copy(), rig.matrix_world @ bone.matrix) for _ in step_through_frames(scene, frames)
            ]
            to_world, bone_to_world = np.array(samples).swapaxes(0, 1)
            to_bone = np.linalg.pinv(bone_to_world) @ to_world
            for constraint in item.constraints:
                changes.enter_context(temporary_settings(constraint, enabled=False))
            changes.enter_context(keeping_action_and_pose(item))
            changes.callback(setattr, item, "matrix_parent_inverse", item.matrix_parent_inverse.copy())
            if np.ptp(to_bone, axis=0).max() < 1e-4 * np.abs(to_bone).max():
                changes.enter_context(temporary_settings(item, parent=rig, parent_type="BONE", parent_bone=bone.name))
                item.animation_data.action = None
                # A bone's children hang from its tail.
                item.matrix_basis = Matrix.Translation((0, -bone.bone.length, 0)) @ Matrix(to_bone[0].tolist())
            else:
                changes.enter_context(temporary_settings(item, parent=None))
                changes.enter_context(_keyed(item, playing(rig), frames, to_world))
            item.matrix_parent_inverse.identity()
        yield


@contextmanager
def _keyed(item: Object, beside: Channelbag, frames: range, to_world: Floats) -> Iterator[None]:
    """The keys go into another slot of the rig's action, which makes them part of the same exported animation."""
    action: Any = beside.action
    slot = action.slots.new("OBJECT", item.name) if HAS_SLOTS else None
    if slot:
        action.layers[0].strips[0].channelbag(slot, ensure=True)
    channelbag = Channelbag(action, slot.identifier) if slot else new_action(item, item.name)
    try:
        name, axes = rotation_modes.property_of(item.rotation_mode), to_world[:, :3, :3]
        rotation = rotation_modes.encode(
            rotations.from_matrix(axes), item.rotation_mode, np.array([getattr(item, name)])
        )
        values = {"location": to_world[:, :3, 3], name: rotation, "scale": norm(axes.swapaxes(1, 2))}
        times = np.array(frames)
        keys = {
            (path, axis): Keys.linear(times, column) for path in values for axis, column in enumerate(values[path].T)
        }
        channelbag.assign_to(item)
        replace_keys(item, channelbag, keys)
        yield
    finally:
        if slot:
            action.slots.remove(slot)
        else:
            bpy.data.actions.remove(channelbag.action)
