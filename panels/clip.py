"""The Clip panel: what was detected in the source clip, and its frame rate."""

from bpy.types import Context

from ..scene.display.labels import length_text
from ..scene.session import handlers
from ..scene.session.session import Session
from .base import draw_notes, shown_stack
from .tab import SidebarPanel


class MOTION_SCULPT_PT_clip(SidebarPanel):
    bl_label = "Clip"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return shown_stack(context) is not None

    def draw(self, context: Context) -> None:
        layout, stack, session = self.layout, shown_stack(context), handlers.active_status(context)
        if isinstance(session, Session):
            motion = session.clip.motion
            facts = layout.column(align=True)
            for name, value in (
                ("Frames", f"{motion.first_frame} to {motion.last_frame}" + ", a loop" * bool(motion.period)),
                *[("Keys", "Stepped")] * bool(session.clip.held_poses),
                *[("Stands On", "Parent" if session.clip.stands_on_parent else "World")] * session.clip.is_carried,
                ("Leg Length", length_text(context.scene, motion.leg_length, 3)),
                ("Footplants", str(len(motion.footplants))),
                ("Flights", str(len(session.clip.flights))),
            ):
                row = facts.split(factor=0.42)
                row.label(text=name)
                row.label(text=value, translate=False)
            draw_notes(layout, context, [note for note in session.clip.notes if note not in motion.character.doubts])
            if session.clip.is_carried:
                layout.prop(stack, "ground")
        layout.prop(stack, "use_clip_rate")
        if stack.use_clip_rate:
            layout.prop(stack, "clip_rate")
