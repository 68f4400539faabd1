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
from ..action.reading import is_muted
from ..action.slots import Channelbag, edited_strip, playing, playing_or_none, without_nla
from ..action.unkeyed_channels import restore_values
from ..rig.armature import Address, bone_in, default_value, evaluated_pose, step_through_frames
from .tuning import TUNING


def evaluated_poses(context: Context, rig: Object, skeleton: Skeleton, frames: Iterable[int]) -> Floats:
    """Bone-to-armature matrices (frames, joints, 4, 4), as Blender evaluates them."""
    return np.array([evaluated_pose(rig, skeleton) for _ in step_through_frames(context.scene, list(frames))])


@contextmanager
def temporary_action(
    context: Context, rig: Object, channelbag: Channelbag, saved_values: dict[Address, float]
) -> Iterator[None]:
    """Play `channelbag` alone inside the block. `saved_values` restore the channels that only the result keys."""
    if edited_strip(rig) is None and playing_or_none(rig) == channelbag:
        yield
        return
    try:
        with without_nla(rig):
            channelbag.assign_to(rig)
            restore_values(rig, saved_values)
            yield
    finally:
        context.scene.frame_set(context.scene.frame_current, subframe=context.scene.frame_subframe)


def switch_values(rig: Object, frames: range) -> Floats:
    """(frames, switches): the keyed values that change how the controls act, such as an IK/FK switch.

    Those are the influences of the bones' constraints, and the properties that drive any setting of them.
    """
    driven = (fcurve.driver for fcurve in rig.animation_data.drivers if ".constraints[" in fcurve.data_path)
    targets = (target for driver in driven for variable in driver.variables for target in variable.targets)
    inputs = {target.data_path for target in targets if target.id == rig}
    switches = [
        fcurve
        for fcurve in playing(rig)
        if (fcurve.data_path in inputs and default_value((fcurve.data_path, 0)) is None)
        or (bone_in(fcurve.data_path) and fcurve.data_path.endswith("].influence"))
    ]
    return np.array([[fcurve.evaluate(frame) for fcurve in switches if not is_muted(fcurve)] for frame in frames])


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
        steps = np.array(TUNING.probe_translations) * np.ptp(pose[1:, :3, 3], axis=0).max()
        for joint, rank in ranks.items():
            bone, mode, rotated = rig.pose.bones[skeleton[joint].name], skeleton[joint].rotation_mode, None
            if not all(bone.lock_rotation):
                values = np.array([getattr(bone, name := rotation_modes.property_of(mode))])
                rotation = rotations.rotate_by(rotation_modes.decode(values, mode), np.array(TUNING.probe_rotation))
                rotated = pose_with(bone, name, rotation_modes.encode(rotation, mode, values)[0])
            is_fixed = all(bone.lock_location) or bone.bone.use_connect
            translated = [] if is_fixed else [pose_with(bone, "location", bone.location[:] + step) for step in steps]
            probes[joint] = Probe(rank, rotated, translated)
    return pose, probes
