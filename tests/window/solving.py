"""Synthesize and Make Physical, with the mouse. This file runs inside Blender."""

import sys
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui


def settings():
    return bpy.context.object.animation_data.action.motion_sculpt.edits[0].synthesize


def height(frame):
    bpy.context.scene.frame_set(frame)
    return bpy.context.object.pose.bones["Base"].head.z


def is_off_the_ground():
    return bpy.context.object.pose.bones["Base"].head.z > 0.02


def busy():
    return any(operator.bl_idname == "MOTION_SCULPT_OT_solve" for operator in ui.window().modal_operators)


@contextmanager
def solver_paused_at_take_off():
    """The solve takes no more steps once the lamp is off the ground, so that Esc comes before its end on any machine.

    It gives a list that has an entry for each step taken.
    """
    solving = ui.ours("scene.editing.synthesis").SteppedSynthesis
    advance, steps = solving.advance, []

    def advance_until_take_off(*arguments):
        if is_off_the_ground():
            return True
        steps.append(advance(*arguments))
        return steps[-1]

    with patch.object(solving, "advance", advance_until_take_off):
        yield steps


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_physics_demo(stunt="lamp-jump")
    bpy.ops.ed.undo_push()
    yield from ui.look((0, -0.6, 0.4), 2.6, (82, 0, -80))
    assert height(22) == 0

    solve = yield from ui.find_button(bpy.ops.ui.copy_python_command_button, "motion_sculpt.solve(", 0.5)
    with solver_paused_at_take_off() as steps:
        yield from ui.press("LEFTMOUSE", solve)
        yield from ui.until(is_off_the_ground, "the lamp to leave the ground")
        assert busy()
        yield from ui.photograph("solving")
        yield from ui.press("ESC", solve)
    assert not busy() and 0 < settings().stop_after == len(steps) < 20 and height(22) > 0.02

    yield from ui.hover(solve)
    yield from ui.press("LEFTMOUSE", solve)
    yield from ui.until(lambda: not busy(), "the solve")
    assert not settings().use_stop_after and height(22) > 0.1 and abs(height(14)) < 1e-3
    yield from ui.photograph("solved")
    settings().power = 2
    assert settings().use_stop_after and height(22) == 0, "a change waits for Solve"

    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_demo()
    bpy.ops.motion_sculpt.start()
    bpy.ops.motion_sculpt.drag(bone="Hips", frame=70, offset=(0.2, 0, -0.1), falloff=0.25)
    before = np.array(bpy.context.object.pose.bones["Hips"].head)
    yield from ui.look((0, 0, 0.8), 5)
    yield from ui.click_button("motion_sculpt.make_physical")
    assert np.abs(np.array(bpy.context.object.pose.bones["Hips"].head) - before).max() > 0.01
    yield from ui.photograph("physical")

    with bpy.context.temp_override(window=ui.window(), area=ui.viewport(), region=ui.region()):
        bpy.ops.motion_sculpt.bake("INVOKE_DEFAULT")
    yield from ui.photograph("bake")


ui.run(scenario())
