"""Making a clip physical, and synthesising one."""

from bpy.props import BoolProperty
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, StartingOperator, Status
from .modal import clear_header_and_status

_NAVIGATION_EVENTS = ("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "MOUSEMOVE")


class MOTION_SCULPT_OT_make_physical(StartingOperator):
    """Change the clip as little as it takes to fly on a parabola, keep its spin, and balance over its feet"""

    bl_idname = "motion_sculpt.make_physical"
    bl_label = "Make Physical"

    retime: BoolProperty(
        name="Keep the Jumps",
        description="Give each jump the time that its height needs",
        default=True,
        options={"SKIP_SAVE"},
    )

    def run(self, context: Context, rig: Object) -> None:
        self.report_new_edit(scene.lifecycle.add_edit(context, rig, "physics", retime=self.retime))


class MOTION_SCULPT_OT_synthesize(StartingOperator):
    """Set up a physical motion from the clip's first pose to its last. Then mark when it is on the ground, and solve"""

    bl_idname = "motion_sculpt.synthesize"
    bl_label = "Synthesize"

    def run(self, context: Context, rig: Object) -> None:
        self.report_new_edit(scene.synthesis.add_synthesis(context, rig))


class MOTION_SCULPT_OT_solve(RigOperator):
    """Find the motion, and show it as it improves. Esc stops, and keeps the best so far"""

    bl_idname = "motion_sculpt.solve"
    bl_label = "Solve"
    bl_options = {"UNDO"}

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        scene.synthesis.selected_synthesis(rig)

    def run(self, context: Context, rig: Object) -> None:
        self._solving = scene.synthesis.SteppedSynthesis(context, rig)
        self._solving.steps = None
        self._commit(context, rig)

    def invoke(self, context: Context, _event: Event) -> Status:
        scene.lazy_load.load_now()
        try:
            self._solving = scene.synthesis.SteppedSynthesis(context, scene.armature.require_rig(context))
        except SculptError as error:
            return self.fail(error)
        self._timer = context.window_manager.event_timer_add(0.02, window=context.window)
        context.workspace.status_text_set("Esc: Stop, and Keep the Best So Far")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        try:
            return self._handle_event(context, scene.armature.require_rig(context), event)
        except SculptError as error:
            self.cancel(context)
            return self.fail(error)
        except Exception:
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        self._stop(context)
        self._solving.cancel(context, scene.armature.require_rig(context))

    def _handle_event(self, context: Context, rig: Object, event: Event) -> Status:
        escaped = (event.type, event.value) == ("ESC", "PRESS")
        if escaped or (event.type == "TIMER" and not self._solving.advance(context, rig)):
            self._stop(context)
            self._commit(context, rig)
            return {"FINISHED"}
        scene.handlers.redraw(context)
        # Only timers and navigation pass through: any other event could change the data during the solve.
        return {"PASS_THROUGH" if event.type.startswith(("TIMER", *_NAVIGATION_EVENTS)) else "RUNNING_MODAL"}

    def _stop(self, context: Context) -> None:
        if self._timer:
            context.window_manager.event_timer_remove(self._timer)
        self._timer = None
        clear_header_and_status(context)

    def _commit(self, context: Context, rig: Object) -> None:
        self._solving.commit(context, rig)
        self.warn(self._solving.session.edit_notes)
