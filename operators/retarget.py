"""Putting a clip from a file or from another armature on the active character."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorFileListElement

from .. import scene
from ..core.errors import SculptError
from ..core.io.formats import FORMATS
from .base import HIDDEN, RigOperator, Status


class MOTION_SCULPT_OT_retarget(RigOperator):
    """Put a clip of any skeleton on this character, with its feet planted and its arms out of its body"""

    bl_idname = "motion_sculpt.retarget"
    bl_label = "Retarget"
    bl_options = {"UNDO"}

    armature: StringProperty(description="The armature whose clip is taken, in place of a file", options=HIDDEN)
    filepath: StringProperty(description="The clip's file", subtype="FILE_PATH", options=HIDDEN)
    files: CollectionProperty(type=OperatorFileListElement, description="Several, in that folder", options=HIDDEN)
    filter_glob: StringProperty(default=";".join(f"*{suffix}" for suffix in FORMATS), options={"HIDDEN"})
    action: StringProperty(name="Action", description="Its name. If empty, the one that plays", options={"SKIP_SAVE"})
    all_actions: BoolProperty(name="All Actions", description="Every action in the file, each under its own name")
    keep_footprints: BoolProperty(
        name="Keep Footprints",
        description="Step and take hold where the clip does in the world, for a set that cannot move",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if rig.type != "ARMATURE":
            raise SculptError("Select the armature to put a clip on, or a mesh that it deforms.")

    def rollback(self, context: Context, rig: Object) -> AbstractContextManager[None]:
        return nullcontext()  # the rig may have no action to go back to, and a failed retarget changes nothing

    def invoke(self, context: Context, _event: Event) -> Status:
        if self.armature or self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context, rig: Object) -> None:
        from ..core.retarget.retargeting import RetargetOptions

        options, action, retargeting = RetargetOptions(self.keep_footprints), self.action or None, scene.retargeting
        outcomes: list[tuple[str | None, Any]] = []
        if self.armature:
            other = retargeting.armature_named(self.armature)
            outcomes.append((self.armature, retargeting.retarget_armature(context, rig, other, options, action)))
        for path in [] if self.armature else self._paths():
            file = retargeting.ClipFile(path, action, self.all_actions and not action)
            outcomes += retargeting.retarget_file(context, rig, file, options)
        done = [outcome for _, outcome in outcomes if not isinstance(outcome, SculptError)]
        if not done:
            raise outcomes[0][1]
        for name, outcome in outcomes:
            notes = [str(outcome)] if isinstance(outcome, SculptError) else outcome["warnings"]
            self.warn(f"{name}: {note}" if name and len(outcomes) > 1 else note for note in notes)
        self.report({"INFO"}, f'"{rig.name}" plays "{done[-1]["action"]}". The match is in the Retarget panel.')

    def _paths(self) -> list[Path]:
        if not self.filepath:
            raise SculptError("No clip is chosen. Choose a file, or another armature.")
        path = Path(bpy.path.abspath(self.filepath))
        return [path.with_name(item.name) for item in self.files if item.name] or [path]
