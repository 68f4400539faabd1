"""Evaluates a control rig in Blender: its poses over an action, and each control's effect by finite differences."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from bpy.types import Context, Object

from ...core.io.fcurves import rotation_modes
from ...core.kinematics.skeleton import Skeleton
from ...core.math import rotations
from ...core.math.arrays import Floats
from ...core.retarget.control_roles import Probe
from ..action.reading import Address
from ..action.slots import Channelbag, playing
from ..action.unkeyed_channels import restore_values
from ..rig.armature import evaluated_pose, step_through_frames
from .tuning import TUNING


def evaluated_poses(context: Context, rig: Object, skeleton: Skeleton, frames: Iterable[int]) -> Floats:
    """Bone-to-armature matrices (frames, joints, 4, 4), as Blender evaluates them."""
    return np.array([evaluated_pose(rig, skeleton) for _ in step_through_frames(context.scene, list(frames))])


@contextmanager
def temporary_action(
    context: Context, rig: Object, channelbag: Channelbag, saved_values: dict[Address, float]
) -> Iterator[None]:
    """Play `channelbag` inside the block. `saved_values` restore the channels that only the present action keys."""
    before = playing(rig)
    if before == channelbag:
        yield
        return
    channelbag.assign_to(rig)
    restore_values(rig, saved_values)
    try:
        yield
    finally:
        before.assign_to(rig)
        context.scene.frame_set(context.scene.frame_current, subframe=context.scene.frame_subframe)


def probe_controls(
    context: Context, rig: Object, skeleton: Skeleton, frame: int, ranks: Mapping[int, int]
) -> tuple[Floats, dict[int, Probe]]:
    """The pose on `frame`, and the poses that result from a small rotation and translation of each ranked control."""

    def pose_with(bone: object, name: str, value: Floats) -> Floats:
        before = getattr(bone, name)[:]
        try:
            setattr(bone, name, value.tolist())
            context.view_layer.update()
            return evaluated_pose(rig, skeleton)
        finally:
            setattr(bone, name, before)

    probes = {}
    for _ in step_through_frames(context.scene, [frame]):
        pose = evaluated_pose(rig, skeleton)
        step = np.array(TUNING.probe_translation) * np.ptp(pose[1:, :3, 3], axis=0).max()
        for joint, rank in ranks.items():
            bone, mode, rotated = rig.pose.bones[skeleton[joint].name], skeleton[joint].rotation_mode, None
            if not all(bone.lock_rotation):
                values = np.array([getattr(bone, name := rotation_modes.property_of(mode))])
                rotation = rotations.rotate_by(rotation_modes.decode(values, mode), np.array(TUNING.probe_rotation))
                rotated = pose_with(bone, name, rotation_modes.encode(rotation, mode, values)[0])
            # Both ways, since a straight limb cannot follow its target outwards.
            signs = () if all(bone.lock_location) or bone.bone.use_connect else (1, -1)
            translated = [pose_with(bone, "location", np.array(bone.location) + sign * step) for sign in signs]
            probes[joint] = Probe(rank, rotated, translated)
    return pose, probes
