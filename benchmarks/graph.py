"""Times constraints built as graphs against their built-in equivalents. The argument is a CMU walk in BVH."""

import statistics
import sys
import time
from pathlib import Path

import bpy

import motion_sculpt
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.scene.clip.source import read_playing
from motion_sculpt.scene.formats.importing import open_clip


def pairs(motion):
    leg, frame = motion.leg_length, (motion.first_frame + motion.last_frame) // 2
    hands = [{"id": bone, "type": "point", "bone": bone} for bone in ("RightHand", "LeftHand")]
    target = motion.position(motion.skeleton.point(motion.skeleton.bone("RightHand")), frame) + (0, 0, 0.3 * leg)  # noqa: RUF005
    there = {"id": "there", "type": "equal", "a": "RightHand", "b": target.tolist(), "range": [frame, frame]}
    yield {"type": "position", "bone": "RightHand", "frame": frame, "target": target.tolist()}, [hands[0], there]

    frames = [frame - 50, frame + 50]
    apart = {"id": "apart", "type": "vector_math", "operation": "distance", "a": "RightHand", "b": "LeftHand"}
    held = {"id": "held", "type": "equal", "a": "apart", "b": 0.45 * leg, "range": frames}
    constraint = {"type": "distance", "bones": ["RightHand", "LeftHand"], "range": frames, "length": 0.45 * leg}
    yield constraint, [*hands, apart, held]


def seconds(motion, settings):
    edits, started = (
        parse_recipe({"version": 1, "edits": [{"type": "constraints", **settings}]}).edits,
        time.perf_counter(),
    )
    (stack := Stack(motion)).run(edits)
    assert not stack.steps[0].error and not stack.steps[0].outcome.notes
    return time.perf_counter() - started


if __name__ == "__main__":
    motion_sculpt.register()
    motion = read_playing(bpy.context, open_clip(Path(sys.argv[1]))[0], None).motion
    for constraint, boxes in pairs(motion):
        runs = [
            (seconds(motion, {"constraints": [constraint]}), seconds(motion, {"graph": {"boxes": boxes}}))
            for _ in range(7)
        ]
        built_in, as_graph = map(statistics.median, zip(*runs, strict=True))
        print(
            f"{constraint['type']}: built in {built_in:.3f} s, wired {as_graph:.3f} s, {as_graph / built_in:.2f} times"
        )
