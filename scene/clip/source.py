"""An action on an armature, read and analysed."""

import importlib.util
from typing import Any

from bpy.types import Context, Object

from ...core.analysis.clip import analyse
from ...core.analysis.flights import find_flights
from ...core.errors import SculptError
from ...core.io.fcurves.sampling import SampledCurves
from ...core.kinematics.channels import Channels
from ..action.reading import Reading, read
from ..action.slots import Track, playing, rate_of
from ..action.unkeyed_channels import get_covered
from ..formats import external_clips
from ..rig.pose_check import needs_controls, require_evaluated
from .control_probing import playing_instead
from .control_rig import Puppet

_FEW_KEYS = 10


class Clip:
    """A source action, analysed. `notes` say what was assumed.

    `curves` are the action's. On a control rig, `motion` is that of the `puppet`'s deforming body.
    """

    def __init__(
        self, reading: Reading, curves: SampledCurves, scene_fps: float, stated_fps: float | None, puppet: Puppet | None
    ) -> None:
        self.reading, self.scene_fps, self.stated_fps, self.puppet = reading, scene_fps, stated_fps, puppet
        self.identity = reading.digest, scene_fps, stated_fps, puppet is not None
        first = reading.frame_range[0]
        skeleton = puppet.body.skeleton if puppet else reading.skeleton
        channels = puppet.channels if puppet else curves.channels(reading.parent_to_world)
        # A few poses are no capture, so the time between them says nothing of a capture's rate.
        posed = all(len(curve.keys) < _FEW_KEYS for curve in reading.curves.values())
        self.motion, self.notes = analyse(
            skeleton, channels, first, scene_fps, stated_fps or (scene_fps if posed else None)
        )
        # Turning a plain object does not turn its path.
        self.placement = self.motion.placement if len(skeleton) > 1 else reading.parent_to_world[0, :3, :3]
        self.flights = find_flights(self.motion)
        self.curves = curves if self.motion.first_frame == first else curves.without_first_frame()

    @property
    def keyed(self) -> Channels:
        """What `curves` give, on the frames of `motion`."""
        return self.puppet.own(self.motion) if self.puppet else self.motion.channels

    def rate_for(self, other: "Clip") -> float:
        """Two clips that both ignore one scene rate were captured alike, whatever the guesses say."""
        both_off = self.scene_fps == other.scene_fps and self.scene_fps not in (self.motion.fps, other.motion.fps)
        return self.motion.fps if both_off else other.motion.fps


def require_scipy() -> None:
    if importlib.util.find_spec("scipy") is None:
        raise SculptError("scipy is missing. Install the zip for this platform, or scipy for this Blender's Python.")


def read_clip(
    context: Context,
    rig: Object,
    track: Track,
    stated_fps: float | None,
    stack: Any = None,
    previous: Clip | None = None,
    *,
    through_controls: bool = False,
) -> Clip:
    require_scipy()
    if rig.mode == "EDIT":
        raise SculptError(f'"{rig.name}" is in Edit Mode. Switch to Object Mode or Pose Mode.')
    if rig.pose and not rig.pose.bones:
        raise SculptError(f'"{rig.name}" has no bones. Choose an armature with a skeleton.')
    covered = get_covered(stack) if stack else {}
    reading = read(rig, context.scene, track, covered)
    scene_fps = rig.get(external_clips.FPS, rate_of(context.scene))
    if previous and previous.identity == (reading.digest, scene_fps, stated_fps, through_controls):
        return previous
    curves = reading.sample(track)
    if not through_controls:
        return Clip(reading, curves, scene_fps, stated_fps, None)
    require_evaluated(context, rig)
    with playing_instead(context, rig, track, covered):
        puppet = Puppet(context, rig, reading, curves.channels(reading.parent_to_world))
        clip = Clip(reading, curves, scene_fps, stated_fps, puppet)
        clip.motion = puppet.with_controls_named(context, rig, clip.motion)
    clip.notes.append("Constraints or drivers move this rig. Edits act on its deforming bones, and key its controls.")
    return clip


def read_playing(context: Context, rig: Object, stated_fps: float | None) -> Clip:
    """What the rig plays: from its keys if those alone move the body, or else as Blender evaluates it."""
    clip = read_clip(context, rig, playing(rig), stated_fps)
    if not needs_controls(context, rig, clip.motion):
        return clip
    return read_clip(context, rig, playing(rig), stated_fps, through_controls=True)
