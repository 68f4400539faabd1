"""Shows and corrects a rig's character, for the operators and the API."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

from bpy.types import Context, Object

from ...core.character.correction import CapsuleSize, Correction
from ...core.errors import SculptError
from ...core.kinematics.skeleton import Skeleton
from ...core.limits import require_within_limits
from ...core.model.character import Character
from ..character import stored_character
from ..clip.source import require_scipy
from ..retarget.record import record_of
from ..rig import armature
from ..session import handlers, sessions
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
    """Replace the rig's correction, and compute the stack that it plays, and those retargeted from it, again.

    Returns notes for the user. The stacks of its other actions keep their keys until they are next computed.
    """
    require_scipy()
    notes = list(stored_character.store_correction(context, rig, correction).doubts)
    if stored_stack.stack_of(rig) is not None:
        sessions.refresh(context, rig, write=True)
        status = sessions.status(rig)
        notes += status.edit_notes if isinstance(status, Session) else [str(status)]
    for item in context.scene.objects:
        if (record := record_of(item)) and record.armature == rig:
            sessions.refresh(context, item, write=True)
    return notes


def read_correction(context: Context, rig: Object) -> Correction:
    """The rig's correction, with any bones that were renamed under their new names. It need not fit the rig."""
    with suppress(SculptError):
        read_character(context, rig)
    return stored_character.correction_of(rig)


def amend(context: Context, rig: Object, change: Callable[[Correction], Correction]) -> list[str]:
    """Like `correct`, with a change to the correction that the rig has."""
    _require_local(rig)
    return correct(context, rig, change(read_correction(context, rig)))


def set_role(context: Context, rig: Object, role: str, bone: str | None) -> list[str]:
    """`bone` is None if the body has no such part."""
    stated = Correction.from_data({"roles": {role: bone}}).roles
    if stated == {"hips": None}:
        raise SculptError("The hips cannot be cleared. Choose the bone that moves the whole body.")
    return amend(context, rig, lambda old: replace(old, roles={**old.roles, **stated}))


def reset_role(context: Context, rig: Object, role: str) -> list[str]:
    (known,) = Correction.from_data({"roles": {role: None}}).roles
    return amend(context, rig, lambda old: replace(old, roles={r: b for r, b in old.roles.items() if r != known}))


def resize_capsule(context: Context, rig: Object, name: str, factors: Mapping[str, float]) -> list[str]:
    """`factors` has "radius", "length" or both. One that is left out keeps its value."""
    ((known, given),) = Correction.from_data({"capsules": {name: factors}}).capsules.items()
    changes = {key: getattr(given, key) for key in factors}
    return amend(context, rig, lambda old: _with_size(old, known, replace(old.capsules.get(known, given), **changes)))


def resize_capsule_draft(context: Context, rig: Object, name: str, size: CapsuleSize) -> None:
    """For a moving slider. The stack is computed once the slider has come to rest."""
    _require_local(rig)
    if stored_stack.stack_of(rig) is not None:
        handlers.recompute_soon(context, rig)
    stored_character.store_correction(context, rig, _with_size(stored_character.correction_of(rig), name, size))


def reset(context: Context, rig: Object) -> list[str]:
    """Drop the correction, even one that cannot be read."""
    _require_local(rig)
    with _restored_on_error(rig):
        stored_character.forget_correction(rig)
        return correct(context, rig, Correction())


def find_again(context: Context, rig: Object) -> list[str]:
    """Find the character from the evidence as it now is. Painted weights, for one, are not noticed otherwise."""
    correction = read_correction(context, rig)
    with _restored_on_error(rig):
        stored_character.forget_character(rig)
        return correct(context, rig, correction)


def _with_size(correction: Correction, name: str, size: CapsuleSize) -> Correction:
    return replace(correction, capsules={**correction.capsules, name: size})


def _require_local(rig: Object) -> None:
    if rig.library:
        raise SculptError(f'"{rig.name}" is linked, so a correction would not be saved. Make a library override.')


@contextmanager
def _restored_on_error(rig: Object) -> Iterator[None]:
    state = stored_character.save_state(rig)
    try:
        yield
    except SculptError:
        stored_character.restore_state(rig, state)
        raise
