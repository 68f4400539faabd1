"""Starts sculpting an action, changes its stack, and ends by baking or reverting."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, Literal, TypeAlias

import bpy
from bpy.types import Action, Context, Object

from ...core.character.correction import Correction
from ...core.edits.edit import Fix
from ...core.edits.recipe import Recipe
from ...core.errors import SculptError
from ...core.portable.body_roles import BodyRoles
from ...core.portable.to_concrete import to_concrete
from ...core.portable.to_portable import to_portable
from ...core.schema.kinds import ClipName
from ..action import layers, strips
from ..action.combine import combine_values
from ..action.cycles import is_repeating
from ..action.reading import digest_keys, read_all_keys, replace_keys
from ..action.slots import (
    Channelbag,
    active_action_takes_precedence,
    channelbag_in,
    edited_strip,
    follow_length,
    in_action_time,
    new_action,
    play,
    playing,
    require_animation,
)
from ..action.unkeyed_channels import get_saved_values, restore_values
from ..character import stored_character
from ..clip import other_clips
from ..clip.key_reduction import KeyCounts, reduce_keys
from ..clip.source import read_playing
from ..formats import external_clips
from ..rig.pose_check import require_evaluated
from ..stack import data_actions, stored_stack
from ..stack.bone_renames import follow_renames
from ..stack.callbacks import suppress_updates
from . import path_carriers, scenery
from .replacing_source import replace_action
from .session import Session
from .sessions import HandEdited, close, open_session
from .stale_sources import catch_up
from .upgrade import upgrade_stack

Scope: TypeAlias = Literal["AUTO", "ALL", "STRIP", "ACTION"]
"""What a stack begins on: all that plays, the chosen NLA strip, or the edited action whatever else plays."""

_LAYER_NAME = "Motion Sculpt"
_MAX_FIX_STEPS = 5


def start(
    context: Context, rig: Object, clip_rate: float | None = None, ground: str | None = None, scope: Scope = "AUTO"
) -> Session:
    """Make the armature play a copy of its action that carries an empty stack.

    Where the NLA adds to that action, the source is a new action that holds all that plays, and its copy goes on a
    new top track, in Tweak Mode.
    """
    require_animation(rig)
    if rig.library:
        raise SculptError(f'"{rig.name}" is linked from another file. Make a library override of it first.')
    strip, layer = _chosen_whole_strip(rig) if scope == "STRIP" else edited_strip(rig), ""
    if scope == "ALL" or (scope == "AUTO" and layers.is_layered(rig)):
        require_evaluated(context, rig)
        strip, layer = layers.add_top_layer(rig, layers.flattened(context.scene, rig), _LAYER_NAME)
        rig.animation_data.use_tweak_mode = True
    source = (strip and channelbag_in(strip)) or playing(rig)

    result = Channelbag(source.action.copy(), source.slot)
    stored_stack.clear_stack(result.action)
    result.action.name = f"{source.action.name} Sculpted"
    # The stack lives on this action, and must outlive a switch to another one.
    result.action.use_fake_user = True
    stack = stored_stack.stack_on(result.action)
    stack.format_version, stack.source = stored_stack.FORMAT_VERSION, source.action
    stack.slot, stack.slot_handle, stack.layer = source.slot, source.slot_handle, layer
    stack.lower_layers = layers.lower_layers_digest(strip) if layer else ""
    stored_stack.set_clip_settings(stack, clip_rate, ground or "auto")
    play(rig, result, strip)
    try:
        clip = read_playing(context, rig, clip_rate, stack.ground)
    except Exception:
        discard(context, rig)
        raise
    stack.through_controls, stack.written = clip.control_rig is not None, digest_keys(clip.snapshot.keys)
    stack.shot_end = last if (last := clip.snapshot.frame_range[1]) > source.frame_range()[1] else 0
    return open_session(context, rig, clip=clip)


def _chosen_whole_strip(rig: Object) -> Any:
    strip = strips.chosen_strip(rig)
    if strip is None or channelbag_in(strip) is None:
        raise SculptError(f'No strip of "{rig.name}" is selected. Select one with an action in the NLA editor.')
    if not layers.stands_alone(rig, strip):
        raise SculptError(f'"{strip.name}" only adds to the strips below it. Sculpt all that plays instead.')
    if not rig.animation_data.use_tweak_mode and active_action_takes_precedence(rig):
        raise SculptError(f'The active action plays over "{strip.name}". Enter Tweak Mode on the strip first.')
    return strip


def change_stack(context: Context, rig: Object, alter: Callable[[], object]) -> Session:
    """Run `alter` on the stored stack and update the result. Refuses to overwrite keys changed by hand."""
    catch_up(context, rig)
    session = open_session(context, rig)
    with suppress_updates():
        alter()
    upgrade_stack(context, rig, session)  # in case it could not be read until now
    session.update(context, rig)
    return session


def apply_fix(context: Context, rig: Object, index: int, note: int) -> Session:
    """Apply the remedy of one of the warnings of edit `index`. One that goes by steps goes on until it has worked."""
    session = open_session(context, rig)
    edits = list(session.run_stored(context, rig))
    try:
        outcome = session.stack.steps[index].outcome
        fix: Fix | None = outcome.fixes[outcome.notes[note]]
    except LookupError:
        raise SculptError("That warning has gone, or has no remedy that can be applied.") from None
    for _ in range(_MAX_FIX_STEPS):
        if fix:
            edits[index] = session.fixed(index, fix)
            session.run(context, rig, edits[: index + 1])
            fix = next(
                (left for left in session.stack.steps[index].outcome.fixes.values() if left.label == fix.label), None
            )
    session.store(context, rig, edits, index)
    return session


def append_recipe(context: Context, rig: Object, recipe: Recipe) -> Session:
    """Add a recipe's edits to the stack, starting one if there is none."""
    for name in recipe.references():
        if not isinstance(name, ClipName):
            scenery.object_of(name)
        elif name.where == "file":
            external_clips.ensure_imported(context, name)
        else:
            other_clips.action_of(name)
    if (correction := recipe.correction()) is not None:
        stored_character.store_correction(context, rig, correction)
    if stored_stack.stack_of(rig) is None:
        start(context, rig, recipe.clip_rate, recipe.ground)
    catch_up(context, rig)
    stack = stored_stack.require_stack(rig)
    if recipe.clip_rate and stack.format_version < stored_stack.FORMAT_VERSION:
        open_session(context, rig)  # an upgrade needs the rate that the edits were made at
    stored_stack.set_clip_settings(stack, recipe.clip_rate, recipe.ground)
    session, edits = open_session(context, rig), list(stored_stack.read_recipe(stack).edits)

    def body_so_far() -> BodyRoles:
        # Storing rounds the numbers. Run the edits as stored, so that none has to run again afterwards.
        stored_stack.write_edits(stack, edits)
        edits[:] = session.run_stored(context, rig)
        return BodyRoles(session.clip.in_world(session.stack.result))

    for number, edit in enumerate(recipe.edits, 1):
        try:
            edits.append(to_concrete(edit, cache(body_so_far)))
        except SculptError as error:
            raise SculptError(f"Edit {number}: {error}") from None
    session.store(context, rig, edits, len(edits) - 1)
    return session


