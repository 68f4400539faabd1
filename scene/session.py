"""A rig that is being sculpted: its source as a `Motion`, its edits run, and its result written."""

from collections.abc import Sequence
from typing import Any

from bpy.types import Context, Object

from ..core.analysis.clip import analyse
from ..core.analysis.flights import find_flights
from ..core.edits.edit import Edit
from ..core.edits.stack import Stack
from ..core.errors import SculptError
from ..core.fcurves.writing import changed_keys
from . import stored_stack
from .actions import Track, playing
from .agreement import disagreement
from .reading import Reading, read
from .result import Result, get_covered

_MOST_KEPT = 4


class HandEdited(SculptError):
    """The result's keys are not the ones that the stack wrote."""


class Clip:
    """A source action, analysed. `notes` say what was assumed."""

    def __init__(self, reading: Reading, track: Track, scene_fps: float, stated_fps: float | None) -> None:
        self.reading = reading
        self.identity = reading.digest, scene_fps, stated_fps
        curves = reading.sample(track)
        first = reading.frame_range[0]
        self.motion, self.notes = analyse(
            reading.skeleton, curves.channels(reading.parent_to_world), first, scene_fps, stated_fps
        )
        self.flights = find_flights(self.motion)
        self.curves = curves if self.motion.first_frame == first else curves.without_first_frame()


class Session:
    """It holds arrays and names only. References to Blender data do not survive undo."""

    def __init__(self, clip: Clip, stack: Stack, result: Result) -> None:
        self.clip = clip
        self.stack = stack
        self.result = result
        self.pose_notes: list[str] = []
        self.held: tuple[int, int] | None = None  # the edit and constraint being dragged

    def show(self, rig: Object, edits: Sequence[Edit], *, draft: bool = False) -> None:
        """Run these edits and write the result action."""
        motion = self.stack.run(edits, draft=draft)
        changed = changed_keys(self.clip.curves, self.clip.motion.channels, motion.channels)
        self.result.write(rig, stored_stack.require_stack(rig), changed, draft=draft)

    def update(self, context: Context, rig: Object) -> None:
        """Bring the result action into line with the stored stack."""
        self.show(rig, stored_stack.read_recipe(stored_stack.require_stack(rig)).edits)
        self.pose_notes = disagreement(context, rig, self.stack.result)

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
        session = open_session(context, rig)
        if write:
            session.update(context, rig)
        else:
            session.stack.run(stored_stack.read_recipe(stored_stack.require_stack(rig)).edits)
    except SculptError as error:
        _problems[_key(rig)] = error


def status(rig: Object) -> Session | SculptError | None:
    """The session as last opened, or why it could not be, or None. This reads no keys."""
    return _problems.get(_key(rig)) or _sessions.get(_key(rig))


def forget() -> None:
    _sessions.clear()
    _problems.clear()


def read_clip(
    context: Context,
    rig: Object,
    track: Track,
    stated_fps: float | None,
    stack: Any = None,
    previous: Clip | None = None,
) -> Clip:
    if rig.mode == "EDIT":
        raise SculptError("The armature is in Edit Mode. Switch to Object Mode or Pose Mode.")
    if rig.animation_data.use_tweak_mode:
        raise SculptError("An NLA strip is being tweaked, so scene time is not the action's time. Leave Tweak Mode.")
    if not rig.pose.bones:
        raise SculptError(f'"{rig.name}" has no bones. Choose an armature with a skeleton.')
    reading = read(rig, context.scene, track, get_covered(stack) if stack else {})
    scene_fps = context.scene.render.fps / context.scene.render.fps_base
    if previous and previous.identity == (reading.digest, scene_fps, stated_fps):
        return previous
    return Clip(reading, track, scene_fps, stated_fps)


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
    result = Result(playing(rig), clip.reading)
    if previous and previous.clip is clip:
        previous.result = result
        return previous
    return Session(clip, Stack(clip.motion), result)


def _key(rig: Object) -> tuple[int, int]:
    return rig.session_uid, rig.animation_data.action.session_uid
