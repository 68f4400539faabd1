"""Leaves a rig's stack as it was if a change to it fails part of the way."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
from bpy.types import Context, Object

from ...core.errors import SculptError
from ..action.slots import playing
from ..action.unkeyed_channels import get_covered, uncover
from ..session import sessions
from . import data_actions, stored_stack
from .callbacks import quietly


@contextmanager
def all_or_nothing(context: Context, rig: Object) -> Iterator[None]:
    """The list of edits, the result and what follows it. A result that was only just made is removed."""
    track, stack, frame_end, recipe = playing(rig), stored_stack.stack_of(rig), context.scene.frame_end, None
    known = {action.session_uid for action in bpy.data.actions}
    with suppress(SculptError):  # a stack that cannot be read cannot be changed either
        recipe = stored_stack.read_recipe(stored_stack.require_stack(rig))
    settings = {name: getattr(stack, name) for name in ("use_clip_rate", "clip_rate", "selected_edit")} if stack else {}
    written = stack and stack.written
    try:
        yield
    except Exception:
        if (result := playing(rig).action).session_uid not in known:
            data_actions.retime(rig, None)
            track.play_on(rig)
            uncover(rig, get_covered(stored_stack.stack_on(result)))
            bpy.data.actions.remove(result)
        elif recipe and stored_stack.stack_of(rig) == stack:
            with quietly():
                stored_stack.write_edits(stack, recipe.edits)
                for name, value in settings.items():
                    setattr(stack, name, value)
            sessions.refresh(context, rig, write=stack.written != written)
        context.scene.frame_end = frame_end
        raise
