"""Each foot at the current frame, with the buttons that correct its footplants."""

from typing import Any

from bpy.types import Context

from ..scene.action.slots import current_frame
from ..scene.rig.armature import require_rig
from ..scene.session import handlers
from ..scene.session.session import Session
from .tab import SidebarPanel

_ACTION_ICONS: dict[str, Any] = {
    "START": "TRIA_LEFT_BAR",
    "END": "TRIA_RIGHT_BAR",
    "SPLIT": "SPLIT_VERTICAL",
    "ADD": "ADD",
    "DELETE": "REMOVE",
}


class MOTION_SCULPT_PT_footplants(SidebarPanel):
    bl_label = "Footplants"

    @classmethod
    def poll(cls, context: Context) -> bool:
        session = handlers.active_status(context)
        return isinstance(session, Session) and bool(session.stack.result.character.limbs)

    def draw(self, context: Context) -> None:
        session, frame = handlers.active_status(context), current_frame(context.scene, require_rig(context))
        assert isinstance(session, Session)
        motion = session.stack.result
        for index, limb in sorted(enumerate(motion.character.limbs), key=lambda pair: not pair[1].is_leg):
            name = motion.skeleton[limb.foot].name
            plant = next((plant for plant in motion.footplants if plant.limb == index and plant.covers(frame)), None)
            column = self.layout.column(align=True)
            column.label(text=f"{name}: {plant.start} to {plant.end}" if plant else f"{name}: free", translate=False)
            row = column.grid_flow(columns=len(_ACTION_ICONS), even_columns=True, align=True)
            for action, icon in _ACTION_ICONS.items():
                button = row.operator("motion_sculpt.mark_footplant", text="", icon=icon)
                button.action, button.bone = action, name
