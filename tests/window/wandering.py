"""A seeded random walk of operators, sliders, undo and reload. This file runs inside Blender."""

import random
import sys
from collections import Counter
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver
from mannequin import keys, rig, stack

STEPS, MOST_EDITS = 500, 3
ops, chance = bpy.ops.motion_sculpt, random.Random(1)
KINDS = ["eq", "waveshape", "retime", "loop", "path", "foot_lock", "root_motion", "displacement", "blend", "contacts"]


def offset():
    return [chance.uniform(-0.05, 0.05) for _ in range(3)]


def bone():
    return chance.choice(["Hips", "Head", "LeftHand", "RightHand"])


def set_a_slider():
    if stack().edits:
        item = chance.choice(stack().edits)
        settings = getattr(item, item.type)
        name = chance.choice(
            [name for name in ("enabled", "influence", "speed", "keep_loop") if hasattr(settings, name)]
        )
        setattr(settings, name, chance.uniform(0.7, 1) if name in ("influence", "speed") else chance.random() < 0.6)
        bpy.ops.ed.undo_push()


def change_a_key_by_hand():
    if stack().format_version:
        rig().pose.bones[4].keyframe_insert("scale", frame=chance.randint(2, 20))
        bpy.ops.ed.undo_push()


def switch_action():
    rig().animation_data.action = chance.choice(bpy.data.actions)
    bpy.ops.ed.undo_push()


def reload():
    bpy.ops.wm.save_as_mainfile(filepath=str(driver.OUT / "walk.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(driver.OUT / "walk.blend"), load_ui=False)


def undoable(operator, **arguments):
    """A script's operators make no undo step unless asked."""
    return lambda: operator("EXEC_DEFAULT", True, **{name: value() for name, value in arguments.items()})


def frame():
    return chance.choice([1, 8, 17, 25])


MOVES = {
    "start": (8, undoable(ops.start)),
    "drag": (6, undoable(ops.drag, bone=bone, frame=frame, offset=offset)),
    "step": (3, undoable(ops.drag, bone=lambda: "LeftFoot", frame=frame, offset=offset, footplant=lambda: True)),
    "add": (8, undoable(ops.add_edit, type=lambda: chance.choice(KINDS))),
    "constrain": (2, undoable(ops.add_constraint, type=lambda: "position", bone=bone, frame=frame)),
    "path": (2, undoable(ops.edit_path)),
    "handle": (4, undoable(ops.drag_path, handles=lambda: "-1", offset=offset)),
    "mark": (2, undoable(ops.mark_footplant, action=lambda: "ADD", bone=lambda: "LeftFoot", frame=frame)),
    "delete": (6, undoable(ops.delete_edit)),
    "move": (3, undoable(ops.move_edit, direction=lambda: chance.choice(["UP", "DOWN"]))),
    "slider": (8, set_a_slider),
    "bake": (1, undoable(ops.bake, tolerance=lambda: chance.choice([0, 0.01]))),
    "revert": (2, undoable(ops.revert)),
    "by hand": (1, change_a_key_by_hand),
    "keep": (1, undoable(ops.keep_keys)),
    "recompute": (6, undoable(ops.recompute)),
    "switch": (1, switch_action),
    "frame": (3, lambda: bpy.context.scene.frame_set(frame())),
    "undo": (12, bpy.ops.ed.undo),
    "redo": (6, bpy.ops.ed.redo),
    "reload": (1, reload),
}


def scenario():
    yield from driver.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.context.scene.render.fps = 30
    ops.add_demo()
    driver.viewport().spaces[0].overlay.show_floor = False
    # One cycle keeps the steps quick.
    action = rig().animation_data.action
    action.use_frame_range, action.frame_start, action.frame_end, action.use_fake_user = True, 1, 34, True
    source, done = keys(), Counter()
    reload()  # so that nothing can be undone to before there was a character
    yield
    for _ in range(STEPS):
        (name,) = chance.choices(list(MOVES), [weight for weight, _ in MOVES.values()])
        if chance.random() < 0.5:  # or most steps would be refused
            name = "start" if not stack().format_version else "delete" if len(stack().edits) > MOST_EDITS else name
        try:
            with bpy.context.temp_override(window=driver.window(), area=driver.viewport(), region=driver.region()):
                MOVES[name][1]()
            done[name] += 1
        except RuntimeError as refusal:
            assert "Traceback" not in str(refusal), (name, refusal)
        yield
        assert keys(bpy.data.actions["Walk"]) == source, name
        assert np.isfinite([bone.matrix for bone in rig().pose.bones]).all(), name
    print(done)
    assert done.keys() == MOVES.keys() and done.total() > STEPS / 2, done
    yield from driver.photograph("wandered")


driver.run(scenario())
