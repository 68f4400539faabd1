"""Upgrades a stored stack of version 1, the first time that a session is opened on it. No key is written."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.stack import Stack
from ...core.errors import SculptError
from ...core.model.motion import Motion
from ...core.retarget.deform_skeleton import DeformingBody
from ...core.schema.kinds import ClipName
from ...core.upgrade.edits import UpgradedEdit, edits_to_upgrade, upgrade_edits
from ...core.upgrade.v1.clip import analyse
from ...core.upgrade.v1.deform_parents import infer_parents
from ...core.upgrade.v1.rate import is_hand_posed, other_clip_rate
from ...core.upgrade.v1.stack import Version1Stack
from ..action.reading import read_snapshot
from ..action.slots import Channelbag, fps_of
from ..action.unkeyed_channels import get_saved_values
from ..clip import other_clips
from ..clip.control_probing import evaluated_poses, temporary_action
from ..formats import external_clips
from ..rig.armature import deforming_joints
from ..stack import stored_stack
from ..stack.callbacks import suppress_updates
from ..stack.values import write_item
from .session import Session


def upgrade_stack(context: Context, rig: Object, session: Session) -> None:
    """Does nothing to a stack that is up to date. If this raises, the stack is as it was."""
    stack = stored_stack.require_stack(rig)
    if stack.format_version == stored_stack.FORMAT_VERSION:
        return
    try:
        edits = edits_to_upgrade(stored_stack.read_recipe(stack).edits)
    except SculptError:  # such a stack cannot run either, but it must open for the user to mend it
        return
    if edits:
        session.run(context, rig, [replace(edit, enabled=False) for edit in edits])  # reads their inputs
        try:
            upgraded = upgrade_edits(edits, version_1_stack(context, rig, session), session.stack)
        except (ArithmeticError, LookupError, ValueError) as error:
            raise SculptError(
                f"These edits were saved by an earlier Motion Sculpt, and cannot be upgraded ({error!r}). "
                "Press Bake to keep the result as it is, or change them in the version that saved them."
            ) from error
        _store(stack, edits, upgraded)
    stack.format_version = stored_stack.FORMAT_VERSION


def version_1_stack(context: Context, rig: Object, session: Session) -> Stack:
    """The session's source and inputs, as version 1 analysed them."""
    stored, inputs = stored_stack.require_stack(rig), dict(session.stack.inputs)
    controls, stated_fps = stored.through_controls, stored_stack.stated_clip_rate(stored)
    source = _read_motion(context, rig, stored_stack.source_of(stored), stated_fps, through_controls=controls)
    source = _with_aliases_of(session.clip.motion, source)
    for name, found in inputs.items():
        if isinstance(name, ClipName) and isinstance(found, Motion):
            other_rig, channelbag = other_clips.rig_and_channelbag(rig, name)
            other = _read_motion(context, other_rig, channelbag, None, through_controls=controls)
            fps = other_clip_rate(source.fps, _scene_fps(context, rig), other.fps, _scene_fps(context, other_rig))
            inputs[name] = replace(other, fps=fps)
    stack = Version1Stack(source)
    stack.use_inputs(inputs)
    return stack


def _read_motion(
    context: Context, rig: Object, channelbag: Channelbag, stated_fps: float | None, *, through_controls: bool
) -> Motion:
    stack = stored_stack.stack_of(rig)
    saved_values = get_saved_values(stack) if stack else {}
    snapshot = read_snapshot(rig, channelbag, saved_values)
    skeleton, channels = snapshot.skeleton, snapshot.sample(channelbag).channels(snapshot.parent_to_world)
    first, scene_fps = snapshot.frame_range[0], _scene_fps(context, rig)
    if through_controls:
        with temporary_action(context, rig, channelbag, saved_values):
            poses = evaluated_poses(context, rig, skeleton, range(first, first + len(channels)))
        body = DeformingBody(skeleton, infer_parents(skeleton, deforming_joints(rig, skeleton)))
        skeleton, channels = body.skeleton, body.channels(poses, channels)
    hand_posed = is_hand_posed(len(curve.keys) for curve in snapshot.curves.values())
    return analyse(skeleton, channels, first, scene_fps, stated_fps or (scene_fps if hand_posed else None))


def _scene_fps(context: Context, rig: Object) -> float:
    return float(rig.get(external_clips.FPS, fps_of(context.scene)))


def _with_aliases_of(new: Motion, old: Motion) -> Motion:
    """`old`, in which a control's name stands for the same bone as in `new`."""
    bones = old.skeleton.bones
    names = {control: new.skeleton[joint].name for control, joint in new.skeleton.aliases.items()}
    aliases = {control: bones[name] for control, name in names.items() if name in bones}
    return replace(old, skeleton=replace(old.skeleton, aliases=aliases))


def _store(stack: Any, edits: Sequence[Edit], upgraded: Sequence[UpgradedEdit]) -> None:
    """Each edit stays in its own item, since a running operator or a script may hold its settings."""
    with suppress_updates():
        for index in reversed(range(len(edits))):
            *inserted, edit = upgraded[index].edits
            if edit != edits[index]:
                write_item(stack.edits[index], edit)
            for marks in inserted:
                write_item(stack.edits.add(), marks)
                stack.edits.move(len(stack.edits) - 1, index)
                stack.selected_edit += stack.selected_edit >= index
