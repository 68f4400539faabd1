"""The Character panel: what the armature's bones were found to be, and the user's corrections."""

from collections import Counter
from typing import Any

from bpy.types import Context

from ..core.model.character import Character
from ..core.model.roles import LIMB_KINDS
from ..scene.editing.character_status import CharacterStatus, active_armature, shown_character
from .base import draw_notes
from .character_capsules import draw_capsules
from .character_fields import draw_refusal
from .character_roles import draw_roles
from .tab import SidebarPanel

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_POINTER = " Check it in the Character panel."  # ends a doubt, for those who read it elsewhere


def summary(character: Character) -> str:
    """Such as "Four legs, one tail"."""
    counts = Counter(limb.kind for limb in character.limbs) + Counter(tail=len(character.tails))
    parts = [
        f"{_NUMBERS[count] if count < len(_NUMBERS) else count} {kind}{'s' * (count != 1)}"
        for kind in dict.fromkeys(("leg", *LIMB_KINDS, "tail"))
        if (count := counts[kind]) or kind == "leg"
    ]
    return ", ".join(parts).capitalize()


class MOTION_SCULPT_PT_character(SidebarPanel):
    bl_label = "Character"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return active_armature(context) is not None

    def draw(self, context: Any) -> None:
        layout, status = self.layout, shown_character(context)
        assert status is not None
        if status.error:
            draw_notes(layout.box(), context, [status.error], "ERROR")
        elif status.character is None:
            layout.label(text="Finding the character")
        else:
            facts = layout.column(align=True)
            draw_notes(facts, context, [summary(status.character)], "OUTLINER_OB_ARMATURE")
            volume = "Fitted to the mesh" if status.character.is_skinned else "Sized from proportions"
            facts.label(text=volume, icon="MESH_CAPSULE")
            self._draw_doubts(context, status, status.character)
            layout.prop(context.window_manager, "motion_sculpt_show_character")
        buttons = layout.column(align=True)
        row = buttons.row(align=True)
        row.operator("motion_sculpt.find_character", text="Find Again", icon="FILE_REFRESH")
        row.operator("motion_sculpt.reset_character", text="Reset", icon="LOOP_BACK")
        row = buttons.row(align=True)
        row.operator("motion_sculpt.import_character", text="Load", icon="IMPORT")
        row.operator("motion_sculpt.export_character", text="Save", icon="EXPORT")
        # After an error the last character stays open to correction, since one role may be all that is wrong.
        if status.character is not None and status.rig.mode != "EDIT":
            buttons = layout.column(align=True)
            buttons.operator("motion_sculpt.swap_sides", icon="MOD_MIRROR", depress=status.correction.swap_sides)
            buttons.operator("motion_sculpt.turn_around", icon="CON_ROTLIKE", depress=status.correction.turn_around)
            draw_roles(layout, context, status, status.character)
            draw_capsules(layout, context, status, status.character)

    def _draw_doubts(self, context: Any, status: CharacterStatus, character: Character) -> None:
        if character.doubts or status.correction.confirmed:
            box = self.layout.box()
            draw_notes(box, context, [doubt.removesuffix(_POINTER) for doubt in character.doubts], "ERROR")
            box.prop(context.scene.motion_sculpt_fields, "confirmed")
            draw_refusal(box, context, status, "confirmed")
