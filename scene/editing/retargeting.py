"""Puts clips on a character, each as the source of a new stack, for the operators, the API and the command line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import bpy
from bpy.types import Action, Context, Object

from ...core.character.correction import Correction
from ...core.errors import SculptError, suggest
from ...core.retarget.retargeting import RetargetOptions
from ..action.slots import Channelbag, can_play, channelbag_for, playing, playing_or_none, set_fps
from ..character import stored_character
from ..formats import external_clips
from ..retarget.retargeted_action import SourceClip, add_retargeted_action
from ..rig import armature
from ..session import lifecycle
from ..stack import stored_stack
from . import characters


class ClipFile(NamedTuple):
    """A file to take clips from, with the command line's options for reading it."""

    path: Path
    action: str | None = None  # by default, the one that its armature plays
    all_actions: bool = False
    armature: str | None = None
    rate: float | None = None
    up_axis: str | None = None
    code_page: str | None = None
    correction: Correction | None = None


def armature_named(name: str) -> Object:
    armatures = {item.name: item for item in bpy.data.objects if item.type == "ARMATURE"}
    if name not in armatures:
        raise SculptError(f'There is no armature "{name}". {suggest(name, armatures)}')
    return armatures[name]


def require_character(rig: Object) -> None:
    if rig.type != "ARMATURE":
        raise SculptError(
            f'"{rig.name}" has no bones to put a clip on. Select an armature, or a mesh that one deforms.'
        )
    if rig.library:
        raise SculptError(f'"{rig.name}" is linked from another file. Make a library override of it first.')
    if animation := rig.animation_data:
        is_blended = animation.action_influence < 1 or animation.action_blend_type != "REPLACE"
        if animation.use_tweak_mode or is_blended or any(track.is_solo for track in animation.nla_tracks):
            remedy = "Leave Tweak Mode, turn off Solo, and set the action's blending to Replace with an influence of 1."
            raise SculptError(f'The NLA would not let "{rig.name}" play a new action as it is. {remedy}')
    armature.require_posable(rig)


def retarget_armature(
    context: Context, rig: Object, other: Object, options: RetargetOptions, action: str | None = None
) -> dict[str, Any]:
    """Retarget what another armature plays, or another of its actions. After an error nothing has changed."""
    if other.type != "ARMATURE":
        raise SculptError(f'"{other.name}" has no bones to take a clip from. Choose an armature, or a file.')
    if other == rig:
        raise SculptError(f'"{rig.name}" is the character itself. Choose another armature, or a file.')
    channelbag = playing(other) if action is None else _playable(other, list(bpy.data.actions), action)[0]
    stack = stored_stack.stack_of(other) if action is None else None
    name = (stack.source if stack and stack.source else channelbag.action).name
    return _retarget(
        context, rig, SourceClip(other, channelbag, name, stack and stored_stack.stated_clip_rate(stack)), options
    )


def retarget_file(
    context: Context, rig: Object, file: ClipFile, options: RetargetOptions, *, sets_rate: bool | None = None
) -> Iterator[tuple[str | None, dict[str, Any] | SculptError]]:
    """Yields each clip's name, and its report while the rig plays it or else its error.

    With `sets_rate` the scene takes the clip's frame rate. By default it does so if there is no animation yet.
    """
    require_character(rig)
    sets_rate = not bpy.data.actions if sets_rate is None else sets_rate
    try:
        clips, notes = _import_clips(context, file)
    except SculptError as error:
        yield None, error
        return
    try:
        for clip in clips:
            try:
                with _at_rate(context.scene, (file.rate or clip.armature[external_clips.FPS]) if sets_rate else None):
                    report = _retarget(context, rig, clip, options)
            except SculptError as error:
                yield clip.name, error
            else:
                yield clip.name, report | {"warnings": notes + report["warnings"]}
    finally:
        external_clips.discard_unused(clips[0].armature, [clip.channelbag.action for clip in clips])


