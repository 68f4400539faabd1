"""The Key This Pose button."""

from typing import cast

from bpy.types import Context, Object

from ...core.edits.displacement import Displacement
from ...core.errors import SculptError
from ..action.unkeyed_channels import restore_values
from ..session import posing, sessions
from ..session.session import Session
from ..stack import stored_stack


def key_pose(context: Context, rig: Object) -> Session:
    """The key goes into the selected edit if that can take it, or else into a new one at the end."""
    if not rig.pose:
        raise SculptError(f'"{rig.name}" has no bones to pose. Key the object itself, or use Edit Path.')
    # Prefer the cached session: a fresh read would mistake a posed, unkeyed bone for part of the source.
    cached = sessions.status(rig)
    session = cached if isinstance(cached, Session) else sessions.open_session(context, rig)
    stack = stored_stack.require_stack(rig)
    session.run_stored(context, rig)
    frame = session.shown_frame(context.scene, rig)
    pose, snapshot = posing.read_pose(session, rig, frame), session.clip.snapshot
    edits, index = posing.with_poses(session, {frame: pose}, stack.selected_edit, avoid_body=True)
    if not any(key.offsets for key in cast(Displacement, edits[index]).pose_keys):
        raise SculptError("The pose is the clip's own. Move or turn some bones in Pose Mode first.")

    unkeyed = posing.unkeyed_values(session, (snapshot.address(c) for c in snapshot.channels() if c.joint))
    posed = {(path, axis): rig.path_resolve(path)[axis] for path, axis in unkeyed}
    restore_values(rig, unkeyed)
    try:
        written = stack.written
        session = sessions.open_session(context, rig)
    except SculptError:
        restore_values(rig, posed)
        raise
    if stack.written != written:  # keys put on by hand have just been taken in
        edits, index = posing.with_poses(session, {frame: pose}, stack.selected_edit, avoid_body=True)
    session.store(context, rig, edits, index)
    frames = [key.frame for key in cast(Displacement, edits[index]).pose_keys]
    stored_stack.selected_settings(stack).selected_pose_keys = frames.index(frame)
    return session
