"""A rig that is being sculpted: its source as a `Motion`, its edits run, and its result written."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from bpy.types import Context, Object

from ..core.edits.edit import Edit
from ..core.edits.stack import Stack
from ..core.errors import SculptError
from ..core.fcurves.retiming import retimed_keys
from ..core.fcurves.writing import changed_keys
from ..core.kinds import ClipName
from ..core.motion import Motion
from . import other_clips, stored_stack
from .actions import playing, scene_end_following
from .agreement import disagreement
from .clip import Clip, read_clip
from .result import Result

_MOST_KEPT = 4


class HandEdited(SculptError):
    """The result's keys are not the ones that the stack wrote."""


class Session:
    """It holds arrays and names only. References to Blender data do not survive undo."""

    def __init__(self, clip: Clip, stack: Stack, result: Result) -> None:
        self.clip = clip
        self.stack = stack
        self.result = result
        self._others: dict[ClipName, Clip] = {}
        self.up_to_date_with: object = None  # the stored stack as of the last `update`
        self.pose_notes: list[str] = []
        self.held: tuple[int, int] | None = None  # the edit and constraint being dragged

    def _read_others(self, context: Context, rig: Object, edits: Sequence[Edit]) -> None:
        """Read the other clips that these edits name. One that fails is its edit's problem."""
        known, self._others = self._others, {}
        motions: dict[ClipName, Motion | SculptError] = {}
        for name in {name for edit in edits for name in edit.clips()}:
            try:
                player, track = other_clips.performer(rig, name)
                clip = self._others[name] = read_clip(
                    context, player, track, None, stored_stack.stack_of(player), known.get(name)
                )
                motions[name] = _at_rate(clip.motion, self.clip.rate_for(clip))
            except SculptError as error:
                motions[name] = error
        self.stack.use_clips(motions)

    def show(self, rig: Object, edits: Sequence[Edit], *, draft: bool = False) -> None:
        """Run these edits and write the result action."""
        motion, stack = self.stack.run(edits, draft=draft), stored_stack.require_stack(rig)
        if motion.timing is None:
            self.result.write(
                rig, stack, changed_keys(self.clip.curves, self.clip.motion.channels, motion.channels), draft=draft
            )
        else:
            self.result.write(rig, stack, retimed_keys(self.clip.curves, motion), draft=draft, retimed=motion)

    def run_stored(self, context: Context, rig: Object) -> Sequence[Edit]:
        """Run the stored stack without writing anything, and return its edits."""
        edits = stored_stack.read_recipe(stored_stack.require_stack(rig)).edits
        self._read_others(context, rig, edits)
        self.stack.run(edits)
        return edits

    def update(self, context: Context, rig: Object) -> None:
        """Bring the result action into line with the stored stack."""
        with scene_end_following(context.scene, rig):
            self.show(rig, self.run_stored(context, rig))
        self.up_to_date_with = _state(rig)
        self.pose_notes = disagreement(
            context,
            rig,
            self.stack.result,
            [marker.frame for step in self.stack.steps for marker in step.outcome.markers],
        )

    @property
    def edit_notes(self) -> list[str]:
        """What failed or fell short in the last run."""
        notes = [[step.error] if step.error else step.outcome.notes for step in self.stack.steps]
        return [f"Edit {number}: {note}" for number, own in enumerate(notes, 1) for note in own] + self.pose_notes


_sessions: dict[tuple[int, int], Session] = {}
_problems: dict[tuple[int, int], SculptError] = {}


def open_session(context: Context, rig: Object, *, overwrite: bool = False, clip: Clip | None = None) -> Session:
    """Read the rig afresh. Analysis and solves are reused where nothing that they need has changed.

    Unless `overwrite` is set, this refuses a result whose keys were changed by hand. `clip` is the
    source, if it has only just been read.
    """
    stack = stored_stack.require_stack(rig)
    key = _key(rig)
    _problems.pop(key, None)
    try:
        session = _read(context, rig, stack, _sessions.pop(key, None), clip)
        _sessions[key] = session
        if not overwrite and session.result.digest != stack.written:
            raise HandEdited("The result's keys were changed by hand. Choose Keep My Keys or Recompute in the sidebar.")
    except SculptError as error:
        _problems[key] = error
        raise
    for stale in list(_sessions)[:-_MOST_KEPT]:
        del _sessions[stale]
    return session


def refresh(context: Context, rig: Object, *, write: bool) -> None:
    """Open the session and run the stored stack, where nobody is there to hear of a failure.

    A failure is kept for `status` instead.
    """
    try:
        # Blender can report one change twice.
        known = status(rig)
        if write and isinstance(known, Session) and known.up_to_date_with == _state(rig):
            return
        session = open_session(context, rig)
        if write:
            session.update(context, rig)
        else:
            session.run_stored(context, rig)
    except SculptError as error:
        _problems[_key(rig)] = error


def status(rig: Object) -> Session | SculptError | None:
    """The session as last opened, or why it could not be, or None. This reads no keys."""
    return _problems.get(_key(rig)) or _sessions.get(_key(rig))


def forget() -> None:
    _sessions.clear()
    _problems.clear()


def _read(context: Context, rig: Object, stack: Any, previous: Session | None, clip: Clip | None) -> Session:
    if rig.animation_data.action.library:
        raise SculptError("This action is linked from another file. Make it local, or edit it there.")
    clip = clip or read_clip(
        context,
        rig,
        stored_stack.source_of(stack),
        stored_stack.stated_rate(stack),
        stack,
        previous.clip if previous else None,
    )
    stored_stack.follow_placement(stack, clip.placement)
    result = Result(playing(rig), clip.reading)
    if previous and previous.clip is clip:
        previous.result = result
        return previous
    return Session(clip, Stack(clip.motion), result)


@lru_cache(maxsize=4)
def _at_rate(motion: Motion, fps: float) -> Motion:
    """Cached, since edits tell that a clip is unchanged by its identity."""
    return motion if fps == motion.fps else replace(motion, fps=fps)


def _state(rig: Object) -> object:
    stack = stored_stack.require_stack(rig)
    return stored_stack.read_recipe(stack), stack.written


def _key(rig: Object) -> tuple[int, int]:
    return rig.session_uid, rig.animation_data.action.session_uid
