"""Makes a stack's source again if it was derived from something that has since changed."""

from bpy.types import Context, Object

from ..action import layers, strips
from ..action.slots import edited_strip
from ..retarget import retargeted_action
from ..stack import stored_stack


def catch_up(context: Context, rig: Object) -> bool:
    """For a retargeted source, or one that holds all that the NLA plays. Returns whether it was out of date."""
    return retargeted_action.catch_up(context, rig) or _flatten_again(context, rig)


def _flatten_again(context: Context, rig: Object) -> bool:
    stack, strip = stored_stack.stack_of(rig), edited_strip(rig)
    if not (stack and stack.layer and strip) or (current := layers.lower_layers_digest(strip)) == stack.lower_layers:
        return False
    with layers.lower_layers_only(rig, strip, stack.layer):
        if strips.playing_strips(rig):  # with all of them muted or deleted, the source is all that is left
            layers.flatten_into(context.scene, rig, stored_stack.source_of(stack))
    stack.lower_layers = current
    return True
