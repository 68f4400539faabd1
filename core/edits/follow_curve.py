"""Makes a clip as long as the curve that it is to follow."""

import math
from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..analysis.loops import find_seam
from ..errors import SculptError
from ..footskate.foot_lock import lock_feet
from ..footskate.foot_targets import targets_at
from ..footskate.freedom import Freedom
from ..footskate.plant_feet import plant_feet
from ..locomotion.add_travel import with_travel
from ..math.arrays import runs
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.root_trajectory import root_trajectory
from ..model.scenery import Polyline
from ..path.along_curve import cut_to_length, distance_travelled
from ..path.root_path import RootPath
from ..signal.blend import from_relative, to_relative
from ..signal.features import frame_features
from ..signal.sequencing import TUNING as SEQUENCING
from ..signal.splicing import best_length_change, splice
from .apply_warp import check_frame_limit
from .edit import Workspace
from .loop import Loop, find_cycle

_MIN_LENGTH = 0.3  # leg lengths, of a curve and of a cycle's travel
_SPLICE_SECONDS = 0.3
_MAX_SPLICED_PARTS = 4  # of a sequence, that have strides added or left out
_OVERSHOOT = 1.1  # repeated cycles cover this many times an open curve's length before they are cut to fit


def cover_curve(curve: Polyline, motion: Motion, workspace: Workspace, *, repeat: bool) -> Motion:
    """The clip with travel added if it walks in place, and with `repeat` also looped or cut to the curve's length.

    A closed curve gets whole cycles, so that the result loops. A sequence keeps its start and its end.
    """
    if curve.length < _MIN_LENGTH * motion.leg_length:
        raise SculptError("Seen from above, the curve is shorter than a step. Scale it up, or lay it flat.")
    path = workspace.cached(_path_with_travel, motion)
    if not repeat or not motion.character.legs or path.goes_nowhere:
        return path.motion
    distances = distance_travelled(path)
    if motion.last_part:
        return workspace.cached(_with_strides_to_fit, path, curve.length)
    cycle = workspace.cached(find_cycle, path.motion) if curve.closed or distances[-1] < curve.length else None
    if cycle and (stride := distances[cycle[1]] - distances[cycle[0]]) > _MIN_LENGTH * path.leg_length:
        count = max(1, round(curve.length / stride)) if curve.closed else math.ceil(_OVERSHOOT * curve.length / stride)
        path = workspace.cached(_repeat_cycle, path.motion, cycle, count, path.motion is not motion)
    return path.motion if curve.closed else workspace.cached(cut_to_length, path, curve.length)


def _path_with_travel(motion: Motion) -> RootPath:
    """The root path. A clip in place is first trimmed to its moving frames, and given the travel its feet imply."""
    if not motion.character.legs:
        return RootPath(motion)
    # The keys of a Follow Path constraint make the action longer than its cycle.
    moving = runs(np.abs(np.diff(motion.channels.rotations[:, 1:], axis=0)).max(axis=(1, 2)) > 1e-7)
    # A run of one interval is only the jump back to the first pose, on the frame added to close a loop.
    moving = [(first, last) for first, last in moving if last > first]
    cycle = resample_motion(motion, np.arange(moving[0][0], moving[-1][1] + 2.0)) if moving else motion
    if not (walks_in_place(cycle) or (moving and not motion.contacts)):
        return RootPath(motion)
    if cycle is not motion:
        cycle = replace(cycle, contacts=(), seam=find_seam(cycle))
    return RootPath(with_travel(cycle))


def _with_strides_to_fit(path: RootPath, length: float) -> Motion:
    """The clip with strides repeated or left out along its way, until it covers about `length` world units."""
    motion, distances = path.motion, distance_travelled(path)
    upright, radius = root_trajectory(motion).upright, max(1, round(_SPLICE_SECONDS * motion.fps / 2))
    features, steps = frame_features(motion, motion, "pose")[0], np.diff(distances, prepend=0.0)
    clip, rows = to_relative(motion, upright), np.arange(len(motion))
    is_resting = steps * motion.fps < SEQUENCING.max_rest_speed * path.leg_length
    for _ in range(_MAX_SPLICED_PARTS):
        covered = np.cumsum(steps[rows])
        found = best_length_change(
            features[rows], covered, is_resting[rows], length - covered[-1], _MIN_LENGTH * path.leg_length
        )
        if found is None:
            break
        cut, count = found
        check_frame_limit(len(rows) + count * (cut.first - cut.second))
        for _ in range(count):
            clip, rows = splice(clip, clip, cut, radius), np.concatenate([rows[: cut.first], rows[cut.second :]])
    if len(rows) == len(motion):
        return motion
    result, foot_targets = from_relative(clip, replace(motion, seam=None), np.maximum.accumulate(rows) + 0.0, upright)
    return plant_feet(result, targets_at(result, foot_targets), Freedom.of(result)).motion


def _repeat_cycle(motion: Motion, cycle: tuple[int, int], repeats: int, relock: bool) -> RootPath:
    """Loop the rows `cycle`. A clip that was in place needs `relock`: its seam is seldom as clean as a capture's."""
    frames = motion.first_frame + cycle[0], motion.first_frame + cycle[1]
    looped = Loop(range=frames).repeat_cycle(motion, repeats).motion
    return RootPath(lock_feet(looped, np.ones(len(looped)), travel="kept").motion if relock else looped)
