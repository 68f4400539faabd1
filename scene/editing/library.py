"""The actions in a file that one rig can play, and one recipe run on many of them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Action, Context, Object

from ...core.edits.recipe import Recipe
from ...core.errors import SculptError, suggest
from ..action.slots import Track, played_by, playing
from ..clip import other_clips
from ..formats import external_clips
from ..rig import armature
from ..rig.armature import TRANSFORMS
from ..session import lifecycle
from ..stack import data_actions, stored_stack
from . import apply_recipe

Outcomes = list[tuple[Track, dict[str, Any] | SculptError]]
"""For each track, its result and report, or else itself and why it failed."""


def tracks_for(rig: Object) -> dict[str, Track]:
    """By name. An action that is being sculpted is there as its result, and clips that edits brought in are not."""
    brought = {playing(item).action for item in external_clips.holders()}
    stacks = (stored_stack.stack_on(action) for action in bpy.data.actions)
    left_out = brought | {stack.source for stack in stacks if stack.format_version}
    found = (other_clips.track_on(rig, action) for action in bpy.data.actions if action not in left_out)
    own = [playing(rig), *(track for track in found if other_clips.can_play(rig, track))]
    return dict(sorted({track.action.name: track for track in reversed(own)}.items()))


def other_results(rig: Object) -> list[Track]:
    """Those that are being sculpted, and that no object plays."""
    played = {track.action for item in bpy.data.objects if (track := played_by(item))}
    return [track for track in tracks_for(rig).values() if is_sculpted(track.action) and track.action not in played]


def named_tracks(rig: Object, names: Iterable[str]) -> list[Track]:
    tracks = []
    for name in names:
        if name not in bpy.data.actions:
            raise SculptError(f'There is no action "{name}". {suggest(name, tracks_for(rig))}')
        tracks.append(other_clips.track_on(rig, bpy.data.actions[name]))
        if not other_clips.can_play(rig, tracks[-1]):
            raise SculptError(f'"{name}" does not move the bones of "{rig.name}". Retarget it first.')
    return tracks


def is_sculpted(action: Action) -> bool:
    return bool(stored_stack.stack_on(action).format_version)


def copy_stack(context: Context, rig: Object, tracks: Iterable[Track]) -> Outcomes:
    """The edits of what the rig plays, in their portable form. A clip rate that is stated holds for all."""
    recipe = lifecycle.as_recipe(context, rig, portable=True)
    rate = stored_stack.stated_rate(stored_stack.require_stack(rig))
    return apply_to_tracks(context, rig, replace(recipe, clip_rate=rate), tracks)


def apply_to_tracks(context: Context, rig: Object, recipe: Recipe, tracks: Iterable[Track]) -> Outcomes:
    """The rig goes on playing the same clip."""
    outcomes: Outcomes = []
    shown = playing(rig)
    for track in tracks:
        try:
            with _playing(context, rig, track):
                report = apply_recipe.applied(context, rig, recipe)
                outcomes.append((playing(rig), report))
        except SculptError as error:
            outcomes.append((track, error))
        if track == shown:
            outcomes[-1][0].play_on(rig)
    context.scene.frame_set(context.scene.frame_current)
    return outcomes


@contextmanager
def _playing(context: Context, rig: Object, track: Track) -> Iterator[None]:
    """Blender leaves a channel at whatever was last played on it, so the pose is put back too."""
    before, frame_end = played_by(rig), context.scene.frame_end
    pose = [(owner, name, getattr(owner, name)[:]) for owner in (rig, *armature.pose_bones(rig)) for name in TRANSFORMS]
    track.play_on(rig)
    try:
        yield
    finally:
        if track != before:  # the skin goes on with the clip that is shown
            data_actions.retime(rig, None)
            context.scene.frame_end = frame_end
        before.play_on(rig)
        for owner, name, value in pose:
            setattr(owner, name, value)
