"""Dragging in time: a moment along its trail, and the bars in the timeline."""

from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from .base import HIDDEN, RigOperator, Status
from .modal import DragOperator
from .pointer import PixelPointer

if TYPE_CHECKING:
    from ..scene.editing.time_drag import BarDrag, MomentDrag

# The mouse has left a trail when it is further from it than both of these.
_OFF_TRAIL_PIXELS = 10
_OFF_TRAIL_SHARE = 0.25  # of how far it has gone
_PARTS = [("WHOLE", "Whole", "Move it"), ("START", "Start", "Move its start"), ("END", "End", "Move its end")]
_TIMELINE_SHARE = 0.16  # of the height of the editor that an enlarged timeline is split from


class MOTION_SCULPT_OT_drag_moment(DragOperator):
    """Make one moment of the clip happen earlier or later"""

    bl_idname = "motion_sculpt.drag_moment"
    bl_label = "Move Moment"
    hints = "Along the Trail: Retime    Off It, or G: Pull"

    frame: IntProperty(name="Frame", description="The frame on which it happens now", options={"SKIP_SAVE"})
    to: IntProperty(name="Moves To", description="The frame on which it is to happen", options={"SKIP_SAVE"})
    bone: StringProperty(description="The bone whose trail is dragged", options=HIDDEN)

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        tooltip = (
            f"Frame {properties.frame}. Drag away from the trail to pull, or along it to retime. Click to go there"
        )
        return tooltip if properties.bone else ""

    def create_drag(self, context: Context, rig: Object) -> "MomentDrag":
        drag = scene.time_drag.MomentDrag(context, rig, self.frame)
        if self.properties.is_property_set("to"):
            drag.move_to(self.to)
        return drag

    def invoke(self, context: Context, event: Event) -> Status:
        return super().invoke(context, event) if self.bone else self.execute(context)

    def create_pointer(self, context: Context, event: Event) -> PixelPointer:
        session = self.drag.session
        self._trail = scene.trails.trail_of(context, session, session.stack.result.skeleton.bone(self.bone))
        return PixelPointer(event)

    def modal(self, context: Context, event: Event) -> Status:
        if self.pointer.handle_event(context, event):
            gone = (self.pointer.mouse - self.pointer.start).length
            is_pull = self._nearest(context)[1] > max(_OFF_TRAIL_PIXELS, _OFF_TRAIL_SHARE * gone)
        else:
            is_pull = (event.type, event.value) == ("G", "PRESS")
        if not is_pull:
            return super().modal(context, event)
        self.cancel(context)
        pull_bone(context, self.bone, self.frame, to_mouse=True)
        return {"CANCELLED"}

    def _nearest(self, context: Context) -> tuple[int, float]:
        pixels = scene.trails.trail_pixels(context, self.drag.session, self._trail)
        row, distance = scene.trails.nearest_on_trail(
            pixels, self.pointer.mouse[:], self.drag.to - self._trail.first_frame
        )
        return self._trail.first_frame + row, distance / context.preferences.system.ui_scale

    def follow_pointer(self, context: Context) -> None:
        self.drag.to = self._nearest(context)[0]

    def store_properties(self) -> None:
        self.to = self.drag.moment.clamped(self.drag.to)

    def handle_click(self, context: Context, event: Event) -> None:
        self.select_or_go_to(context, event, self.frame)

    def header_parts(self) -> list[str]:
        return [f"Frame {self.frame} moves to frame {self.drag.moment.clamped(self.drag.to)}"]


def pull_bone(context: Context, bone: str, frame: int, **options: bool) -> None:
    """Begin a drag of a bone, or of its footstep if it is planted then."""
    planted = scene.footplants.is_planted(context, scene.armature.require_rig(context), bone, frame)
    cast(Any, bpy.ops).motion_sculpt.drag("INVOKE_DEFAULT", True, bone=bone, frame=frame, footplant=planted, **options)


