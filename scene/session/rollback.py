"""Restores a rig's stack if a change to it fails partway."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
from bpy.types import Context, Object

from ...core.errors import SculptError
from ..character import stored_character
from ..stack import stored_stack
from ..stack.callbacks import suppress_updates
from . import lifecycle, sessions

# The version goes back with the edits, since the block may have upgraded both.
_SETTINGS = ("format_version", "use_clip_rate", "clip_rate", "ground", "selected_edit")


@contextmanager
def rollback_on_error(context: Context, rig: Object) -> Iterator[None]:
    """On any exception, restore the edits, the character, the result and its retimed copies. A new result goes."""
    stack = stored_stack.stack_of(rig)
    frame_end, recipe = context.scene.frame_end, None
    existing_actions = {action.session_uid for action in bpy.data.actions}
    with suppress(SculptError):  # a stack that cannot be read cannot be changed either
        recipe = stored_stack.read_recipe(stored_stack.require_stack(rig))
    settings = {name: getattr(stack, name) for name in _SETTINGS} if stack else {}
    written, character = stack and stack.written, stored_character.save_state(rig)
    try:
        yield
    except Exception:
        stored_character.restore_state(rig, character)
        if (now := stored_stack.stack_of(rig)) and now.id_data.session_uid not in existing_actions:
            lifecycle.discard(context, rig)
        elif recipe and stored_stack.stack_of(rig) == stack:
            with suppress_updates():
                stored_stack.write_edits(stack, recipe.edits)
                for name, value in settings.items():
                    setattr(stack, name, value)
            sessions.refresh(context, rig, write=stack.written != written)
        context.scene.frame_end = frame_end
        raise
