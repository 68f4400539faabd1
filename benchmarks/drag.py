"""Times one update of a hand drag, and two iterations of momentum on the same constraints.

python tools/run.py --bpy 5.2 bench WALK.bvh
"""

import argparse
import importlib.util
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

# The matrices are small. On a busy machine more threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import bpy
import numpy as np

import motion_sculpt
from motion_sculpt.core.edits.constraints.grab import grab
from motion_sculpt.core.edits.constraints.points import Position
from motion_sculpt.scene import lifecycle
from motion_sculpt.scene.drag import GoalDrag
from motion_sculpt.scene.importing import open_clip

MOVES = 40
PULL = 0.35 * np.array([-0.6, -0.64, 0.48])  # leg lengths


def every_nth_frame(path, step, folder):
    header, motion = path.read_text().split("MOTION")
    _, frame_time, *rows = motion.strip().splitlines()
    rows = rows[1::step]  # the first may be a T-pose
    timing = f"Frames: {len(rows)}\nFrame Time: {float(frame_time.split()[-1]) * step}"
    (Path(folder) / path.name).write_text("\n".join([f"{header}MOTION", timing, *rows]))
    return Path(folder) / path.name


def time_drag(rig, frame, hand, falloff, leg):
    """Medians in seconds of the solve and of the whole update, the release, and the draft's errors."""
    drag = GoalDrag(bpy.context, rig, lambda *where: grab(*where, Position(bone=hand, frame=frame)))
    drag.settings = replace(drag.settings, falloff=falloff)
    stack, solves, updates = drag.session.stack, [], []
    for share in np.linspace(0, 1, MOVES + 1)[1:]:
        started = time.perf_counter()
        drag.delta = share * leg * PULL
        drag.show(bpy.context, rig)
        updates.append(time.perf_counter() - started)
        solves.append(stack.steps[-1].seconds)
    miss, slide = drag.marker.distance / leg, 0.0
    for contact in stack.source.contacts:
        sole = [stack.source.anatomy.limbs[contact.limb].sole[contact.part]]
        rows = slice(stack.source.row(contact.start), stack.source.row(contact.end) + 1)
        slide = max(
            slide, np.linalg.norm(stack.result.track(sole, rows) - stack.source.track(sole, rows), axis=-1).max() / leg
        )
    started = time.perf_counter()
    drag.commit(bpy.context, rig)
    return np.median(solves), np.median(updates), time.perf_counter() - started, miss, slide


def report(path, hand):
    rig, _ = open_clip(path)
    motion = lifecycle.start(bpy.context, rig).clip.motion
    frame, leg = (motion.first_frame + motion.last_frame) // 2, motion.anatomy.leg_length
    print(f"\n{path.name} at {motion.fps:.0f} fps, {len(motion)} frames")
    peer = None
    if importlib.util.find_spec("pymomentum"):
        from momentum_peer import two_iterations

        point = motion.skeleton.point(motion.skeleton.bone(hand))
        peer, miss, unknowns = two_iterations(motion, point, frame, motion.position(point, frame) + leg * PULL, 9)
        print(f"  momentum, 2 iterations, {unknowns} unknowns a frame: {1e3 * peer:.1f} ms, hand off by {miss:.2%}")
    for label, falloff in (("default falloff", 1.0), ("whole clip", len(motion) / motion.fps / 2)):
        solve, update, release, miss, slide = time_drag(rig, frame, hand, falloff, leg)
        bpy.ops.motion_sculpt.delete_edit()
        ratio = f" ({solve / peer:.3f} of momentum)" if peer else ""
        print(f"  {label}: solve {1e3 * solve:.1f} ms{ratio}, solve and write {1e3 * update:.1f} ms")
        print(f"    release {1e3 * release:.0f} ms")
        print(f"    while dragging, hand off by {miss:.2%} and feet by {slide:.2%} of a leg")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clip", type=Path, help="a BVH walk at 120 fps")
    parser.add_argument("--hand", default="RightHand")
    options = parser.parse_args()
    motion_sculpt.register()
    print(f"Blender {bpy.app.version_string}, numpy {np.__version__}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        for step in (4, 1):
            report(every_nth_frame(options.clip, step, folder), options.hand)


if __name__ == "__main__":
    main()