class MOTION_SCULPT_OT_drag_bar(DragOperator):
    """Move a footplant, a goal, a key or a range in time, or one of its ends"""

    bl_idname = "motion_sculpt.drag_bar"
    bl_label = "Move in Time"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}  # a redo panel would cover the rows
    hints = ""
    area_type = "DOPESHEET_EDITOR"

    edit: IntProperty(description="The edit that the bar belongs to", options=HIDDEN)
    items: StringProperty(description="Its list in that edit", options=HIDDEN)
    item: IntProperty(description="Its index in that list", options=HIDDEN)
    part: EnumProperty(name="Part", description="What is moved", items=_PARTS, options={"SKIP_SAVE"})
    frames: IntProperty(name="Frames", description="How far it is moved", options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Event) -> Status:
        self._rows: Any = scene.timeline_rows.shown_rows(context)
        hit = self._rows and self._rows.hit(event.mouse_region_x, event.mouse_region_y)
        if not (hit and hit.bar):
            return {"PASS_THROUGH"}
        self.edit, self.items, self.item, self.part = hit.bar.edit, hit.bar.items, hit.bar.item, hit.part
        return super().invoke(context, event)

    def create_drag(self, context: Context, rig: Object) -> "BarDrag":
        drag = scene.time_drag.BarDrag(context, rig, self.edit, self.items, self.item, self.part)
        drag.frames = self.frames
        return drag

    def create_pointer(self, context: Context, event: Event) -> PixelPointer:
        return PixelPointer(event)

    def follow_pointer(self, context: Context) -> None:
        self.drag.frames = round(self._rows.frame_at(self.pointer.mouse.x) - self._rows.frame_at(self.pointer.start.x))

    def store_properties(self) -> None:
        self.frames = self.drag.frames

    def handle_click(self, context: Context, event: Event) -> None:
        bar = self.drag.bar
        self.drag.select(scene.armature.require_rig(context))
        self.go_to_frame(context, round(min(max(self._rows.frame_at(self.pointer.start.x), bar.start), bar.end)))

    def header_parts(self) -> list[str]:
        errors = (step.error for step in self.drag.session.stack.steps if step.error)
        return [f"{self.part.title().replace('Whole', 'Move')}: {self.drag.frames:+} frames", *errors]


class MOTION_SCULPT_OT_footplant_menu(RigOperator):
    """Add, split or delete the footplant under the mouse"""

    bl_idname = "motion_sculpt.footplant_menu"
    bl_label = "Footplant"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Status:
        rows = scene.timeline_rows.shown_rows(context)
        hit = rows.hit(event.mouse_region_x, event.mouse_region_y) if rows else None
        if rows is None or hit is None or hit.row.limb is None:
            return {"PASS_THROUGH"}
        motion, frame = rows.session.stack.result, round(rows.frame_at(event.mouse_region_x))
        feet = [motion.skeleton[limb.foot].name for limb in motion.character.limbs]
        is_down = motion.is_planted(motion.character.limbs[hit.row.limb].foot, frame)
        labels = {"SPLIT": "Split Here", "DELETE": "Delete"} if is_down else {"ADD": "Add a Footplant Here"}
        entries = [(label, action, feet[hit.row.limb]) for action, label in labels.items()]
        with_rows = {row.limb for row in rows.rows}
        others = (foot for limb, foot in enumerate(feet) if limb not in with_rows)
        entries += [(f"Plant {scene.labels.bone_label(context, foot)} Here", "ADD", foot) for foot in others]

        def draw(menu: Any, _context: Context) -> None:
            for label, action, bone in entries:
                button = menu.layout.operator("motion_sculpt.mark_footplant", text=label, translate=False)
                button.action, button.bone, button.frame = action, bone, frame

        context.window_manager.popup_menu(draw, title=f"{hit.row.label}, Frame {frame}")
        return {"INTERFACE"}


class MOTION_SCULPT_OT_show_rows(RigOperator):
    """Make the timeline tall enough to drag footplants, goals, keys and ranges in it"""

    bl_idname = "motion_sculpt.show_rows"
    bl_label = "Show Timing"
    bl_options = {"INTERNAL"}

    def run(self, context: Context, rig: Object) -> None:
        """A script cannot resize an editor, so a new timeline is split off and the old one is closed."""
        areas: list[Any] = list(context.screen.areas)
        largest = max(areas, key=lambda area: area.width * area.height)
        with context.temp_override(area=largest):
            bpy.ops.screen.area_split(direction="HORIZONTAL", factor=_TIMELINE_SHARE)
        next(area for area in context.screen.areas if area not in areas).ui_type = "TIMELINE"
        bpy.app.timers.register(_replace_short_timelines, first_interval=0.05)


def _replace_short_timelines() -> None:
    """A timer calls this, since the new editor has no size until it is drawn."""
    for window in bpy.context.window_manager.windows:
        timelines = [area for area in window.screen.areas if area.ui_type == "TIMELINE"]
        for area in sorted(timelines, key=lambda area: area.height)[:-1]:
            with bpy.context.temp_override(window=window, area=area):
                bpy.ops.screen.area_close()
