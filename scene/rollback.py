"""Leaves a rig's stack as it was if a change to it fails part of the way."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
from bpy.types import Context, Object

from ..core.errors import SculptError
from . import sessions, stored_stack
from .actions import playing
from .listening import quietly


@contextmanager
def all_or_nothing(context: Context, rig: Object) -> Iterator[None]:
    """The result's keys are put back by whatever was writing them. This puts back the rest."""
    track, stack, frame_end, recipe = playing(rig), stored_stack.stack_of(rig), context.scene.frame_end, None
    known = {action.session_uid for action in bpy.data.actions}
    with suppress(SculptError):  # a stack that cannot be read cannot be changed either
        recipe = stored_stack.read_recipe(stored_stack.require_stack(rig))
    settings = {name: getattr(stack, name) for name in ("use_clip_rate", "clip_rate", "selected_edit")} if stack else {}
    try:
        yield
    except Exception:
        if (result := playing(rig).action).session_uid not in known:
            track.play_on(rig)
            bpy.data.actions.remove(result)
        elif recipe and stored_stack.stack_of(rig) == stack:
            with quietly():
                stored_stack.write_edits(stack, recipe.edits)
                for name, value in settings.items():
                    setattr(stack, name, value)
            sessions.refresh(context, rig, write=False)
        context.scene.frame_end = frame_end
        raise
