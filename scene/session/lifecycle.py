"""Starts sculpting an action, changes its stack, and ends by baking or reverting."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import bpy
from bpy.types import Action, Context, Object

from ...core.character.correction import Correction
from ...core.edits.recipe import Recipe
from ...core.errors import SculptError
from ...core.portable.body_roles import BodyRoles
from ...core.portable.to_concrete import to_concrete
from ...core.portable.to_portable import to_portable
from ...core.schema.kinds import ClipName
from ..action.reading import digest_keys, read_all_keys
from ..action.slots import Channelbag, playing, update_scene_end
from ..action.unkeyed_channels import get_saved_values, restore_values
from ..character import stored_character
from ..clip import other_clips
from ..clip.key_reduction import KeyCounts, reduce_keys
from ..clip.source import read_playing
from ..formats import external_clips
from ..retarget.retargeted_action import catch_up
from ..stack import data_actions, stored_stack
from ..stack.bone_renames import follow_renames
from ..stack.callbacks import suppress_updates
from . import scenery
from .session import Session
from .sessions import close, open_session
from .upgrade import upgrade_stack


def start(context: Context, rig: Object, clip_rate: float | None = None) -> Session:
    """Make the armature play a copy of its action that carries an empty stack."""
    source = playing(rig)
    if rig.library:
        raise SculptError(f'"{rig.name}" is linked from another file. Make a library override of it first.')
    clip = read_playing(context, rig, clip_rate)

    result = Channelbag(source.action.copy(), source.slot)
    stored_stack.clear_stack(result.action)
    result.action.name = f"{source.action.name} Sculpted"
    # The stack lives on this action, and must outlive a switch to another one.
    result.action.use_fake_user = True
    stack = stored_stack.stack_on(result.action)
    stack.format_version, stack.source, stack.slot = stored_stack.FORMAT_VERSION, source.action, source.slot
    stack.through_controls = clip.control_rig is not None
    stack.written = digest_keys(clip.snapshot.keys)
    if clip_rate:
        stored_stack.set_clip_rate(stack, clip_rate)
    result.assign_to(rig)
    return open_session(context, rig, clip=clip)


def change_stack(context: Context, rig: Object, alter: Callable[[], object]) -> Session:
    """Run `alter` on the stored stack and update the result. Refuses to overwrite keys changed by hand."""
    catch_up(context, rig)
    session = open_session(context, rig)
    with suppress_updates():
        alter()
    upgrade_stack(context, rig, session)  # in case it could not be read until now
    session.update(context, rig)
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
        start(context, rig, recipe.clip_rate)
    catch_up(context, rig)
    stack = stored_stack.require_stack(rig)
    if recipe.clip_rate:
        if stack.format_version < stored_stack.FORMAT_VERSION:
            open_session(context, rig)  # an upgrade needs the rate that the edits were made at
        stored_stack.set_clip_rate(stack, recipe.clip_rate)
    session, edits = open_session(context, rig), list(stored_stack.read_recipe(stack).edits)

    def body_so_far() -> BodyRoles:
        # Storing rounds the numbers. Run the edits as stored, so that none has to run again afterwards.
        stored_stack.write_edits(stack, edits)
        edits[:] = session.run_stored(context, rig)
        return BodyRoles(session.stack.result)

    for number, edit in enumerate(recipe.edits, 1):
        try:
            edits.append(to_concrete(edit, cache(body_so_far)))
        except SculptError as error:
            raise SculptError(f"Edit {number}: {error}") from None
    session.store(context, rig, edits, len(edits) - 1)
    return session


def add_edit(context: Context, rig: Object, key: str) -> Session:
    """Append an edit of the recipe type `key`, with its defaults."""
    return append_recipe(context, rig, Recipe.from_data({"edits": [{"type": key}]}))


def as_recipe(context: Context, rig: Object, *, portable: bool = False) -> Recipe:
    """The stack as a recipe. Unless `portable`, it has any correction and guessed clip rate, so that it runs alike."""
    session = open_session(context, rig, overwrite=True)
    if portable:
        session.run_stored(context, rig)
        return Recipe(edits=tuple(to_portable(step.edit, BodyRoles(step.input)) for step in session.stack.steps))
    recipe, clip = stored_stack.read_recipe(stored_stack.require_stack(rig)), session.clip
    if (correction := stored_character.correction_of(rig)) != Correction():
        recipe = replace(recipe, character=correction)
    return recipe if clip.motion.fps == clip.scene_fps else replace(recipe, clip_rate=clip.motion.fps)


def bake(context: Context, rig: Object, tolerance: float = 0.0) -> KeyCounts | None:
    """Turn the result into an ordinary action. A `tolerance`, in world units, also reduces its keys."""
    stack = stored_stack.require_stack(rig)
    counts = reduce_keys(context, rig, tolerance, through_controls=stack.through_controls) if tolerance else None
    data_actions.release(rig)
    stored_stack.drop_stack(rig.animation_data.action)
    return counts


def revert(context: Context, rig: Object) -> Action | None:
    """Play the source again and delete the result. A result that is in use or hand-edited is kept, and returned."""
    stack, result = stored_stack.require_stack(rig), playing(rig)
    follow_renames(rig, stack)
    source = stored_stack.source_of(stack)
    untouched = digest_keys(read_all_keys(result)) == stack.written
    data_actions.retime(rig, None)
    data_actions.release(rig)
    source.assign_to(rig)
    update_scene_end(context.scene, result.frame_range()[1], source.frame_range()[1])
    restore_values(rig, get_saved_values(stack))
    if not untouched or result.action.users > result.action.use_fake_user:
        return result.action
    bpy.data.actions.remove(result.action)
    return None


def keep_hand_edits(context: Context, rig: Object) -> Session:
    """Start a new stack from the result as it now is. The old stack stays on that action."""
    data_actions.release(rig)
    return start(context, rig, stored_stack.stated_clip_rate(stored_stack.require_stack(rig)))


def recompute(context: Context, rig: Object) -> Action | None:
    """Write the stack's result again. If keys were changed by hand, first saves them in a copy, which is returned."""
    catch_up(context, rig)
    close(rig)  # a cached session does not notice a change to a constraint or a driver
    session, copy = open_session(context, rig, overwrite=True), None
    if session.result.digest != stored_stack.require_stack(rig).written:
        copy = rig.animation_data.action.copy()
        stored_stack.clear_stack(copy)
        copy.name = f"{rig.animation_data.action.name} by Hand"
        copy.use_fake_user = True
    session.update(context, rig)
    return copy
