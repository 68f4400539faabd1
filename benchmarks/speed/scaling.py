"""Ten times the frames: the time and the peak memory of opening a clip and of every edit."""

import tracemalloc
from dataclasses import replace
from functools import partial

import bpy
import numpy as np
from timing import ms, seconds

from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.schema.kinds import ClipName
from motion_sculpt.scene.clip.source import read_playing

FRAMES, FPS, ROUNDS = (600, 6000), 120, 3
OTHER = {"action": "Other"}


def edits(motion, hand):
    """Where an edit has a range, it covers the whole clip."""
    leg, middle = motion.leg_length, len(motion) // 2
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


def peak_bytes(run):
    """The peak memory that numpy and Python allocate during `run`."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def editing(motion, edit, measure):
    other = resample_motion(motion, np.linspace(0, len(motion) - 1, round(0.85 * len(motion))))

    def run():
        stack = Stack(replace(motion))  # a copy, so that nothing is cached
        stack.use_inputs({ClipName("action", "Other"): other})
        stack.run(parse_recipe({"version": 1, "edits": [edit]}).edits)
        assert not stack.steps[0].error, stack.steps[0].error

    return measure(run)


def compared(name, costs):
    """One line of the report. `costs` are two functions, for the short and the long clip, that take a measure."""
    # The two take turns, so that a machine whose speed drifts slows both alike.
    short, long = np.median([[cost(seconds) for cost in costs] for _ in range(ROUNDS)], axis=0)
    least, most = (cost(peak_bytes) for cost in costs)
    return f"{name}: {ms(short)} to {ms(long)}, {long / short:.1f} times; memory {most / least:.1f} times"


def report(clips):
    def opening(frames, measure):
        rig, _ = clips.open(fps=FPS, frames=frames)
        return measure(lambda: read_playing(bpy.context, rig, None))

    yield compared("opening", [partial(opening, frames) for frames in FRAMES])
    motions = [clips.open(fps=FPS, frames=frames)[1] for frames in FRAMES]
    for name in edits(motions[0], clips.hand):
        yield compared(name, [partial(editing, motion, edits(motion, clips.hand)[name]) for motion in motions])