def add_edit(context: Context, rig: Object, key: str, **settings: object) -> Session:
    """Append an edit of the recipe type `key`, with defaults for all but these `settings`."""
    return append_recipe(context, rig, Recipe.from_data({"edits": [{"type": key, **settings}]}))


def as_recipe(context: Context, rig: Object, *, portable: bool = False) -> Recipe:
    """The stack as a recipe. Unless `portable`, it has any correction and guessed clip rate, so that it runs alike."""
    with suppress(HandEdited):
        open_session(context, rig)  # which takes in any keys that can be
    session = open_session(context, rig, overwrite=True)
    if portable:
        session.run_stored(context, rig)
        in_world = session.clip.in_world
        return Recipe(
            edits=tuple(to_portable(step.edit, BodyRoles(in_world(step.input))) for step in session.stack.steps)
        )
    recipe, clip = stored_stack.read_recipe(stored_stack.require_stack(rig)), session.clip
    if clip.is_carried and (ground := stored_stack.require_stack(rig).ground) != "auto":
        recipe = replace(recipe, ground=ground)
    if (correction := stored_character.correction_of(rig)) != Correction():
        recipe = replace(recipe, character=correction)
    return recipe if clip.motion.fps == clip.scene_fps else replace(recipe, clip_rate=clip.motion.fps)


def bake(context: Context, rig: Object, tolerance: float = 0.0, *, replace_source: bool = False) -> KeyCounts | None:
    """Turn the result into an ordinary action. A `tolerance`, in world units, also reduces its keys.

    With `replace_source` it takes the source's name and users, so that exporters write it alone.
    """
    stack = stored_stack.require_stack(rig)
    with in_action_time(rig):
        counts = reduce_keys(context, rig, tolerance, through_controls=stack.through_controls) if tolerance else None
    retimed = data_actions.release(rig)
    source, is_flattened = Channelbag.for_stack(stack.source, stack), bool(stack.layer)
    stored_stack.drop_stack(playing(rig).action)
    if is_flattened:
        _remove_if_unused(source.action)
    elif replace_source and source.action and not source.action.library:
        replace_action(source, playing(rig), retimed)
        external_clips.discard_orphans()
    return counts


