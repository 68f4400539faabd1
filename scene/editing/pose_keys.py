"""Turns a pose that the user has made with Blender's own tools into a key of a Pose Keys edit."""

import numpy as np
from bpy.types import Context, Object

from ...core.edits.displacement import Displacement
from ...core.errors import SculptError
from ...core.io.fcurves import rotation_modes
from ...core.kinematics.channels import Channels
from ...core.kinematics.skeleton import Skeleton
from ..rig import armature
from ..session import sessions
from ..session.session import Session
from ..stack import stored_stack
from ..stack.callbacks import suppress_updates

_PropertyValues = dict[tuple[int, str], list[float]]  # by joint and property name


def key_pose(context: Context, rig: Object) -> Session:
    """The key goes into the selected edit if that can take it, or else into a new one at the end."""
    if not rig.pose:
        raise SculptError(f'"{rig.name}" has no bones to pose. Key the object itself, or use Edit Path.')
    # Prefer the cached session: a fresh read would mistake a posed, unkeyed bone for part of the source.
    cached = sessions.status(rig)
    session = cached if isinstance(cached, Session) else sessions.open_session(context, rig)
    stack = stored_stack.require_stack(rig)
    edits = list(session.run_stored(context, rig))
    result, frame = session.clip.as_played(session.stack.result), session.shown_frame(context.scene, rig)
    shown = result.channels.take(np.array([result.row(frame)]))
    if control_rig := session.clip.control_rig:
        posed = control_rig.body.channels(armature.evaluated_pose(rig, session.clip.snapshot.skeleton)[None], shown)
    elif body := session.clip.reparented:
        posed = body.to_body(_read_pose(rig, body.rig, body.to_rig(shown)))
    else:
        posed = _read_pose(rig, result.skeleton, shown)

    index, edit, before = len(edits), Displacement(), session.stack.result
    if stack.selected_edit < len(edits):
        step = session.stack.steps[stack.selected_edit]
        is_usable = step.edit.active and not step.error and not session.stack.is_retimed_after(step)
        if isinstance(step.edit, Displacement) and is_usable:
            index, edit, before = stack.selected_edit, step.edit, step.input
    keyed = edit.with_pose(before, frame, shown, posed)
    if not any(key.offsets for key in keyed.pose_keys):
        raise SculptError("The pose is the clip's own. Move or turn some bones in Pose Mode first.")

    posed_values = _set_unkeyed(rig, session, {})
    try:
        session = sessions.open_session(context, rig)
    except SculptError:
        _set_unkeyed(rig, session, posed_values)
        raise
    edits[index : index + 1] = [keyed]
    stored_stack.write_edits(stack, edits)
    with suppress_updates():
        stack.selected_edit = index
        stored_stack.selected_settings(stack).selected_pose_keys = [key.frame for key in keyed.pose_keys].index(frame)
    session.update(context, rig)
    return session


def _read_pose(rig: Object, skeleton: Skeleton, shown: Channels) -> Channels:
    bones = [rig.pose.bones[joint.name] for joint in skeleton.joints[1:]]
    locations, quaternions, scales = shown.locations.copy(), shown.rotations.copy(), shown.scales.copy()
    locations[0, 1:], scales[0, 1:] = np.array([(bone.location, bone.scale) for bone in bones]).swapaxes(0, 1)
    for joint, bone in enumerate(bones, 1):
        values = np.array(getattr(bone, rotation_modes.property_of(bone.rotation_mode)), float)
        quaternions[0, joint] = rotation_modes.decode(values, bone.rotation_mode)
    return Channels(locations, quaternions, scales, shown.parent_to_world)


def _set_unkeyed(rig: Object, session: Session, values: _PropertyValues) -> _PropertyValues:
    """Set the bones' unkeyed channels to `values`, or else to the source's. Returns their previous values."""
    snapshot, before = session.clip.snapshot, {}
    for (joint, name), unkeyed in snapshot.unkeyed.items():
        if joint:
            stored = getattr(armature.transform_owner(rig, snapshot.skeleton, joint), name)
            before[joint, name] = list(stored)
            for axis, value in enumerate(values.get((joint, name), unkeyed)):
                if (joint, name, axis) not in snapshot.curves:
                    stored[axis] = value
    return before
