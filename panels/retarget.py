"""The Retarget button, and the panel that shows a retargeted clip's bone match for correction."""

from typing import Any

from bpy.types import Context, UILayout, UIList

from ..core.wording import frame_in
from ..scene.display.labels import bone_label
from ..scene.retarget.record import record_of
from ..scene.rig.armature import active_rig
from .base import draw_notes
from .menus import MOTION_SCULPT_MT_retarget, other_armatures
from .tab import SidebarPanel
from .warnings import draw_warning


def draw_retarget_button(layout: UILayout, context: Context) -> None:
    """It goes straight to the file browser, unless the scene has a clip to offer."""
    if other_armatures(context):
        layout.operator("wm.call_menu", text="Retarget", icon="ARMATURE_DATA").name = MOTION_SCULPT_MT_retarget.__name__
    else:
        layout.operator("motion_sculpt.retarget", icon="ARMATURE_DATA")


class MOTION_SCULPT_UL_bone_pairs(UIList):
    def draw_item(  # type: ignore[override]
        self, context: Context, layout: UILayout, record: Any, pair: Any, _icon: int, _owner: Any, _name: str
    ) -> None:
        row = layout.split(factor=0.42, align=True)
        row.label(text=bone_label(context, pair.name), icon="PINNED" if pair.is_stated else "NONE", translate=False)
        row.prop_search(pair, "source", record.armature.data, "bones", text="")


class MOTION_SCULPT_PT_retarget(SidebarPanel):
    bl_label = "Retarget"

    @classmethod
    def poll(cls, context: Context) -> bool:
        rig = active_rig(context)
        return rig is not None and record_of(rig) is not None

    def draw(self, context: Context) -> None:
        layout, record = self.layout, record_of(active_rig(context))
        if not (record.armature and record.action):
            draw_notes(layout, context, ["The original clip has been deleted, so its match cannot be changed."])
            return
        layout.label(text=record.action.name, icon="ACTION", translate=False)
        layout.prop(record, "keep_footprints")
        layout.template_list("MOTION_SCULPT_UL_bone_pairs", "", record, "pairs", record, "selected_pair", rows=6)
        for note in record.notes.splitlines():
            draw_warning(layout, context, note, frame_in(note))


CLASSES = (MOTION_SCULPT_UL_bone_pairs, MOTION_SCULPT_PT_retarget)
