"""The Character panel's fields. They store nothing: each reads and writes the active armature's correction.

They are on the scene, because Blender makes no undo step for a change to the window manager.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Context, Object, PropertyGroup, UILayout

from ..core.character.correction import SIZE_FACTOR, CapsuleSize, Correction
from ..core.errors import SculptError
from ..core.model.roles import FINGER_ROLES, LIMB_KINDS, LIMB_ROLES, TRUNK_ROLES
from ..scene.editing import characters
from ..scene.editing.character_status import CharacterStatus, selected_capsule, shown_character
from ..scene.rig.armature import require_rig
from ..scene.session import handlers
from .accessors import accessors, release
from .base import draw_notes

_FRONT_LIMBS = (None, *LIMB_KINDS)
_SIZE_TOOLTIPS = {
    "radius": "The capsule's radius, as a multiple of what was fitted",
    "length": "The capsule's length, as a multiple of what was fitted",
}


class Refusal(NamedTuple):
    """Why a field's last change was refused. A property, unlike an operator, cannot report."""

    rig: int
    correction: Correction
    field: str
    message: str


_refusals: list[Refusal] = []  # at most one


class MOTION_SCULPT_PG_character(PropertyGroup):
    """`register` adds the fields."""


def field_name(role: str) -> str:
    return role.replace(" ", "_")


def draw_refusal(layout: UILayout, context: Context, status: CharacterStatus, field: str) -> None:
    """The message for a role or another field. It lasts until the correction changes, or another field is tried."""
    for refusal in _refusals:
        if (refusal.rig, refusal.correction, refusal.field) == (status.rig.session_uid, status.correction, field):
            draw_notes(layout.box(), context, [refusal.message], "ERROR")


def capsule_name(context: Context, status: CharacterStatus) -> str | None:
    capsules, index = status.character.capsules if status.character else (), selected_capsule(context)
    return capsules[index].name if 0 <= index < len(capsules) else None


def register() -> None:
    MOTION_SCULPT_PG_character.__annotations__ = dict(_fields())
    bpy.utils.register_class(MOTION_SCULPT_PG_character)
    bpy.types.Scene.motion_sculpt_fields = PointerProperty(type=MOTION_SCULPT_PG_character, options={"HIDDEN"})  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Scene.motion_sculpt_fields  # type: ignore[attr-defined]
    bpy.utils.unregister_class(MOTION_SCULPT_PG_character)
    release()
    _refusals.clear()


def _fields() -> Iterator[tuple[str, Any]]:
    def field(kind: Any, key: str, tooltip: str, read: Any, write: Any, **settings: Any) -> tuple[str, Any]:
        settings = {"name": key.title(), "description": tooltip, "options": set()} | settings
        return field_name(key), kind(**settings, **accessors(key, read, write))

    for role in (*TRUNK_ROLES, *LIMB_ROLES, *FINGER_ROLES):
        yield field(StringProperty, role, "The bone with this role. Clear it if the body has none", _bone, _set_bone)
    limits = {"min": SIZE_FACTOR.least, "max": SIZE_FACTOR.most, "soft_min": 0.25, "soft_max": 3.0}
    for key, tooltip in _SIZE_TOOLTIPS.items():
        yield field(FloatProperty, key, tooltip, _size, _set_size, default=1.0, step=1, **limits)
    kinds = [("AUTO", "Automatic", "Decide from the rig and its actions")]
    kinds += [(kind.upper(), f"{kind.title()}s", f"The front limbs are {kind}s") for kind in LIMB_KINDS]
    yield field(EnumProperty, "front limbs", "What the front limbs are", _front_limbs, _set_front_limbs, items=kinds)
    tooltip = "The character has been checked, so do not warn of what was in doubt"
    yield field(BoolProperty, "confirmed", tooltip, _confirmed, _set_confirmed, name="Looks Right")


def _correction() -> Correction:
    status = shown_character(bpy.context)
    return status.correction if status else Correction()


@contextmanager
def _changing(field: str) -> Iterator[Object]:
    """Yields the rig. An error is kept for the panel to show."""
    _refusals.clear()
    try:
        yield require_rig(bpy.context)
    except SculptError as error:
        if status := shown_character(bpy.context):
            _refusals.append(Refusal(status.rig.session_uid, status.correction, field, str(error)))
    handlers.redraw(bpy.context)


def _bone(role: str) -> str:
    if (status := shown_character(bpy.context)) is None:
        return ""
    joint = status.character.roles.get(role) if status.character else None
    return status.correction.roles.get(role) or (status.bones[joint] if joint else "")


def _set_bone(role: str, bone: str) -> None:
    with _changing(role) as rig:
        if bone != _bone(role):  # leaving a field as it was is no correction
            characters.set_role(bpy.context, rig, role, bone or None)


def _size(key: str) -> float:
    status = shown_character(bpy.context)
    name = status and capsule_name(bpy.context, status)
    return float(getattr(_correction().capsules.get(name or "", CapsuleSize()), key))


def _set_size(key: str, factor: float) -> None:
    with _changing("size") as rig:
        if (status := shown_character(bpy.context)) and (name := capsule_name(bpy.context, status)):
            # Rounded, since a slider's 32-bit value would be saved with a tail of digits.
            size = replace(status.correction.capsules.get(name, CapsuleSize()), **{key: round(factor, 3)})
            characters.resize_capsule_draft(bpy.context, rig, name, size)


def _front_limbs(_key: str) -> int:
    return _FRONT_LIMBS.index(_correction().front_limbs)


def _set_front_limbs(key: str, index: int) -> None:
    with _changing(key) as rig:
        characters.amend(bpy.context, rig, lambda old: replace(old, front_limbs=_FRONT_LIMBS[index]))


def _confirmed(_key: str) -> bool:
    return _correction().confirmed


def _set_confirmed(key: str, confirmed: bool) -> None:
    with _changing(key) as rig:
        characters.amend(bpy.context, rig, lambda old: replace(old, confirmed=confirmed))
