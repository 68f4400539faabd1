"""A rig that is being sculpted: its source as a `Motion`, its edits run, and its result written."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import bpy
from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.stack import Stack
from ...core.edits.synthesis.edit import Synthesis
from ...core.errors import SculptError
from ...core.io.fcurves.draft_keys import Drafts
from ...core.io.fcurves.retimed_keys import retimed_keys
from ...core.io.fcurves.writing import changed_keys
from ...core.model.motion import Motion
from ...core.schema.kinds import ClipName, ObjectName
from ..action.result import Result
from ..action.slots import follow_end, playing
from ..clip import other_clips
from ..clip.control_rig import misfit_notes
from ..clip.source import Clip, read_clip
from ..rig.pose_check import disagreement
from ..stack import data_actions, stored_stack
from ..stack.callbacks import quietly
from ..stack.properties import settings_of
from .scenery import Scenery, object_of, read_scenery


class Session:
    """It holds arrays and names only. References to Blender data do not survive undo."""

    def __init__(self, clip: Clip, stack: Stack, result: Result) -> None:
        self.clip = clip
        self.stack = stack
        self.result = result
        self._others: dict[ClipName, Clip] = {}
        self._scenery: dict[ObjectName, Scenery] = {}
        self._written: object = None
        self._drafts: Drafts | None = None
        self._drafted_end = 0
        self.pose_notes: list[str] = []
        self.feet_misfit = 0.0  # the farthest that a rig's controls leave a foot from the result, in leg lengths
        self.held: tuple[int, int] | None = None  # the edit and constraint being dragged
        self.picked: set[int] = set()  # the selected handles of a path

    def _read_inputs(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Read the other clips and the objects that these edits name. One that fails is its edit's problem."""
        clips, objects, self._others, self._scenery = self._others, self._scenery, {}, {}
        inputs: dict[ClipName | ObjectName, object] = {}
        for name in {name for edit in edits for name in edit.references()}:
            try:
                if isinstance(name, ObjectName):
                    _refuse_mutual(rig, name)
                    self._scenery[name] = read_scenery(context, rig, name, objects.get(name))
                    inputs[name] = self._scenery[name].shape
                else:
                    player, track = other_clips.performer(rig, name)
                    stack = stored_stack.stack_of(player)
                    clip = self._others[name] = read_clip(
                        context,
                        player,
                        track,
                        None,
                        stack,
                        clips.get(name),
                        through_controls=self.clip.puppet is not None,
                    )
                    inputs[name] = _at_rate(clip.motion, self.clip.rate_for(clip))
            except SculptError as error:
                inputs[name] = error
        self.stack.use_inputs(inputs)

    def show(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Run these edits and write the result action."""
        motion, last = self.stack.run(edits), self._last_frame(rig)
        markers = [marker for step in self.stack.steps for marker in step.outcome.overlay.markers]
        self._drafts = None
        with self.result.whole_or_not(rig, stored_stack.require_stack(rig)):
            if puppet := self.clip.puppet:
                aimed = {marker.goal.points[0].joint for marker in markers if len(marker.goal.points) in (1, 2)}
                fit = puppet.fit(context, rig, self.clip.motion, motion, partial(self._write, rig, draft=True), aimed)
                self._write(rig, fit.motion, draft=False)
                self.pose_notes = misfit_notes(fit, motion.skeleton)
                soles = (
                    point for plant in motion.footplants for point in motion.anatomy.limbs[plant.limb].sole.values()
                )
                self.feet_misfit = max((fit.misses.get(point.joint, 0.0) for point in soles), default=0.0)
            else:
                self._write(rig, motion, draft=False)
                self.pose_notes = disagreement(context, rig, motion, [own.frame for own in markers])
            self.pose_notes += data_actions.retime(rig, None if motion.timing is None else motion)
        follow_end(context.scene, last, self._last_frame(rig))

    def sketch(
        self,
        context: Context,
        rig: Object,
        edits: Sequence[Edit],
        around: Callable[[], tuple[int, int] | None] = lambda: None,
    ) -> None:
        """`show` as a draft, which an exact one must follow. After the run, `around` gives the frames that matter."""
        clip, last = self.clip, self._last_frame(rig)
        drafts = self._drafts or Drafts(clip.curves, clip.keyed, self.result.edited, self.stack.result.timing)
        motion = self.stack.run(edits, draft=True)
        self._drafts, self._drafted_end = drafts, motion.last_frame
        if clip.puppet:
            motion = clip.puppet.fit(context, rig, clip.motion, motion, None).motion
        self.result.sketch(rig, stored_stack.require_stack(rig), drafts.points(motion, around()))
        follow_end(context.scene, last, motion.last_frame)

    def _last_frame(self, rig: Object) -> int:
        """A draft's keys may not reach it."""
        return self._drafted_end if self._drafts else playing(rig).frame_range()[1]

    def _write(self, rig: Object, motion: Motion, *, draft: bool) -> None:
        clip, stack = self.clip, stored_stack.require_stack(rig)
        if motion.timing is None:
            self.result.write(rig, stack, changed_keys(clip.curves, clip.keyed, motion), draft=draft)
        else:
            self.result.write(rig, stack, retimed_keys(clip.curves, motion), draft=draft, retimed=motion)

    def run(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Run these edits without writing anything."""
        self._read_inputs(context, rig, edits)
        self.stack.run(edits)

    def run_stored(self, context: Context, rig: Object) -> Sequence[Edit]:
        edits = stored_stack.read_recipe(stored_stack.require_stack(rig)).edits
        self.run(context, rig, edits)
        return edits

    def update(self, context: Context, rig: Object) -> None:
        """Bring the result action into line with the stored stack."""
        stack = stored_stack.require_stack(rig)
        if not bpy.app.background:
            self._leave_unsolved(stack)
        recipe = stored_stack.read_recipe(stack)
        self._read_inputs(context, rig, recipe.edits)
        self.show(context, rig, recipe.edits)
        self._written = recipe, stack.written, dict(self._scenery)

    def slide(self, context: Context, rig: Object) -> None:
        """`update` as a draft, for a slider that is moving. Only its first move reads other clips and objects."""
        stack = stored_stack.require_stack(rig)
        self._leave_unsolved(stack)
        edits = stored_stack.read_recipe(stack).edits
        if not self._drafts:
            self._read_inputs(context, rig, edits)
        stack.written = stored_stack.DRAFT
        self.sketch(context, rig, edits)

    def take_over(self, result: Result) -> None:
        """Go on with a result that was read afresh."""
        self.result, self._drafts = result, None

    def _leave_unsolved(self, stack: Any) -> None:
        """A synthesis takes too long to follow a slider, so once it is changed it waits for Solve."""
        if not any(item.type == Synthesis.key for item in stack.edits):
            return
        for item, edit, step in zip(stack.edits, stored_stack.read_recipe(stack).edits, self.stack.steps, strict=False):
            if isinstance(edit, Synthesis) and isinstance(step.edit, Synthesis) and edit.asked != step.edit.asked:
                with quietly():
                    settings_of(item).use_stop_after, settings_of(item).stop_after = True, 0

    def is_up_to_date(self, context: Context, rig: Object) -> bool:
        """Whether the stored stack and the objects that it names are as at the last `update`. No keys are read."""
        stack = stored_stack.require_stack(rig)
        recipe = stored_stack.read_recipe(stack)
        names = [name for name in recipe.references() if isinstance(name, ObjectName)]
        try:
            objects = {name: read_scenery(context, rig, name, self._scenery.get(name)) for name in names}
        except SculptError:
            return False
        return self._written == (recipe, stack.written, objects)

    @property
    def edit_notes(self) -> list[str]:
        """What failed or fell short in the last run."""
        notes = [[step.error] if step.error else step.outcome.notes for step in self.stack.steps]
        return [f"Edit {number}: {note}" for number, own in enumerate(notes, 1) for note in own] + self.pose_notes


def _refuse_mutual(rig: Object, name: ObjectName) -> None:
    stack = stored_stack.stack_of(object_of(name))
    if stack and name.name != rig.name and rig.name in stored_stack.named_objects(stack):
        raise SculptError(f'"{name.name}" and "{rig.name}" each follow the other. One must be held fixed: bake it.')


@lru_cache(maxsize=4)
def _at_rate(motion: Motion, fps: float) -> Motion:
    """Cached, since edits tell that a clip is unchanged by its identity."""
    return motion if fps == motion.fps else replace(motion, fps=fps)
