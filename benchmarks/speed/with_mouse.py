"""The part of `window` that runs inside Blender."""

import sys
import time
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "window"))
import driver as ui
from driver import ours

MOVES = 25
CLIP, HAND = sys.argv[-2:]


def latency(name, start, end, written):
    yield from ui.pull(start, start + (end - start) / 5, moves=2)
    waits = []
    for share in np.linspace(0.2, 1, MOVES + 1)[1:]:
        written.clear()
        sent = time.perf_counter()  # the last move has been drawn by now, which a virtual screen is slow to do
        yield from ui.send("MOUSEMOVE", "NOTHING", start + share * (end - start), ticks=3)
        waits += [done - sent for done in written[:1]]
    assert len(waits) > MOVES / 2, f"the {name} did not follow the mouse"
    print(f"RESULT {name}: {1e3 * np.median(waits):.1f} ms")
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    yield from ui.wait(20)


def scenario():
    print(f"RESULT Blender {bpy.app.version_string}")
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    rig, _, _ = ours("scene.formats.importing").append_clip(bpy.context, Path(CLIP))
    bpy.context.scene.frame_set(235)
    bpy.ops.motion_sculpt.start()
    written, hand = (
        ui.calls_of(ours("scene.action.result").ResultAction, "write_draft"),
        np.array(rig.pose.bones[HAND].head),
    )
    yield from ui.look(hand, 70)
    yield from latency("hand drag", ui.on_screen(hand), ui.on_screen(hand + np.array([0, -3, 3])), written)

    work = [ui.calls_of(ours("core.edits.stack").Stack, "run"), ui.calls_of(ours("scene.action.reading"), "read_keys")]
    for _ in range(30):
        ui.viewport().tag_redraw()
        yield
    print("RESULT idle, 30 redraws: {} solves, {} curves read".format(*map(len, work)))

    bpy.ops.motion_sculpt.delete_edit()
    bpy.ops.motion_sculpt.edit_path()
    yield from ui.look(hand, 130)
    end = ours("scene.session.sessions").status(rig).stack.steps[0].outcome.overlay.path.handle_positions[-1]
    yield from latency("path drag", ui.on_screen(end), ui.on_screen(end) + np.array([0, -40]), written)

    bpy.ops.motion_sculpt.delete_edit()
    bpy.ops.motion_sculpt.add_edit(type="eq")
    start = yield from ui.find_property("gains[4]", 0.62)
    yield from latency("EQ slider, contacts kept", start, start + np.array([60, 0]), written)


ui.run(scenario())
