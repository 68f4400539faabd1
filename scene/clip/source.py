"""Reads an action on a rig and analyses it, giving a `Clip`."""

import importlib.util
from dataclasses import replace
from functools import cached_property
from math import isclose
from typing import Any

from bpy.types import Context, Object

from ...core.analysis.clip import analyse
from ...core.analysis.flights import find_flights
from ...core.analysis.gait import has_steps_to_time
from ...core.character.stored_form import renumbered
from ...core.errors import SculptError
from ...core.io.fcurves.sampling import SampledCurves
from ...core.kinematics.channels import Channels
from ...core.model.character import Character
from ...core.model.motion import Motion
from ...core.retarget.reparented_body import ReparentedBody
from ..action.reading import ActionSnapshot, read_snapshot
from ..action.slots import Channelbag, fps_of, playing
from ..action.unkeyed_channels import get_saved_values
from ..character.stored_character import character_of
from ..formats import external_clips
from ..formats.file_rate import file_rate_of, may_have_lost_rate
from ..rig.armature import require_posable
from ..rig.pose_check import has_driven_chains, needs_controls, require_evaluated
from .control_probing import temporary_action
from .control_rig import ControlRig

_SAME_RATE = 2e-3  # relative; 29.97 and 30 are not worth a note


class Clip:
    """A source action, analysed. `notes` say what was assumed.

    `motion` is on the body's own hierarchy, which differs from the armature's on a control rig or a `reparented` one.
    Its rate is the first that there is of the user's `stated_fps`, `file_fps`, a guess, and `scene_fps`.
    """

    def __init__(
        self,
        snapshot: ActionSnapshot,
        curves: SampledCurves,
        character: Character,
        scene_fps: float,
        stated_fps: float | None,
        file_fps: float | None,
        control_rig: ControlRig | None,
    ) -> None:
        self.snapshot, self.scene_fps, self.stated_fps, self.control_rig = snapshot, scene_fps, stated_fps, control_rig
        self.character = character  # on the rig's own skeleton
        self.cache_key = snapshot.digest, character, scene_fps, stated_fps, file_fps, control_rig is not None
        first = snapshot.frame_range[0]
        skeleton, channels = snapshot.skeleton, curves.channels(snapshot.parent_to_world)
        self._keyed, self.reparented = channels, None
        if control_rig:
            skeleton, channels = control_rig.body.skeleton, control_rig.channels
        elif character.detached or character.copies:
            self.reparented = ReparentedBody(skeleton, character)
            skeleton, channels = self.reparented.skeleton, self.reparented.to_body(channels)
        known_fps = stated_fps or file_fps
        self._may_guess_rate = not known_fps and not control_rig and may_have_lost_rate(snapshot.curves, scene_fps)
        on_body = renumbered(character, snapshot.skeleton, skeleton)
        self.motion, self.notes = analyse(
            skeleton, channels, on_body, first, scene_fps, known_fps, may_guess_rate=self._may_guess_rate
        )
        if file_fps and not stated_fps and not isclose(file_fps, scene_fps, rel_tol=_SAME_RATE):
            self.notes.append(
                f"The clip came from a {file_fps:g} fps file into a {scene_fps:g} fps scene, so its seconds are "
                f"counted at {file_fps:g} fps. State the clip rate if that is wrong."
            )
        # Rotating an object with no bones does not rotate its path.
        self.armature_to_world = (
            self.motion.armature_to_world if len(skeleton) > 1 else snapshot.parent_to_world[0, :3, :3]
        )
        self.flights = find_flights(self.motion)
        self.curves = curves if self.motion.first_frame == first else curves.without_first_frame()

    @property
    def keyed_channels(self) -> Channels:
        """The values of `curves` on the frames of `motion`."""
        if self.control_rig or self.reparented:
            return self._keyed.take(slice(len(self._keyed) - len(self.motion), None))
        return self.motion.channels

    def on_rig(self, motion: Motion) -> Motion:
        """An edited `motion` on the armature's own hierarchy, as it is to be keyed. Not for a control rig."""
        if self.reparented is None:
            return motion
        channels = self.reparented.to_rig(motion.channels, self.keyed_channels if motion.timing is None else None)
        return replace(motion, skeleton=self.snapshot.skeleton, channels=channels, character=self.character)

    def rate_for(self, other: "Clip") -> float:
        """The rate to read `other` at: its own, or this clip's if both seem to have lost theirs in one scene."""
        is_off = self.scene_fps == other.scene_fps != self.motion.fps
        return self.motion.fps if is_off and other._is_rate_in_doubt else other.motion.fps

    @cached_property
    def _is_rate_in_doubt(self) -> bool:
        """Whether the rate is a guess, or might have been one if there were steps to go by."""
        return self._may_guess_rate and (self.motion.fps != self.scene_fps or not has_steps_to_time(self.motion))


def require_scipy() -> None:
    if importlib.util.find_spec("scipy") is None:
        raise SculptError("scipy is missing. Install the zip for this platform, or scipy for this Blender's Python.")


def read_clip(
    context: Context,
    rig: Object,
    channelbag: Channelbag,
    stated_fps: float | None,
    stack: Any = None,
    previous: Clip | None = None,
    *,
    through_controls: bool = False,
) -> Clip:
    """Returns `previous` if nothing that it was read from has changed."""
    require_scipy()
    require_posable(rig)
    saved_values = get_saved_values(stack) if stack else {}
    snapshot = read_snapshot(rig, context.scene, channelbag, saved_values)
    scene_fps = rig.get(external_clips.FPS, fps_of(context.scene))
    character = character_of(context, rig, snapshot.skeleton)
    rates = scene_fps, stated_fps, file_rate_of(channelbag.action)
    if previous and previous.cache_key == (snapshot.digest, character, *rates, through_controls):
        return previous
    curves = snapshot.sample(channelbag)
    if not through_controls:
        return Clip(snapshot, curves, character, *rates, None)
    require_evaluated(context, rig)
    with temporary_action(context, rig, channelbag, saved_values):
        control_rig = ControlRig(context, rig, snapshot, curves.channels(snapshot.parent_to_world), character)
        clip = Clip(snapshot, curves, character, *rates, control_rig)
        clip.motion = control_rig.with_control_aliases(context, rig, clip.motion)
    clip.notes.append("Constraints or drivers move this rig. Edits act on its deforming bones, and key its controls.")
    return clip


def read_playing(context: Context, rig: Object, stated_fps: float | None) -> Clip:
    """Read the active action: from its keys if those alone move the body, or else as Blender evaluates it."""
    clip = read_clip(context, rig, playing(rig), stated_fps)
    if not needs_controls(context, rig, clip.motion):
        return clip
    return read_clip(context, rig, playing(rig), stated_fps, through_controls=True)


def read_other_rig(
    context: Context,
    rig: Object,
    channelbag: Channelbag,
    stated_fps: float | None,
    stack: Any = None,
    previous: Clip | None = None,
) -> Clip:
    """Read any action on a rig that is not being edited. An imported control rig is put in the scene meanwhile."""
    through_controls = has_driven_chains(rig)
    links = context.scene.collection.objects if through_controls and not rig.users_scene else None
    if links is not None:
        links.link(rig)
    try:
        return read_clip(context, rig, channelbag, stated_fps, stack, previous, through_controls=through_controls)
    finally:
        if links is not None:
            links.unlink(rig)
