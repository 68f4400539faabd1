"""Lists the actions in a file that a rig can play, and applies one recipe to many of them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import bpy
from bpy.types import Action, Context, Object

from ...core.edits.recipe import Recipe
from ...core.errors import SculptError, suggest
from ..action import strips
from ..action.slots import (
    Channelbag,
    can_play,
    channelbag_for,
    channelbag_in,
    edited_or_none,
    keeping_action_and_pose,
    playing,
    playing_or_none,
)
from ..action.unkeyed_channels import reset_channels_of
from ..formats import external_clips
from ..session import lifecycle
from ..stack import data_actions, stored_stack
from . import apply_recipe

Outcomes = list[tuple[Channelbag, dict[str, Any] | SculptError]]
"""For each action: its result and the report, or else the action itself and the error."""


def playable_actions(rig: Object) -> dict[str, Channelbag]:
    """The actions that the rig can play, by name. Sources of stacks and imported reference clips are left out."""
    imported = set(external_clips.imported_actions())
    stacks = (stored_stack.stack_on(action) for action in bpy.data.actions)
    left_out = imported | {stack.source for stack in stacks if stack.format_version}
    candidates = (channelbag_for(rig, action) for action in bpy.data.actions if action not in left_out)
    edited = edited_or_none(rig)
    playable = [*([edited] if edited else []), *filter(partial(can_play, rig), candidates)]
    by_name = {channelbag.action.name: channelbag for channelbag in reversed(playable)}  # the playing slot wins
    return dict(sorted(by_name.items()))


def other_results(rig: Object) -> list[Channelbag]:
    """The sculpted actions that the rig can play and that no object is playing."""
    played = {channelbag.action for item in bpy.data.objects if (channelbag := edited_or_none(item))}
    unplayed = (channelbag for channelbag in playable_actions(rig).values() if channelbag.action not in played)
    return [channelbag for channelbag in unplayed if is_sculpted(channelbag.action)]


def actions_named(rig: Object, names: Iterable[str]) -> list[Channelbag]:
    channelbags = []
    for name in names:
        if name not in bpy.data.actions:
            raise SculptError(f'There is no action "{name}". {suggest(name, playable_actions(rig))}')
        channelbags.append(channelbag_for(rig, bpy.data.actions[name]))
        if not can_play(rig, channelbags[-1]):
            raise SculptError(f'"{name}" does not move the bones of "{rig.name}". Retarget it first.')
    return channelbags


def is_sculpted(action: Action) -> bool:
    return bool(stored_stack.stack_on(action).format_version)


def copy_stack(context: Context, rig: Object, channelbags: Iterable[Channelbag]) -> Outcomes:
    """Apply the rig's current edits, in portable form, to other actions. A stated clip rate holds for them all."""
    recipe = lifecycle.as_recipe(context, rig, portable=True)
    rate = stored_stack.stated_clip_rate(stored_stack.require_stack(rig))
    return apply_to_actions(context, rig, replace(recipe, clip_rate=rate), channelbags)


def apply_to_actions(context: Context, rig: Object, recipe: Recipe, channelbags: Iterable[Channelbag]) -> Outcomes:
    """Apply the recipe to each action. The rig and its unmuted strips play the results in their sources' places."""
    outcomes: Outcomes = []
    for channelbag in channelbags:
        old_range = channelbag.frame_range()
        try:
            with playing_temporarily(context, rig, channelbag):
                report = apply_recipe.apply_and_report(context, rig, recipe)
                outcomes.append((playing(rig), report))
        except SculptError as error:
            outcomes.append((channelbag, error))
        else:
            _replace_where_played(rig, channelbag, outcomes[-1][0], old_range)
    context.scene.frame_set(context.scene.frame_current)
    return outcomes


def apply_to_playing(context: Context, rig: Object, recipe: Recipe) -> Outcomes:
    """Like `apply_to_actions`, for all that the rig plays."""
    try:
        report = apply_recipe.apply_and_report(context, rig, recipe)
    except SculptError as error:
        if (channelbag := edited_or_none(rig)) is None:
            raise
        return [(channelbag, error)]
    return [(playing(rig), report)]


def _replace_where_played(rig: Object, old: Channelbag, new: Channelbag, old_range: tuple[int, int]) -> None:
    with strips.outside_tweak_mode(rig):
        for strip in (strip for strip in strips.unmuted_strips(rig) if channelbag_in(strip) == old):
            new.put_in(strip)
            strips.stretch_strip(strip, *old_range, new.frame_range()[1])
        if playing_or_none(rig) == old:
            new.assign_to(rig)


@contextmanager
def playing_temporarily(context: Context, rig: Object, channelbag: Channelbag) -> Iterator[None]:
    before, frame_end = edited_or_none(rig), context.scene.frame_end
    with keeping_action_and_pose(rig):
        channelbag.assign_to(rig)
        reset_channels_of(rig, before, channelbag)
        try:
            yield
        finally:
            if channelbag != before:  # shape keys must not keep the timing of a clip that no longer plays
                data_actions.retime(rig, None)
                context.scene.frame_end = frame_end
