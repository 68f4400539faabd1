"""The README's moving picture: a hand is pulled, the path is bent, and it plays. This file runs inside Blender."""

import itertools
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from driver import ours
from mannequin import head, rig

numbers = itertools.count()


def film():
    yield from ui.photograph(f"film-{next(numbers):03}", ticks=1)


def filmed_drag(start, end):
    yield from ui.pull(ui.on_screen(start), ui.on_screen(start), moves=1)
    for share in np.linspace(0, 1, 11):
        yield from ui.send("MOUSEMOVE", "NOTHING", ui.on_screen(start + share * (end - start)), ticks=1)
        yield from film()
    yield from ui.send("LEFTMOUSE", "RELEASE", ui.on_screen(end))


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_demo()
    bpy.ops.motion_sculpt.start()
    bpy.context.scene.frame_set(49)
    yield from ui.look((0, -0.55, 0.7), 6.4, (72, 0, -58))
    hand = head("RightHand")
    yield from filmed_drag(hand, hand + np.array([-0.05, -0.45, 0.6]))
    assert head("RightHand")[2] > hand[2] + 0.5

    bpy.ops.motion_sculpt.edit_path()
    rig().animation_data.action.motion_sculpt.edits[1].path.hold = "ends"
    yield from ui.wait()
    middle = ours("scene.session.sessions").status(rig()).stack.steps[1].outcome.overlay.path.handle_positions[6]
    yield from filmed_drag(middle, middle + np.array([-1.1, 0, 0]))
    for frame in range(1, bpy.context.scene.frame_end, 3):
        bpy.context.scene.frame_set(frame)
        yield from film()


ui.run(scenario())
