"""An action on an armature, read and analysed."""

from typing import Any

from bpy.types import Context, Object

from ..core.analysis.clip import analyse
from ..core.analysis.flights import find_flights
from ..core.errors import SculptError
from ..core.kinematics import forward_kinematics
from ..core.skeleton import OBJECT
from . import other_clips
from .actions import Track
from .reading import Reading, read
from .result import get_covered


class Clip:
    """A source action, analysed. `notes` say what was assumed."""

    def __init__(self, reading: Reading, track: Track, scene_fps: float, stated_fps: float | None) -> None:
        self.reading, self.scene_fps = reading, scene_fps
        self.identity = reading.digest, scene_fps, stated_fps
        curves = reading.sample(track)
        first = reading.frame_range[0]
        self.motion, self.notes = analyse(
            reading.skeleton, curves.channels(reading.parent_to_world), first, scene_fps, stated_fps
        )
        start = self.motion.channels.take(slice(1), [OBJECT])
        self.placement = forward_kinematics(reading.skeleton.part([OBJECT]), start).bone_to_world[0, OBJECT, :3, :3]
        self.flights = find_flights(self.motion)
        self.curves = curves if self.motion.first_frame == first else curves.without_first_frame()

    def rate_for(self, other: "Clip") -> float:
        """Two clips that both ignore one scene rate were captured alike, whatever the guesses say."""
        both_off = self.scene_fps == other.scene_fps and self.scene_fps not in (self.motion.fps, other.motion.fps)
        return self.motion.fps if both_off else other.motion.fps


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
    scene_fps = rig.get(other_clips.FPS, context.scene.render.fps / context.scene.render.fps_base)
    if previous and previous.identity == (reading.digest, scene_fps, stated_fps):
        return previous
    return Clip(reading, track, scene_fps, stated_fps)