def discard_retargeted(rig: Object) -> None:
    """Remove the stack that the rig plays, and its retargeted source."""
    bpy.data.batch_remove([stored_stack.require_stack(rig).source, playing(rig).action])


def _retarget(context: Context, rig: Object, clip: SourceClip, options: RetargetOptions) -> dict[str, Any]:
    require_character(rig)
    characters.read_character(context, rig)
    before, scene = rig.animation_data.action if rig.animation_data else None, context.scene
    is_alone = not any(item != rig and playing_or_none(item) for item in scene.objects)
    made = add_retargeted_action(context, rig, clip, options)
    if before and not before.users and not before.library:
        before.use_fake_user = True
    name, (first, last) = playing(rig).action.name, playing(rig).frame_range()
    scene.frame_start, scene.frame_end = (first, last) if is_alone else (scene.frame_start, max(scene.frame_end, last))
    scene.frame_set(min(max(scene.frame_current, first), last))
    session = lifecycle.start(context, rig, scope="ACTION")
    warnings = [*session.clip.character.doubts, *made.notes]
    if rig.data.pose_position == "REST":
        warnings.append(f'"{rig.name}" is in Rest Position. Switch its armature to Pose Position to see the clip.')
    return {
        "action": name,
        "warnings": warnings,
        "slide": made.slide,
        "match": {a: b for a, b in made.match.items() if b},
    }


def _import_clips(context: Context, file: ClipFile) -> tuple[list[SourceClip], list[str]]:
    with external_clips.importing_for_retarget(
        context, file.path, file.armature, file.up_axis, file.code_page
    ) as found:
        rig, actions, notes = found
        if rig.type != "ARMATURE":
            raise SculptError(f"{file.path} has no armature. Choose a file with an animated skeleton.")
        # Its meshes are about to go, so its character is found now.
        if file.correction:
            stored_character.store_correction(context, rig, file.correction)
        characters.read_character(context, rig)
        playable = _playable(rig, actions, None)
        chosen = _playable(rig, actions, file.action) if file.all_actions or file.action else [playing(rig)]
        if not chosen:
            raise SculptError(f"{file.path} has no action of two frames or more. Choose another file.")
        is_library = len(playable) > 1
        clips = [
            SourceClip(rig, bag, _own_name(rig, bag.action) if is_library else file.path.stem, file.rate)
            for bag in chosen
        ]
        if len(playable) > len(chosen) and not file.action:
            problem = f'{file.path.name} has {len(playable)} actions, and only "{clips[0].name}" is used.'
            notes.append(f"{problem} Name one, or ask for all.")
        actions[:] = [bag.action for bag in chosen]
    stored_character.keep_as_found(rig)
    for clip in clips:
        clip.channelbag.action.name = f"{clip.name} Original"
    return clips, notes


def _own_name(rig: Object, action: Action) -> str:
    """The name that an action has in its file. Blender numbers one that is taken."""
    stem, _, number = action.name.rpartition(".")
    return stem if number.isdigit() and stem in bpy.data.actions else action.name


def _playable(rig: Object, actions: Sequence[Action], name: str | None) -> list[Channelbag]:
    """Those of the actions that the rig can play, or the one of them that has this name."""
    channelbags = (channelbag_for(rig, action) for action in actions)
    playable = {
        _own_name(rig, bag.action): bag for bag in channelbags if can_play(rig, bag) and len(set(bag.frame_range())) > 1
    }
    if name is not None and name not in playable:
        raise SculptError(f'"{rig.name}" has no action "{name}". {suggest(name, playable)}')
    return list(playable.values()) if name is None else [playable[name]]


@contextmanager
def _at_rate(scene: Any, fps: float | None) -> Iterator[None]:
    """Sets the scene's rate, if one is given, and puts it back after an error."""
    before = scene.render.fps, scene.render.fps_base
    if fps:
        set_fps(scene, fps)
    try:
        yield
    except SculptError:
        scene.render.fps, scene.render.fps_base = before
        raise
