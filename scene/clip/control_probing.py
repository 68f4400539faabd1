"""Asks Blender what a control rig does: how it plays an action, and what moving each control changes."""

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
from ..action.slots import Track, playing
from ..action.unkeyed_channels import uncover
from ..rig.armature import evaluated_pose, pose_bones, visit

_TURN, _MOVE = np.array([0.04, 0.05, -0.03]), np.array([0.006, -0.005, 0.0062])  # radians, and body sizes


def deforming_joints(rig: Object, skeleton: Skeleton) -> list[int]:
    """IK targets and poles are often left set to deform, though nothing is weighted to them."""
    solvers = [own for bone in pose_bones(rig) for own in bone.constraints if own.type == "IK"]
    aimed_at = {name for own in solvers for name in (own.subtarget, own.pole_subtarget)}
    names = [bone.name for bone in pose_bones(rig) if bone.name not in aimed_at]
    return [skeleton.bone(name) for name in [name for name in names if rig.data.bones[name].use_deform] or names]


def played(context: Context, rig: Object, skeleton: Skeleton, frames: Iterable[int]) -> Floats:
    """(frames, joints, 4, 4)."""
    return np.array([evaluated_pose(rig, skeleton) for _ in visit(context.scene, list(frames))])


@contextmanager
def playing_instead(context: Context, rig: Object, track: Track, covered: Mapping[Address, float]) -> Iterator[None]:
    """The rig plays another action for a while. `covered` are the channels that only the present one keys."""
    before = playing(rig)
    if before == track:
        yield
        return
    track.play_on(rig)
    uncover(rig, dict(covered))
    try:
        yield
    finally:
        before.play_on(rig)
        context.scene.frame_set(context.scene.frame_current, subframe=context.scene.frame_subframe)


def probe(
    context: Context, rig: Object, skeleton: Skeleton, frame: int, ranks: Mapping[int, int]
) -> tuple[Floats, dict[int, Probe]]:
    """The pose on a frame, and what each of some controls does to it."""
    probes = {}
    for _ in visit(context.scene, [frame]):
        pose = evaluated_pose(rig, skeleton)
        step = _MOVE * np.ptp(pose[1:, :3, 3], axis=0).max()

        def nudged(bone: object, name: str, value: Floats) -> Floats:
            before = getattr(bone, name)[:]
            try:
                setattr(bone, name, value.tolist())
                context.view_layer.update()
                return evaluated_pose(rig, skeleton)
            finally:
                setattr(bone, name, before)

        for joint, rank in ranks.items():
            bone, mode, turned = rig.pose.bones[skeleton[joint].name], skeleton[joint].rotation_mode, None
            if not all(bone.lock_rotation):
                now = np.array([getattr(bone, rotation_modes.property_of(mode))])
                turn = rotations.rotate_by(rotation_modes.decode(now, mode), _TURN)
                turned = nudged(bone, rotation_modes.property_of(mode), rotation_modes.encode(turn, mode, now)[0])
            # Both ways, since a straight limb cannot follow its target outwards.
            signs = () if all(bone.lock_location) or bone.bone.use_connect else (1, -1)
            probes[joint] = Probe(
                rank, turned, [nudged(bone, "location", np.array(bone.location) + sign * step) for sign in signs]
            )
    return pose, probes
