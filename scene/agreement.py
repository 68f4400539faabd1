"""Checks that Blender poses a rig as its F-curves alone would, which every edit relies on."""

import numpy as np
from bpy.types import Context, Object

from ..core.arrays import norm
from ..core.errors import SculptError, listed
from ..core.kinematics import forward_kinematics
from ..core.motion import Motion
from . import rigs

_TOLERANCE = 1e-3  # leg lengths
_CAUSE = "constraints, drivers or NLA strips"


def require_agreement(context: Context, rig: Object, motion: Motion) -> None:
    """Refuse a rig whose body is moved by something other than the action. It must be playing."""
    astray = _astray_anywhere(context, rig, motion, [])
    body = motion.skeleton.with_ancestors(limb.joints[-1] for limb in motion.anatomy.limbs)
    if astray.intersection(body) or len(astray) > len(motion.skeleton) / 3:
        raise SculptError(
            f'On "{rig.name}", {_CAUSE} move {_names(motion, astray)}. Motion Sculpt edits rigs that their '
            "keys alone move. On a copy, use Pose > Animation > Bake Action with Visual Keying and Clear Constraints."
        )


def disagreement(context: Context, rig: Object, motion: Motion, frames: list[int]) -> list[str]:
    """A note, if at these frames or a few others Blender's pose is not the one that was computed."""
    animation = rig.animation_data
    strips = any(not track.mute for track in animation.nla_tracks) or animation.action_influence < 1
    if not (strips or animation.drivers or rig.constraints or any(bone.constraints for bone in rig.pose.bones)):
        return []
    astray = _astray_anywhere(context, rig, motion, frames)
    return [f"Edits cannot account for the {_CAUSE} that move {_names(motion, astray)}."] if astray else []


def _astray_anywhere(context: Context, rig: Object, motion: Motion, frames: list[int]) -> set[int]:
    spread = np.linspace(motion.first_frame, motion.last_frame, 4).astype(int).tolist()
    inside = sorted({frame for frame in (*spread, *frames) if motion.first_frame <= frame <= motion.last_frame})
    return {joint for frame in rigs.visit(context.scene, inside) for joint in _astray(context, rig, motion, frame)}


def _astray(context: Context, rig: Object, motion: Motion, frame: int) -> set[int]:
    if rig.data.pose_position == "REST" or not rig.evaluated_get(context.evaluated_depsgraph_get()).is_evaluated:
        return set()
    ours = forward_kinematics(motion.skeleton, motion.channels.take(np.array([motion.row(frame)]))).heads[0]
    apart = norm(rigs.evaluated_bones(rig, motion.skeleton)[:, :3, 3] - ours)
    # Far from the origin, Blender's 32 bits are themselves that coarse.
    return set(np.flatnonzero(apart > _TOLERANCE * motion.anatomy.leg_length + 1e-5 * norm(ours)).tolist())


def _names(motion: Motion, joints: set[int]) -> str:
    return listed(motion.skeleton[joint].name for joint in sorted(joints))
