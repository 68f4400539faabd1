"""Turns poses that the user has made with Blender's own tools into keys of a Pose Keys edit."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
from bpy.types import Context, Object

from ...core.edits.displacement import Displacement
from ...core.edits.edit import Edit
from ...core.edits.mirror import Mirror
from ...core.errors import SculptError
from ...core.io.fcurves import rotation_modes
from ...core.kinematics.channels import Channels
from ...core.kinematics.skeleton import Skeleton
from ..action.slots import in_action_time
from ..action.unkeyed_channels import restore_values
from ..action.written_keys import HandKeys
from ..rig import armature
from ..rig.armature import Address
from ..stack import stored_stack
from .session import Session


def read_pose(session: Session, rig: Object, frame: int) -> Channels:
    """The rig's present pose, as one frame of the edited motion's channels."""
    clip, shown = session.clip, _shown_pose(session, frame)
    if clip.control_rig:
        return clip.control_rig.body.channels(armature.evaluated_pose(rig, clip.snapshot.skeleton)[None], shown)
    if body := clip.reparented:
        return body.to_body(_bone_channels(rig, body.rig, body.to_rig(shown)))
    return _bone_channels(rig, clip.motion.skeleton, shown)


def with_poses(
    session: Session, poses: Mapping[int, Channels], preferred: int, *, avoid_body: bool = False
) -> tuple[list[Edit], int]:
    """The edits with a key for the pose on each frame, and the index of the edit that has them.

    That is the `preferred` edit if it can take them, or else a new one at the end. Without `avoid_body`, a pose is
    kept even where the capsules overlap, as a hand on the face must be.
    """
    stack = session.stack
    edits = [step.edit for step in stack.steps]
    index, edit, before = len(edits), Displacement(avoid_body=avoid_body), stack.result
    if 0 <= preferred < len(edits) and isinstance((step := stack.steps[preferred]).edit, Displacement):
        is_mirrored = any(isinstance(later, Mirror) and later.active for later in edits[preferred:])
        suits = step.edit.can_key(poses) and (avoid_body or not step.edit.avoid_body)
        if suits and not (step.error or is_mirrored or stack.is_retimed_after(step)):
            index, edit, before = preferred, step.edit, step.input
    keys = [edit.key_for(before, frame, _shown_pose(session, frame), pose) for frame, pose in poses.items()]
    edits[index : index + 1] = [edit.with_keys(keys)]
    return edits, index


def unkeyed_values(session: Session, addresses: Iterable[Address]) -> dict[Address, float]:
    """The values that the source was read with, for those of these channels that it does not key."""
    snapshot, wanted = session.clip.snapshot, set(addresses)
    unkeyed = (channel for channel in snapshot.channels() if channel not in snapshot.curves)
    return {at: snapshot.unkeyed_value(channel) for channel in unkeyed if (at := snapshot.address(channel)) in wanted}


def take_in(context: Context, rig: Object, session: Session, keyed: HandKeys) -> None:
    """Make a pose key of what Blender plays on each keyed frame, and write the result. A failure changes nothing."""
    stack, held = stored_stack.require_stack(rig), session.clip.held_poses
    edits, selected, poses = list(session.run_stored(context, rig)), stack.selected_edit, {}
    with in_action_time(rig):
        for frame in armature.step_through_frames(context.scene, keyed.frames):
            poses[held.pose_frame(session.stack.result, frame) if held else frame] = read_pose(session, rig, frame)
    if poses:
        edits, selected = with_poses(session, poses, len(edits) - 1)
        session.run(context, rig, edits)
        if problem := session.stack.steps[selected].error:
            raise SculptError(problem)
    stack.own_curves = json.dumps(keyed.own_curves) if keyed.own_curves else ""
    restore_values(rig, unkeyed_values(session, keyed.new_transforms))
    session.store(context, rig, edits, selected)


def _shown_pose(session: Session, frame: int) -> Channels:
    result = session.clip.as_played(session.stack.result)
    return result.channels.take(np.array([result.row(frame)]))


def _bone_channels(rig: Object, skeleton: Skeleton, shown: Channels) -> Channels:
    bones = [rig.pose.bones[joint.name] for joint in skeleton.joints[1:]]
    locations, quaternions, scales = shown.locations.copy(), shown.rotations.copy(), shown.scales.copy()
    locations[0, 1:], scales[0, 1:] = np.array([(bone.location, bone.scale) for bone in bones]).swapaxes(0, 1)
    for joint, bone in enumerate(bones, 1):
        values = np.array(getattr(bone, rotation_modes.property_of(bone.rotation_mode)), float)
        quaternions[0, joint] = rotation_modes.decode(values, bone.rotation_mode)
    return Channels(locations, quaternions, scales, shown.parent_to_world)
