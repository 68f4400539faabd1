"""The Character panel's roles: a bone field for each, in sections for the trunk, each pair of limbs and the fingers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from bpy.types import UILayout

from ..core.character.correction import Correction
from ..core.model.character import Character
from ..core.model.roles import FINGER_ROLES, LIMB_ROLES, SIDES, TRUNK_ROLES
from ..scene.editing.character_status import CharacterStatus
from .character_fields import draw_refusal, field_name

_LABEL_WIDTH = 0.3  # of a row
_ROLES_BY_PAIR: dict[int, list[str]] = {}
for _role, _place in LIMB_ROLES.items():
    _ROLES_BY_PAIR.setdefault(_place.pair, []).append(_role)


class RoleSection(NamedTuple):
    key: str  # under which Blender remembers whether it is open
    title: str
    roles: list[str]
    is_folded: bool = False


def role_sections(character: Character, correction: Correction) -> Iterator[RoleSection]:
    """Roles that were not found are listed too, and so is one pair more than the body has, so that they can be set."""
    kinds = {limb.pair: limb.kind for limb in character.limbs}
    stated = [LIMB_ROLES[role] for role in correction.roles if role in LIMB_ROLES]
    front = kinds.get(1) or correction.front_limbs or "arm"
    yield RoleSection("trunk", "Trunk", list(TRUNK_ROLES))
    yield RoleSection("pair_0", "Hind Legs" if front == "leg" else "Legs", _ROLES_BY_PAIR[0])
    yield RoleSection("pair_1", "Forelegs" if front == "leg" else f"{front.title()}s", _ROLES_BY_PAIR[1])
    yield RoleSection("fingers", "Fingers", list(FINGER_ROLES), is_folded=True)
    used = {*kinds, *(role.pair for role in stated)}
    spare = [pair for pair in _ROLES_BY_PAIR if pair > 1 and pair not in used][:1]
    for pair in [*sorted(used & _ROLES_BY_PAIR.keys() - {0, 1}), *spare]:
        kind = kinds.get(pair) or ("arm" if any(role.pair == pair and not role.is_leg for role in stated) else "leg")
        roles = [r for r in _ROLES_BY_PAIR[pair] if LIMB_ROLES[r].is_leg == (kind == "leg") or r in correction.roles]
        title = "More Legs" if pair in spare else f"{kind.title()}s {pair}"
        yield RoleSection(f"pair_{pair}", title, roles, is_folded=pair in spare)


def draw_roles(layout: UILayout, context: Any, status: CharacterStatus, character: Character) -> None:
    for section in role_sections(character, status.correction):
        header, body = layout.panel(f"motion_sculpt_{section.key}", default_closed=section.is_folded)
        header.label(text=section.title)
        if status.correction.roles.keys() & section.roles:
            header.label(icon="GREASEPENCIL")
        if body is None:
            continue
        if section.key == "pair_1":
            row = body.split(factor=_LABEL_WIDTH)
            row.label(text="Used As")
            row.prop(context.scene.motion_sculpt_fields, "front_limbs", text="")
            draw_refusal(body, context, status, "front limbs")
        for side in ("",) if section.key == "trunk" else SIDES:
            column = body.column(align=True)
            if side:
                column.label(text=side.title())
            for role in (role for role in section.roles if role.startswith(side)):
                _draw_role(column, context, status, role, role.removeprefix(side).split()[0].title())


def _draw_role(layout: UILayout, context: Any, status: CharacterStatus, role: str, label: str) -> None:
    split = layout.split(factor=_LABEL_WIDTH, align=True)
    split.label(text=label)
    row = split.row(align=True)
    # A search among an armature's bones is what gives the field Blender's eyedropper.
    row.prop_search(context.scene.motion_sculpt_fields, field_name(role), status.rig.data, "bones", text="")
    if status.rig.mode == "POSE":
        row.operator("motion_sculpt.set_role", text="", icon="RESTRICT_SELECT_OFF").role = role
    if role in status.correction.roles:
        row.operator("motion_sculpt.reset_role", text="", icon="LOOP_BACK", depress=True).role = role
    draw_refusal(layout, context, status, role)
