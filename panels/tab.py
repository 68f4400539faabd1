"""The base of the sidebar's panels, and a placeholder that loads the rest of the add-on when it is first drawn."""

from bpy.types import Context, Panel

from ..scene import lazy_load


class SidebarPanel(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Motion Sculpt"


class MOTION_SCULPT_PT_tab(SidebarPanel):
    bl_label = "Motion Sculpt"

    @classmethod
    def poll(cls, _context: Context) -> bool:
        return not lazy_load.is_loaded()

    def draw(self, _context: Context) -> None:
        self.layout.label(text="Loading")
        lazy_load.load_soon()
