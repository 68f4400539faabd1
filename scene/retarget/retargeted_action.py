"""Makes a retargeted action, and makes it again when its match, its settings or either character is corrected."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bpy.types import Context, Object

from ...core.errors import SculptError, join_names
from ...core.model.roles import LIMB_ROLES
from ...core.retarget.retargeting import RetargetOptions, over_t_pose_frame
from ..action.reading import digest, digest_keys, read_all_keys, replace_keys
from ..action.slots import Channelbag, assign_new_action, fps_of
from ..character import stored_character
from ..clip.source import read_other_rig
from ..formats.file_rate import file_rate_of, set_file_rate
from ..rig.armature import read_skeleton
from ..stack import stored_stack
from ..stack.callbacks import suppress_updates
from . import record as records
from .target_rig import RetargetedKeys, retargeted_keys


class SourceClip(NamedTuple):
    armature: Object
    channelbag: Channelbag
    name: str  # for the retargeted action
    rate: float | None = None  # if the user has stated it


def add_retargeted_action(context: Context, rig: Object, clip: SourceClip, options: RetargetOptions) -> RetargetedKeys:
    """The rig then plays the new action. A clip from a file is resampled to the scene's rate.

    One that plays in the scene keeps its frames, so that the two stay in step.
    """
    made, fps, stated = _make_keys(
        context, rig, clip, options, None if clip.armature.users_scene else fps_of(context.scene)
    )
    channelbag = assign_new_action(rig, f"{clip.name} on {rig.name}" if clip.armature.users_scene else clip.name)
    set_file_rate(channelbag.action, fps)
    record = records.record_on(channelbag.action)
    record.format_version, record.armature, record.clip_rate = records.FORMAT_VERSION, clip.armature, clip.rate or 0.0
    record.action, record.slot = clip.channelbag.action, clip.channelbag.slot
    with suppress_updates():
        record.keep_footprints = options.keep_footprints
    _store(rig, channelbag, made, stated)
    return made


def catch_up(context: Context, rig: Object) -> bool:
    """Retarget the source of the rig's stack again if it is out of date. Returns whether it was.

    Keys that were changed by hand are first saved in a copy of the action.
    """
    record = records.record_of(rig)
    if (
        not record
        or record.id_data.library
        or not (record.armature and record.action)
        or record.inputs == _inputs(rig, record)
    ):
        return False
    channelbag = stored_stack.source_of(stored_stack.require_stack(rig))
    clip = SourceClip(record.armature, Channelbag(record.action, record.slot), "", record.clip_rate or None)
    # A pair that was in use, and whose bone has since been renamed or deleted, gives way to the match that is found.
    ours, theirs, pairs = rig.data.bones, record.armature.data.bones, records.stated_pairs(record)
    lost = [
        bone
        for bone, name in pairs.items()
        if bone not in ours or (name == record.pairs[bone].used and name not in theirs)
    ]
    options = RetargetOptions(record.keep_footprints, {bone: pairs[bone] for bone in pairs if bone not in lost})
    made, _, stated = _make_keys(context, rig, clip, options, file_rate_of(channelbag.action))
    if lost:
        made.notes.append(f"A bone has been renamed or deleted, so the match of {join_names(lost)} was found again.")
    if digest_keys(read_all_keys(channelbag)) != record.written:
        copy = channelbag.action.copy()
        stored_stack.clear_stack(copy)
        copy.name, copy.use_fake_user = f"{channelbag.action.name} by Hand", True
        made.notes.append(f'The keys that were changed by hand are saved in the action "{copy.name}".')
    _store(rig, channelbag, made, stated)
    return True


def _make_keys(
    context: Context, rig: Object, clip: SourceClip, options: RetargetOptions, fps: float | None
) -> tuple[RetargetedKeys, float, dict[str, str | None]]:
    """The keys, their rate, and those of the stated pairs that have not become part of the clip's character."""
    before = stored_character.save_state(clip.armature)
    try:
        stated = _correct_roles(context, rig, clip.armature, options.bones)
        source = read_other_rig(context, clip.armature, clip.channelbag, clip.rate)
        fps = fps or source.motion.fps
        made = retargeted_keys(context, rig, over_t_pose_frame(source.motion), fps, replace(options, bones=stated))
    except SculptError:
        stored_character.restore_state(clip.armature, before)
        raise
    doubts = [f"The clip's character: {doubt}" for doubt in source.motion.character.doubts]
    return made._replace(notes=doubts + made.notes), fps, stated


def _correct_roles(
    context: Context, rig: Object, armature: Object, pairs: Mapping[str, str | None]
) -> dict[str, str | None]:
    """A pair for the hips, the head or a limb's main joint says what the clip's bone is. Returns the other pairs.

    It goes into that character's correction, so that the clip's contacts are found on the right bones too.
    """
    skeleton = read_skeleton(rig)
    roles = stored_character.character_of(context, rig, skeleton).roles
    roles_by_bone = {
        skeleton[joint].name: role for role, joint in roles.items() if role in ("hips", "head", *LIMB_ROLES)
    }
    stated = {roles_by_bone[bone]: name for bone, name in pairs.items() if name and bone in roles_by_bone}
    if stated:
        old = stored_character.correction_of(armature)
        stored_character.store_correction(context, armature, replace(old, roles={**old.roles, **stated}))
    return {bone: name for bone, name in pairs.items() if not (name and bone in roles_by_bone)}


def _store(rig: Object, channelbag: Channelbag, made: RetargetedKeys, stated: Mapping[str, str | None]) -> None:
    record = records.record_on(channelbag.action)
    replace_keys(rig, channelbag, made.keys)
    records.store_pairs(record, made.match, stated)
    record.notes, record.written = "\n".join(made.notes), digest_keys(read_all_keys(channelbag))
    record.inputs = _inputs(rig, record)


def _inputs(rig: Object, record: Any) -> str:
    corrections = [stored_character.correction_of(item).to_data() for item in (rig, record.armature)]
    return digest(json.dumps([corrections, record.keep_footprints, records.stated_pairs(record)], sort_keys=True), [])