def bake_as_layer(context: Context, rig: Object) -> Action:
    """Play the source again, under a new Combine track that holds only what the edits changed. Returns its action."""
    stack, scene, end = stored_stack.require_stack(rig), context.scene, context.scene.frame_end
    name = f"{stored_stack.source_of(stack).action.name} Change"
    require_evaluated(context, rig)
    if (strip := edited_strip(rig)) and strip not in strips.playing_strips(rig):
        raise SculptError(f'"{strip.name}" is muted, so its edits change nothing that plays. Unmute it first.')
    with strips.outside_tweak_mode(rig):
        first, last = layers.played_range(rig)
        goes_on = strip is None and any(map(is_repeating, playing(rig)))
        frames = range(first, (max(last, end) if goes_on else last) + 1)
        result = layers.played_values(scene, rig, layers.played_addresses(rig), frames)
    data_actions.release(rig)
    stack.turned_off = ""  # the change still does the travelling
    revert(context, rig)
    rig.animation_data.use_tweak_mode, scene.frame_end = False, end
    source = layers.played_values(scene, rig, layers.played_addresses(rig), frames)
    change = new_action(rig, name)
    replace_keys(rig, change, layers.sampled_keys(combine_values(rig, source, result), frames))
    layers.add_top_layer(rig, change, name, "COMBINE")
    return change.action


def revert(context: Context, rig: Object) -> Action | None:
    """Play the source again and delete the result. A result that is in use or hand-edited is kept, and returned."""
    stack, result = stored_stack.require_stack(rig), playing(rig)
    follow_renames(rig, stack)
    stored_stack.source_of(stack)  # raises if it is gone
    untouched = digest_keys(read_all_keys(result)) == stack.written
    _play_source(context, rig)
    if not untouched or result.action.users > result.action.use_fake_user:
        return result.action
    _remove_result(result.action)
    return None


def discard(context: Context, rig: Object) -> None:
    """Undo `start`, whatever has become of the result."""
    result = playing(rig).action
    _play_source(context, rig)
    _remove_result(result)


def _play_source(context: Context, rig: Object) -> None:
    stack, strip = stored_stack.require_stack(rig), edited_strip(rig)
    source = stored_stack.source_of(stack)
    data_actions.retime(rig, None)
    data_actions.release(rig)
    ends = (max(end := bag.frame_range()[1], stack.shot_end or end) for bag in (playing(rig), source))
    users_end, moved_end = stack.scene_end
    is_moved = moved_end == context.scene.frame_end and any(stack.scene_end)
    follow_length(context.scene, rig, *ends)
    context.scene.frame_end = users_end if is_moved else context.scene.frame_end
    play(rig, source)
    if strip and stack.layer:
        layers.remove_top_layer(rig, strip, stack.layer)
    restore_values(rig, get_saved_values(stack))
    path_carriers.turn_on(rig, stack)


def _remove_result(result: Action) -> None:
    stack = stored_stack.stack_on(result)
    flattened = stack.source if stack.layer else None
    bpy.data.actions.remove(result)
    _remove_if_unused(flattened)


def _remove_if_unused(action: Action | None) -> None:
    if action and action.users <= action.use_fake_user:
        bpy.data.actions.remove(action)


def keep_hand_edits(context: Context, rig: Object) -> Session:
    """Start a new stack from the result as it now is. The old stack stays on that action."""
    data_actions.release(rig)
    stack = stored_stack.require_stack(rig)
    return start(context, rig, stored_stack.stated_clip_rate(stack), stack.ground, "ACTION")


def recompute(context: Context, rig: Object) -> Action | None:
    """Write the stack's result again. If keys were changed by hand, first saves them in a copy, which is returned."""
    catch_up(context, rig)
    close(rig)  # a cached session does not notice a change to a constraint or a driver
    session, copy = open_session(context, rig, overwrite=True), None
    if session.result.digest != stored_stack.require_stack(rig).written:
        copy = playing(rig).action.copy()
        stored_stack.clear_stack(copy)
        copy.name = f"{playing(rig).action.name} by Hand"
        copy.use_fake_user = True
    session.update(context, rig)
    return copy
