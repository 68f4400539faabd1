"""Dragging in time: the timeline's rows, and trails. Also a warning's buttons. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import LEG, edit_types, head, keys, keys_match, played, rig, stack

SCULPT = bpy.ops.motion_sculpt


def session():
    return ui.ours("scene.session.sessions").status(rig())


def timeline():
    return next(area for area in ui.window().screen.areas if area.type == "DOPESHEET_EDITOR")


def at_bar(wanted, frame):
    """The window's pixel on a frame, in the row of the first bar that is `wanted`."""
    region = next(region for region in timeline().regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=ui.window(), area=timeline(), region=region):
        rows = ui.ours("scene.display.timeline_rows").shown_rows(bpy.context)
    number = next(number for number, row in enumerate(rows.rows) if any(map(wanted, row.bars)))
    assert rows.top < region.height - 45, "the rows are clear of the ruler and the keyframes"
    x = region.view2d.view_to_region(frame, 0, clip=False)[0]
    return np.array([region.x + x, region.y + rows.top - (number + 0.5) * rows.height])


def drag_bar(wanted, frame, to):
    yield from ui.drag(at_bar(wanted, frame), at_bar(wanted, to), moves=2)


def plants(limb):
    return [(plant.start, plant.end) for plant in session().stack.result.footplants if plant.limb == limb]


def footplants():
    limb = session().stack.result.footplants[0].limb
    start, end = plants(limb)[1]

    def of_limb(bar):
        return getattr(bar.subject, "limb", None) == limb

    yield from drag_bar(of_limb, end, end - 4)
    yield from drag_bar(of_limb, start, start - 2)
    assert plants(limb)[1] == (start - 2, end - 4) and edit_types() == ["contacts"]
    yield from drag_bar(of_limb, start + 4, start + 7)
    assert plants(limb)[1] == (start + 1, end - 1)
    count, at = len(plants(limb)), at_bar(of_limb, start + 7)
    yield from ui.hover(at)
    yield from ui.press("RIGHTMOUSE", at)
    yield from ui.photograph("footplant_menu")
    yield from ui.press("S", at)
    assert len(plants(limb)) == count + 1
    with ui.in_viewport():
        SCULPT.delete_edit()


def goals_keys_and_ranges():
    with ui.in_viewport():
        SCULPT.drag(bone="RightHand", frame=40, offset=(0, -0.15, 0.3))
        SCULPT.add_constraint(type="look_at_point", frame=70)
        key = {"frame": 30, "offsets": [{"bone": "Spine", "rotation": [10, 0, 0]}]}
        ui.ours("api").apply({"version": 1, "edits": [{"type": "displacement", "pose_keys": [key]}]})
        bpy.ops.ed.undo_push()
    yield from ui.settle()
    pull = stack().edits[0].constraints

    def is_goal(item):
        return lambda bar: (bar.items, bar.item) == ("constraints", item)

    before = keys()
    yield from ui.pull(at_bar(is_goal(0), 40), at_bar(is_goal(0), 50), moves=2)
    assert not keys_match(before), "the clip follows while the mouse is down"
    yield from ui.press("ESC", at_bar(is_goal(0), 50))
    yield from ui.send("LEFTMOUSE", "RELEASE", at_bar(is_goal(0), 50))
    assert keys_match(before)
    yield from drag_bar(is_goal(0), 40, 46)
    assert pull.constraints[0].position.frame == 46 and stack().selected_edit == 0
    yield from drag_bar(is_goal(1), 82, 87)
    yield from drag_bar(is_goal(1), 70, 67)
    assert tuple(pull.constraints[1].look_at.range) == (55, 84)
    yield from drag_bar(lambda bar: bar.items == "pose_keys", 30, 35)
    yield from drag_bar(lambda bar: (bar.edit, bar.items) == (1, ""), 107, 60)
    posed = stack().edits[1].displacement
    assert posed.pose_keys[0].pose_key.frame == 35 and posed.use_range and tuple(posed.range) == (1, 60)
    yield from ui.click(at_bar(is_goal(0), 46))
    assert (bpy.context.scene.frame_current, stack().selected_edit) == (46, 0)
    yield from ui.photograph("timeline")
    timeline().ui_type = "DOPESHEET"
    yield from ui.wait(5)
    yield from drag_bar(is_goal(0), 46, 38)
    assert stack().edits[0].constraints.constraints[0].position.frame == 38
    yield from ui.photograph("dope_sheet")
    timeline().ui_type = "TIMELINE"
    with ui.in_viewport():
        SCULPT.delete_edit(index=1)


def trail():
    bpy.context.scene.frame_set(38)
    path = played(["RightHand"])[:, 0]
    start = ui.on_screen(path[74])
    end = start + np.array([0, 45])
    yield from ui.pull(start, end, moves=3)
    yield from ui.photograph("trail")
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    goal = stack().edits[0].constraints.constraints[2].position
    assert abs(goal.frame - 75) <= 1 and bpy.context.scene.frame_current == 38
    path = played(["RightHand"])[:, 0]
    assert np.linalg.norm(ui.on_screen(path[goal.frame - 1]) - end) < 2

    yield from ui.hover(ui.on_screen(path[54]))
    yield from ui.send("LEFTMOUSE", "PRESS", ui.on_screen(path[54]))
    for row in (57, 60, 62):
        yield from ui.send("MOUSEMOVE", "NOTHING", ui.on_screen(path[row]))
    yield from ui.send("LEFTMOUSE", "RELEASE", ui.on_screen(path[62]))
    assert [(item.pin.frame, item.pin.to) for item in stack().edits[-1].retime.pins] == [(55, 63)]
    retimed = played(["RightHand"])[:, 0]
    assert len(retimed) == len(path) and np.linalg.norm(retimed[62] - path[54]) < 0.002 * LEG
    yield from drag_bar(lambda bar: bar.items == "pins", 63, 59)
    assert stack().edits[-1].retime.pins[0].pin.to == 59


def warning_buttons():
    with ui.in_viewport():
        SCULPT.drag(bone="LeftHand", frame=90, offset=(0, 0, 2))
    bpy.context.scene.frame_set(38)
    yield from ui.click_button("motion_sculpt.go_to_warning(frame=90)", 0.25)
    assert bpy.context.scene.frame_current == 90
    yield from ui.look(head("Hips") + np.array([0, -0.5, 0.6]), 6.5)
    yield from ui.photograph("warning")
    raised = head("LeftHand")[2]
    yield from ui.click_button("motion_sculpt.fix_warning", 0.6)
    assert not any("short" in note for note in session().edit_notes) and head("LeftHand")[2] > raised - 0.15


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    with ui.in_viewport():
        SCULPT.add_demo()
        SCULPT.start()
        bpy.ops.ed.undo_push()
    yield from ui.look((0, -0.3, 0.8), 5.2)
    yield from ui.click_button("motion_sculpt.show_rows", 0.7)
    assert [area.ui_type for area in ui.window().screen.areas].count("TIMELINE") == 1
    yield from footplants()
    yield from goals_keys_and_ranges()
    yield from trail()
    yield from warning_buttons()


ui.run(scenario())
