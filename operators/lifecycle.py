"""Starting a stack, ending it, and recovering from keys changed by hand."""

from typing import cast

from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, Status

_SCOPES = [
    ("AUTO", "Automatic", "The active action or the tweaked strip if that is all that plays, and otherwise all"),
    ("ALL", "All That Plays", "Sculpt every layer together, on a new top track that can be muted"),
    ("STRIP", "Selected Strip", "Sculpt the selected strip's action. The strip then plays the result"),
]


class MOTION_SCULPT_OT_start(RigOperator):
    """Find the body and its footplants, and show handles to drag. The action itself is never changed"""

    bl_idname = "motion_sculpt.start"
    bl_label = "Start Sculpting"

    scope: EnumProperty(name="Sculpt", description="What to sculpt, in the NLA", items=_SCOPES, options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return next((tooltip for key, _, tooltip in _SCOPES[1:] if key == properties.scope), "")

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        scene.slots.require_animation(rig)
        if scene.stored_stack.stack_of(rig) is not None:
            raise SculptError("This action is being sculpted already.")

    def run(self, context: Context, rig: Object) -> None:
        clip = scene.lifecycle.start(context, rig, scope=self.scope).clip
        if scene.slots.current_frame(context.scene, rig) == clip.snapshot.frame_range[0]:
            scene.slots.go_to_frame(context.scene, rig, clip.motion.first_frame)  # a T-pose has no handles
        for note in clip.notes:
            self.report({"INFO"}, note)
        self.report({"INFO"}, f"Found {len(clip.motion.footplants)} footplants. Drag a handle or a footprint.")


class MOTION_SCULPT_OT_bake(RigOperator):
    """Keep the result as an ordinary action and drop the list of edits"""

    bl_idname = "motion_sculpt.bake"
    bl_label = "Bake"

    tolerance: FloatProperty(
        name="Reduce Keys",
        description="Keep only the keys that hold every bone within this distance. At 0, all keys stay",
        subtype="DISTANCE",
        min=0,
        step=0.1,
        precision=4,
    )
    as_layer: BoolProperty(
        name="Only the Change",
        description="Play the source again, under a Combine track of the NLA that holds only what the edits changed",
        options={"SKIP_SAVE"},
    )

    replace_source: BoolProperty(
        name="Replace the Source",
        description="Delete the source action and give the result its name, so that exporters write only the result",
        options={"SKIP_SAVE"},
    )

    def draw(self, _context: Context) -> None:
        self.layout.prop(self, "as_layer")
        column = self.layout.column()
        column.enabled = not self.as_layer
        column.prop(self, "replace_source")
        column.prop(self, "tolerance")

    def invoke(self, context: Context, _event: Event) -> Status:
        self.replace_source = True  # scripts keep the source unless they ask
        return cast(Status, context.window_manager.invoke_props_dialog(self, confirm_text="Bake"))

    def run(self, context: Context, rig: Object) -> None:
        if self.as_layer:
            self.report({"INFO"}, f'"{scene.lifecycle.bake_as_layer(context, rig).name}" is on a Combine track.')
            return
        result = scene.slots.playing(rig).action
        key_counts = scene.lifecycle.bake(context, rig, self.tolerance, replace_source=self.replace_source)
        keys = f", with {key_counts.after:,} keys in place of {key_counts.before:,}" if key_counts else ""
        self.report({"INFO"}, f'"{result.name}" is now an ordinary action{keys}.')


class MOTION_SCULPT_OT_revert(RigOperator):
    """Drop all the edits and play the source action again"""

    bl_idname = "motion_sculpt.revert"
    bl_label = "Revert"

    def run(self, context: Context, rig: Object) -> None:
        if kept := scene.lifecycle.revert(context, rig):
            self.report({"INFO"}, f'"{kept.name}" stays in the file: it is in use, or has keys changed by hand.')


class MOTION_SCULPT_OT_keep_keys(RigOperator):
    """Keep the action as it now is, and start a new list of edits from it"""

    bl_idname = "motion_sculpt.keep_keys"
    bl_label = "Keep My Keys"

    def run(self, context: Context, rig: Object) -> None:
        scene.lifecycle.keep_hand_edits(context, rig)


class MOTION_SCULPT_OT_recompute(RigOperator):
    """Make the result from the source and the edits again. Keys changed by hand are saved in a copy of the action"""

    bl_idname = "motion_sculpt.recompute"
    bl_label = "Recompute"

    def run(self, context: Context, rig: Object) -> None:
        if copy := scene.lifecycle.recompute(context, rig):
            self.report({"INFO"}, f'Your keys are saved in the action "{copy.name}".')


class MOTION_SCULPT_OT_baked_copy(RigOperator):
    """Add a plain armature of the deforming bones, with its own meshes, that plays the result exactly"""

    bl_idname = "motion_sculpt.baked_copy"
    bl_label = "Baked Copy"

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if not scene.stored_stack.require_stack(rig).through_controls:
            raise SculptError("This rig is moved by its keys alone, so Bake does as well.")

    def run(self, context: Context, rig: Object) -> None:
        session = scene.sessions.open_session(context, rig, overwrite=True)
        session.run_stored(context, rig)
        copy = scene.baked_copy.add_baked_copy(context, rig, session.clip.as_played(session.stack.result))
        self.report({"INFO"}, f'"{copy.name}" plays the result.')
