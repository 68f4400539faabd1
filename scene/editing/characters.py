"""Shows and corrects a rig's character, for the operators and the API."""

from bpy.types import Context, Object

from ...core.character.correction import Correction
from ...core.kinematics.skeleton import Skeleton
from ...core.limits import require_within_limits
from ...core.model.character import Character
from ..character import stored_character
from ..clip.source import require_scipy
from ..rig import armature
from ..session import sessions
from ..session.session import Session
from ..stack import stored_stack


def read_character(context: Context, rig: Object) -> tuple[Character, Skeleton]:
    """The rig's character and skeleton. It needs no action."""
    require_scipy()
    armature.require_posable(rig)
    require_within_limits(f'"{rig.name}"', 1, len(armature.pose_bones(rig)))
    skeleton = armature.read_skeleton(rig)
    return stored_character.character_of(context, rig, skeleton), skeleton


def correct(context: Context, rig: Object, correction: Correction) -> list[str]:
    """Replace the rig's correction, and compute the stack that it plays again. Returns notes for the user.

    The stacks of its other actions keep their keys until they are next computed.
    """
    require_scipy()
    notes = list(stored_character.store_correction(context, rig, correction).doubts)
    if stored_stack.stack_of(rig) is not None:
        sessions.refresh(context, rig, write=True)
        status = sessions.status(rig)
        notes += status.edit_notes if isinstance(status, Session) else [str(status)]
    return notes
