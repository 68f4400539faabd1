"""Ten times the frames: the time and the peak memory of opening a clip and of every edit."""

import tracemalloc
from dataclasses import replace

import bpy
import numpy as np
from timing import ms, seconds

from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.kinds import ClipName
from motion_sculpt.core.signal.resampling import retimed
from motion_sculpt.scene.clip import read_playing

FRAMES, FPS = (600, 6000), 120
OTHER = {"action": "Other"}


def edits(motion, hand):
    """Where an edit has a range, it covers the whole clip."""
    leg, middle = motion.anatomy.leg_length, len(motion) // 2
    pull = {"type": "position", "bone": hand, "frame": middle, "offset": [0, 0, 0.2 * leg]}
    apart = {"type": "distance", "bones": [hand, "Head"], "length": 0.7 * leg}
    key = {"frame": middle, "offsets": [{"bone": "Hips", "rotation": [5, 0, 0]}]}
    return {
        "pull": {"type": "constraints", "constraints": [pull]},
        "distance": {"type": "constraints", "constraints": [apart]},
        "pose key": {"type": "displacement", "pose_keys": [key]},
        "eq": {"type": "eq", "preset": "exaggerate"},
        "waveshape": {"type": "waveshape", "curve": [[-1, -0.8], [1, 0.8]]},
        "retime": {"type": "retime", "speed": 0.8},
        "timewarp": {"type": "timewarp", "reference": OTHER},
        "blend": {"type": "blend", "other": OTHER},
        "join": {"type": "join", "other": OTHER},
        "loop": {"type": "loop"},
        "path": {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [leg, 0, 0]}]},
        "foot lock": {"type": "foot_lock"},
        "root motion": {"type": "root_motion", "mode": "remove"},
        "physics": {"type": "physics"},
    }


def measured(run):
    """The median seconds, and the peak bytes that numpy and Python allocate."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    first = seconds(run)
    return np.median([first, *(seconds(run) for _ in range(0 if first > 2 else 2))]), peak


def costs(clips, frames):
    rig, motion = clips.open(fps=FPS, frames=frames)
    found = {"opening": measured(lambda: read_playing(bpy.context, rig, None))}
    other = retimed(motion, np.linspace(0, len(motion) - 1, round(0.85 * len(motion))))
    for name, edit in edits(motion, clips.hand).items():

        def run(edit=edit):
            stack = Stack(replace(motion))  # a copy, of which no cache knows
            stack.use_inputs({ClipName("action", "Other"): other})
            stack.run(parse_recipe({"version": 1, "edits": [edit]}).edits)
            assert not stack.steps[0].error, stack.steps[0].error

        found[name] = measured(run)
    return found


def report(clips):
    short, long = (costs(clips, frames) for frames in FRAMES)
    for name, (duration, peak) in short.items():
        times, memory = np.divide(long[name], (duration, peak))
        yield f"{name}: {ms(duration)} to {ms(long[name][0])}, {times:.1f} times; memory {memory:.1f} times"
