"""Checks that Blender poses a rig as its F-curves alone would, which every edit relies on."""

from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.errors import SculptError, listed
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT
from ...core.math.arrays import norm
from ...core.model.motion import Motion
from . import armature

_TOLERANCE = 1e-3  # leg lengths
_CAUSE = "constraints, drivers or NLA strips"


def needs_controls(context: Context, rig: Object, motion: Motion) -> bool:
    """Whether something other than the action moves the body. The rig must be playing it."""
    astray = _astray_anywhere(context, rig, motion, [])
    if OBJECT in astray:
        raise SculptError(
            f'{_CAUSE.capitalize()} move the object "{rig.name}" itself. Turn them off, or bake them with '
            "Object > Animation > Bake Action. For a Follow Path constraint, press Follow Curve."
        )
    body = motion.skeleton.with_ancestors(limb.joints[-1] for limb in motion.anatomy.limbs)
    # A pose that was baked agrees with its constraints only until it is edited.
    bones = (rig.pose.bones[motion.skeleton[joint].name] for joint in body[1:])
    ruled = any(_rules(constraint) for bone in bones for constraint in bone.constraints)
    return ruled or bool(astray.intersection(body)) or len(astray) > len(motion.skeleton) / 3


def require_evaluated(context: Context, rig: Object) -> None:
    if not _is_evaluated(context, rig):
        raise SculptError(
            f'"{rig.name}" is a control rig that Blender is not posing. Put it in the scene, in Pose Position, '
            "and enable it in viewports."
        )


def _rules(constraint: Any) -> bool:
    working = constraint.enabled and constraint.influence > 0 and getattr(constraint, "target", None) is not None
    return bool(working and not constraint.type.startswith("LIMIT"))


def _is_evaluated(context: Context, rig: Object) -> bool:
    at_rest = rig.type == "ARMATURE" and rig.data.pose_position == "REST"
    return not at_rest and rig.evaluated_get(context.evaluated_depsgraph_get()).is_evaluated


def disagreement(context: Context, rig: Object, motion: Motion, frames: list[int]) -> list[str]:
    """A note, if at these frames or a few others Blender's pose is not the one that was computed."""
    animation = rig.animation_data
    strips = any(not track.mute for track in animation.nla_tracks) or animation.action_influence < 1
    if not (
        strips or animation.drivers or rig.constraints or any(bone.constraints for bone in armature.pose_bones(rig))
    ):
        return []
    astray = _astray_anywhere(context, rig, motion, frames)
    return [f"Edits cannot account for the {_CAUSE} that move {_names(motion, astray)}."] if astray else []


def _astray_anywhere(context: Context, rig: Object, motion: Motion, frames: list[int]) -> set[int]:
    spread = np.linspace(motion.first_frame, motion.last_frame, 4).astype(int).tolist()
    inside = sorted({frame for frame in (*spread, *frames) if motion.first_frame <= frame <= motion.last_frame})
    return {joint for frame in armature.visit(context.scene, inside) for joint in _astray(context, rig, motion, frame)}


def _astray(context: Context, rig: Object, motion: Motion, frame: int) -> set[int]:
    if not _is_evaluated(context, rig):
        return set()
    ours = forward_kinematics(motion.skeleton, motion.channels.take(np.array([motion.row(frame)]))).heads[0]
    apart = norm(armature.evaluated_bones(rig, motion.skeleton)[:, :3, 3] - ours)
    # Far from the origin, Blender's 32 bits are themselves that coarse.
    return set(np.flatnonzero(apart > _TOLERANCE * motion.anatomy.leg_length + 1e-5 * norm(ours)).tolist())


def _names(motion: Motion, joints: set[int]) -> str:
    return listed(motion.skeleton[joint].name for joint in sorted(joints))
