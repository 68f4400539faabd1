"""Reads an action on a rig and analyses it, giving a `Clip`."""

import importlib.util
from dataclasses import replace
from functools import cached_property, partial
from math import isclose
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.analysis.clip import analyse
from ...core.analysis.flights import find_flights
from ...core.analysis.gait import has_steps_to_time
from ...core.analysis.moving_ground import stands_on_parent, with_parent_at_rest
from ...core.character.stored_form import renumbered
from ...core.edits.edit import Edit
from ...core.edits.in_clip_terms import with_frames_snapped, with_places_transformed
from ...core.errors import SculptError
from ...core.io.fcurves.sampling import SampledCurves
from ...core.kinematics.channels import Channels
from ...core.math.arrays import Floats
from ...core.model.carrying import under_parent
from ...core.model.character import Character
from ...core.model.held_poses import find_held_poses
from ...core.model.motion import Motion
from ...core.retarget.reparented_body import ReparentedBody
from ..action.reading import ActionSnapshot, read_snapshot
from ..action.slots import Channelbag, assign_lone_slot, fps_of, in_action_time, playing
from ..action.unkeyed_channels import get_saved_values
from ..character.stored_character import character_of
from ..formats import external_clips
from ..formats.file_rate import file_rate_of, may_have_lost_rate
from ..rig.armature import require_posable
from ..rig.pose_check import has_driven_chains, needs_controls, require_evaluated
from .control_probing import temporary_action
from .control_rig import ControlRig
from .shot_length import goes_on_differently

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
        ground: str,
        control_rig: ControlRig | None,
    ) -> None:
        self.snapshot, self.scene_fps, self.stated_fps, self.control_rig = snapshot, scene_fps, stated_fps, control_rig
        self.character = character  # on the rig's own skeleton
        self.cache_key = snapshot.digest, character, scene_fps, stated_fps, file_fps, ground, control_rig is not None
        first = snapshot.frame_range[0]
        skeleton, channels = snapshot.skeleton, curves.channels(snapshot.parent_to_world)
        self._keyed, self.reparented, self.carrier = channels, None, snapshot.carrier
        if control_rig:
            skeleton, channels = control_rig.body.skeleton, control_rig.channels
        elif character.detached or character.copies:
            self.reparented = ReparentedBody(skeleton, character)
            skeleton, channels = self.reparented.skeleton, self.reparented.to_body(channels)
        known_fps = stated_fps or file_fps
        self._may_guess_rate = not known_fps and not control_rig and may_have_lost_rate(snapshot.curves, scene_fps)
        on_body = renumbered(character, snapshot.skeleton, skeleton)
        self.held_poses = find_held_poses(channels, skeleton.lineage(on_body.root))
        channels = self.held_poses.splined(channels) if self.held_poses else channels
        self.is_carried = bool(np.ptp(channels.parent_to_world, axis=0).any())
        self.stands_on_parent = ground == "parent" or (
            ground == "auto" and self.is_carried and stands_on_parent(skeleton, channels, on_body, scene_fps)
        )
        channels = with_parent_at_rest(channels) if self.stands_on_parent else channels
        self.motion, self.notes = analyse(
            skeleton, channels, on_body, first, scene_fps, known_fps, may_guess_rate=self._may_guess_rate
        )
        if self.held_poses:
            self.held_poses = self.held_poses.from_row(self.motion.first_frame - first)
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
        if self.control_rig or self.reparented or self.held_poses:
            return self._keyed.take(slice(len(self._keyed) - len(self.motion), None))
        return self.motion.channels

    def as_played(self, motion: Motion) -> Motion:
        """An edited `motion` as Blender is to play it: stepped if the source is, and under the rig's real parent."""
        motion = self.held_poses.held(motion) if self.held_poses else motion
        if self.stands_on_parent or not self.carrier.may_move:
            return self.in_world(motion)
        return under_parent(motion, self.carrier.parent_to_world(motion.frames.tolist()))

    def in_world(self, motion: Motion) -> Motion:
        """An edited `motion`, moving with the ground if that is the parent."""
        if not (self.stands_on_parent and self.carrier.may_move):
            return motion
        parent_to_world = self.carrier.parent_to_world(motion.frames.tolist())
        return replace(motion, channels=replace(motion.channels, parent_to_world=parent_to_world))

    def ground_to_world(self, frame: int | None) -> Floats:
        """(4, 4): from the space of `motion` to the world on one frame, by default the first."""
        if not self.stands_on_parent:
            return np.eye(4)
        parent_to_world = self.carrier.parent_to_world([self.motion.first_frame if frame is None else frame])[0]
        return np.asarray(parent_to_world @ np.linalg.pinv(self.motion.channels.parent_to_world[0]))

    def ground_to_view(self, rig: Object, frame: int) -> Floats:
        """(4, 4): from the space of `motion` to where the rig is now shown, with the clip on `frame`.

        Besides on a moving ground, these differ in the later repeats of a strip that is carried along.
        """
        if not self.stands_on_parent and (not self.is_carried or self.carrier.timing.repeats <= 1):
            return np.eye(4)
        row = min(max(frame - self.motion.first_frame, 0), len(self.motion) - 1)
        return np.asarray(self.carrier.now(rig) @ np.linalg.pinv(self.motion.channels.parent_to_world[row]))

    def restate(self, edit: Edit, motion: Motion) -> Edit:
        """The edit with its places on the moving ground, if there is one, and its frames on the held poses."""
        if self.stands_on_parent:
            edit = with_places_transformed(edit, lambda frame: np.linalg.pinv(self.ground_to_world(frame)))
        return with_frames_snapped(edit, partial(self.held_poses.pose_frame, motion)) if self.held_poses else edit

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
    ground: str = "auto",
    shot_end: int | None = None,
) -> Clip:
    """Returns `previous` if nothing that it was read from has changed. `shot_end` is as for `read_snapshot`."""
    require_scipy()
    require_posable(rig)
    saved_values = get_saved_values(stack) if stack else {}
    snapshot = read_snapshot(rig, channelbag, saved_values, shot_end)
    scene_fps = rig.get(external_clips.FPS, fps_of(context.scene))
    character = character_of(context, rig, snapshot.skeleton)
    settings = scene_fps, stated_fps, file_rate_of(channelbag.action), ground
    if previous and previous.cache_key == (snapshot.digest, character, *settings, through_controls):
        previous.carrier = snapshot.carrier  # it may have changed beyond the source's frames
        return previous
    curves = snapshot.sample(channelbag)
    if not through_controls:
        return Clip(snapshot, curves, character, *settings, None)
    require_evaluated(context, rig)
    with temporary_action(context, rig, channelbag, saved_values):
        control_rig = ControlRig(context, rig, snapshot, curves.channels(snapshot.parent_to_world), character)
        clip = Clip(snapshot, curves, character, *settings, control_rig)
        clip.motion = control_rig.with_control_aliases(context, rig, clip.motion)
    clip.notes.append("Constraints or drivers move this rig. Edits act on its deforming bones, and key its controls.")
    return clip


def read_playing(context: Context, rig: Object, stated_fps: float | None, ground: str = "auto") -> Clip:
    """Read the edited action: from its keys if those alone move the body, or else as Blender evaluates it.

    One that goes on after its last key without simply repeating is read up to the scene's end.
    """
    assign_lone_slot(rig)
    read = partial(read_clip, context, rig, playing(rig), stated_fps, ground=ground)
    clip = read()
    played = clip.as_played(clip.motion)
    with in_action_time(rig):
        through_controls = needs_controls(context, rig, played)
    clip = read(previous=clip, through_controls=True) if through_controls else clip
    if not goes_on_differently(context.scene, rig, clip.snapshot.skeleton, in_world=not clip.stands_on_parent):
        return clip
    return read(through_controls=through_controls, shot_end=context.scene.frame_end)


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
