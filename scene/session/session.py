"""A rig that is being sculpted: its source as a `Motion`, its edits run, and its result written."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object, Scene

from ...core.edits.edit import Edit, Fix
from ...core.edits.in_clip_terms import with_places_transformed
from ...core.edits.overlay import Marker
from ...core.edits.stack import Stack
from ...core.edits.synthesis.edit import Synthesis
from ...core.errors import SculptError
from ...core.io.fcurves.draft_keys import DraftKeys
from ...core.io.fcurves.retimed_keys import retimed_keys
from ...core.io.fcurves.writing import changed_keys
from ...core.math.arrays import Floats
from ...core.model.motion import Motion
from ...core.schema.kinds import ClipName, ObjectName
from ...core.solver.footstep_goals import PlantGoal
from ..action import strips
from ..action.result import ResultAction
from ..action.slots import current_frame, edited_strip, follow_length, in_action_time, playing
from ..character import stored_character
from ..clip import other_clips
from ..clip.control_rig import misfit_notes
from ..clip.source import Clip, read_clip, read_other_rig
from ..formats.external_clips import imported_rigs
from ..rig.pose_check import mismatch_notes, mismatched_joints
from ..stack import data_actions, stored_stack
from ..stack.callbacks import suppress_updates
from ..stack.properties import settings_of
from ..stack.solutions import write_solutions
from .props import handover_notes
from .scenery import SceneryEntry, object_of, read_scenery


class Session:
    """Holds only arrays and names, since references to Blender data do not survive undo."""

    def __init__(self, clip: Clip, stack: Stack, result: ResultAction) -> None:
        self.clip = clip
        self.stack = stack
        self.result = result
        self._others: dict[ClipName, Clip] = {}
        self._scenery: dict[ObjectName, SceneryEntry] = {}
        self._last_update: object = None  # what the last `update` was made from
        self._drafts: DraftKeys | None = None
        self._drafted_end = 0
        self.pose_notes: list[str] = []
        self._misplaced: set[int] = set()  # joints that Blender does not put where the edits did
        self.foot_misfit = 0.0  # the largest error of a planted foot after fitting a control rig, in leg lengths
        self.dragged: tuple[int, int] | None = None  # indices of the edit and the constraint being dragged
        self.before_drag = stack  # the stored edits' steps, while a drag runs others
        self.trail_bone = ""  # the bone whose handle was last used
        self.selected_handles: set[int] = set()  # indices of the selected path handles

    def _read_inputs(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Read the other clips and objects that the edits refer to. A failure becomes the error of its edit."""
        cached_clips, cached_scenery = self._others, self._scenery
        self._others, self._scenery = {}, {}
        inputs: dict[ClipName | ObjectName, object] = {}
        for name in {name for edit in edits for name in edit.references()}:
            try:
                if isinstance(name, ObjectName):
                    _refuse_dependency_cycle(rig, name)
                    self._scenery[name] = read_scenery(context, rig, self.clip, name, cached_scenery.get(name))
                    inputs[name] = self._scenery[name].shape
                else:
                    clip = self._others[name] = self._read_other_clip(context, rig, name, cached_clips.get(name))
                    inputs[name] = _at_rate(clip.motion, self.clip.rate_for(clip))
            except SculptError as error:
                inputs[name] = error
        self.stack.use_inputs(inputs)

    def _read_other_clip(self, context: Context, rig: Object, name: ClipName, cached: Clip | None) -> Clip:
        other_rig, channelbag = other_clips.rig_and_channelbag(rig, name)
        if other_rig in imported_rigs():
            stored_character.share_character(context, rig, other_rig)
        stack = stored_stack.stack_of(other_rig)
        if other_rig != rig:
            return read_other_rig(context, other_rig, channelbag, None, stack, cached)
        return read_clip(context, rig, channelbag, None, stack, cached, through_controls=bool(self.clip.control_rig))

    def show(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Run these edits and write the result action."""
        motion, old_end = self.clip.as_played(self.stack.run(edits)), self._last_frame(rig)
        markers = [marker for step in self.stack.steps for marker in step.outcome.overlay.markers]
        self._drafts, source = None, self.clip.as_played(self.clip.motion)
        with self.result.rollback_on_error(rig, stored_stack.require_stack(rig)):
            if control_rig := self.clip.control_rig:
                goal_joints = {marker.goal.points[0].joint for marker in markers if len(marker.goal.points) in (1, 2)}
                write_draft = partial(self._write, rig, draft=True)
                with in_action_time(rig):
                    fit = control_rig.fit(context, rig, source, motion, write_draft, goal_joints)
                self._write(rig, fit.motion, draft=False)
                self._follow_length(context.scene, rig, old_end)
                self.pose_notes = misfit_notes(fit, motion)
                misplaced = fit.misplaced
                legs = (motion.character.limbs[plant.limb] for plant in motion.footplants)
                errors = (fit.errors[point.joint] for leg in legs for point in leg.sole.values())
                self.foot_misfit = max(errors, default=0.0)
            else:
                self._write(rig, self.clip.on_rig(motion), draft=False)
                self._follow_length(context.scene, rig, old_end)
                misplaced = self._mismatched_joints(context, rig, motion, [marker.frame for marker in markers])
                self.pose_notes = mismatch_notes(motion, misplaced)
            self._misplaced = misplaced
            self.pose_notes += handover_notes(context.scene, rig, source, self.clip.carrier.timing)
            playing(rig).tag_update(rig)  # changing frames has used up the update that the handlers wait for
            self.pose_notes += data_actions.retime(rig, None if motion.timing is None else motion)

    def _mismatched_joints(self, context: Context, rig: Object, motion: Motion, frames: list[int]) -> set[int]:
        """Compares the frames that the edited strip, if there is one, shows at full strength."""
        strip = edited_strip(rig)
        timing = strips.timing_of(strip)
        # While an action is edited apart from its strip, what carries the rig is out of step with it.
        in_world = timing.to_scene(motion.last_frame) == self.clip.carrier.timing.to_scene(motion.last_frame)
        return mismatched_joints(context, rig, motion, frames, partial(strips.shown_on, strip), in_world=in_world)

    def show_draft(
        self,
        context: Context,
        rig: Object,
        edits: Sequence[Edit],
        visible_frames: Callable[[], tuple[int, int] | None] = lambda: None,
    ) -> None:
        """Like `show`, as a draft that an exact result must follow. `visible_frames` is called after the edits run."""
        clip, old_end = self.clip, self._last_frame(rig)
        drafts = self._drafts or DraftKeys(
            clip.curves, clip.keyed_channels, self.result.edited, self.stack.result.timing
        )
        motion = clip.as_played(self.stack.run(edits, draft=True))
        self._drafts, self._drafted_end = drafts, motion.last_frame
        if clip.control_rig:
            motion = clip.control_rig.fit(context, rig, clip.as_played(clip.motion), motion, None).motion
        else:
            motion = clip.on_rig(motion)
        self.result.write_draft(rig, stored_stack.require_stack(rig), drafts.points(motion, visible_frames()))
        self._follow_length(context.scene, rig, old_end)

    def _follow_length(self, scene: Scene, rig: Object, old_end: int) -> None:
        """Move the scene's end with the result's, and note where the user had it, for Revert."""
        stack, before = stored_stack.require_stack(rig), scene.frame_end
        follow_length(scene, rig, old_end, self._last_frame(rig))
        if scene.frame_end != before:
            stack.scene_end = stack.scene_end[0] if stack.scene_end[1] == before else before, scene.frame_end

    def shown_frame(self, scene: Scene, rig: Object) -> int:
        """The result's frame that the scene is on or, in a stepped clip, the one whose pose that holds."""
        frame, held = current_frame(scene, rig), self.clip.held_poses
        return held.pose_frame(self.stack.result, frame) if held else frame

    def ground_to_view(self, scene: Scene, rig: Object) -> Floats:
        """(4, 4): from the space of the edits to where the rig is now shown."""
        return self.clip.ground_to_view(rig, current_frame(scene, rig))

    def fixed(self, index: int, fix: Fix) -> Edit:
        """Edit `index` after a warning's remedy, which is worked out in the space that the edit ran in."""
        edit, clip = self.stack.steps[index].edit, self.clip
        if not clip.stands_on_parent:
            return fix.change(edit)
        on_ground = with_places_transformed(edit, lambda frame: np.linalg.pinv(clip.ground_to_world(frame)))
        return with_places_transformed(fix.change(on_ground), clip.ground_to_world)

    def is_met(self, marker: Marker) -> bool:
        """Whether a goal is met as Blender plays the result, and not only as it was computed."""
        goal, limbs = marker.goal, self.clip.motion.character.limbs
        points = limbs[goal.plant.limb].sole.values() if isinstance(goal, PlantGoal) else goal.points
        return marker.met and not self._misplaced.intersection(point.joint for point in points)

    def _last_frame(self, rig: Object) -> int:
        """The result's last frame, which a draft's keys may not reach."""
        last = self._drafted_end if self._drafts else playing(rig).frame_range()[1]
        return max(last, stored_stack.require_stack(rig).shot_end or last)

    def _write(self, rig: Object, motion: Motion, *, draft: bool) -> None:
        clip, stack = self.clip, stored_stack.require_stack(rig)
        retimed = None if motion.timing is None else motion
        keys = retimed_keys(clip.curves, motion) if retimed else changed_keys(clip.curves, clip.keyed_channels, motion)
        if clip.held_poses:
            keys |= {channel: new.stepped() for channel, new in keys.items() if new.is_held}
        self.result.write(rig, stack, keys, draft=draft, retimed=retimed)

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
            self._defer_changed_syntheses(stack)
        recipe = stored_stack.read_recipe(stack)
        self._read_inputs(context, rig, recipe.edits)
        self.show(context, rig, recipe.edits)
        write_solutions(stack, self.stack)
        self._last_update = recipe, stack.ground, stack.written, dict(self._scenery), stored_character.save_state(rig)

    def store(self, context: Context, rig: Object, edits: Sequence[Edit], selected: int) -> None:
        """Replace the stored stack's edits, select one, and `update`."""
        stack = stored_stack.require_stack(rig)
        stored_stack.write_edits(stack, edits)
        stack.selected_edit, stack.is_collapsed = selected, False
        self.update(context, rig)

    def update_draft(self, context: Context, rig: Object) -> None:
        """Like `update`, as a draft for a moving slider. Only the first move reads other clips and objects."""
        stack = stored_stack.require_stack(rig)
        self._defer_changed_syntheses(stack)
        edits = stored_stack.read_recipe(stack).edits
        if not self._drafts:
            self._read_inputs(context, rig, edits)
        stack.written = stored_stack.DRAFT
        self.show_draft(context, rig, edits)

    def replace_result(self, result: ResultAction) -> None:
        """Continue with a result that was read afresh."""
        self.result, self._drafts = result, None

    def _defer_changed_syntheses(self, stack: Any) -> None:
        """A synthesis is too slow to follow a slider, so a changed one waits until the user presses Solve."""
        if not any(item.type == Synthesis.key for item in stack.edits):
            return
        for item, edit, step in zip(stack.edits, stored_stack.read_recipe(stack).edits, self.stack.steps, strict=False):
            if (
                isinstance(edit, Synthesis)
                and isinstance(step.edit, Synthesis)
                and edit.problem_settings != step.edit.problem_settings
            ):
                with suppress_updates():
                    settings_of(item).use_stop_after, settings_of(item).stop_after = True, 0

    def is_up_to_date(self, context: Context, rig: Object) -> bool:
        """Whether the stack, the character and the objects used are as at the last `update`. Reads no result keys."""
        stack = stored_stack.require_stack(rig)
        recipe = stored_stack.read_recipe(stack)
        names = [name for name in recipe.references() if isinstance(name, ObjectName)]
        try:
            objects = {name: read_scenery(context, rig, self.clip, name, self._scenery.get(name)) for name in names}
        except SculptError:
            return False
        return self._last_update == (recipe, stack.ground, stack.written, objects, stored_character.save_state(rig))

    @property
    def edit_notes(self) -> list[str]:
        """What failed or fell short in the last run."""
        by_edit = [[step.error] if step.error else step.outcome.notes for step in self.stack.steps]
        return [f"Edit {number}: {note}" for number, notes in enumerate(by_edit, 1) for note in notes] + self.pose_notes


def _refuse_dependency_cycle(rig: Object, name: ObjectName) -> None:
    stack = stored_stack.stack_of(object_of(name))
    if stack and name.name != rig.name and rig.name in stored_stack.referenced_objects(stack):
        raise SculptError(f'"{name.name}" and "{rig.name}" each follow the other. One must be held fixed: bake it.')


@lru_cache(maxsize=4)
def _at_rate(motion: Motion, fps: float) -> Motion:
    """Cached, because edits tell that a clip is unchanged by its object identity."""
    return motion if fps == motion.fps else replace(motion, fps=fps)
