"""A small graph, wired in the node editor with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import head, stack

_ROW = 22  # the height of one line of a node


def editor():
    return next(area for area in ui.window().screen.areas if area.type == "NODE_EDITOR")


def canvas():
    return next(region for region in editor().regions if region.type == "WINDOW")


def on_screen(x, y):
    scale = bpy.context.preferences.system.ui_scale
    return np.add(canvas().view2d.view_to_region(x * scale, y * scale, clip=False), (canvas().x, canvas().y)).astype(
        float
    )


def wire(source, target, from_bottom):
    """Drag a link from the output of `source` to the input `from_bottom` lines above the bottom of `target`."""
    start = on_screen(source.location.x + source.width, source.location.y - 35)
    end = on_screen(target.location.x, target.location.y - target.dimensions.y + 15 + _ROW * from_bottom)
    yield from ui.pull(start, end, 3)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.context.scene.render.fps = 30
    bpy.ops.motion_sculpt.add_demo()
    bpy.ops.motion_sculpt.start()
    bpy.ops.motion_sculpt.add_edit(type="constraints")
    yield from ui.look((0, 0, 1), 4)
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport(), region=ui.region()):
        bpy.ops.motion_sculpt.edit_graph()
    yield from ui.settle()
    tree, nodes = stack().edits[0].constraints.graph, []
    assert editor().spaces[0].edit_tree == tree

    for column, kind in enumerate(("point", "vector_math", "at_least")):
        with bpy.context.temp_override(window=ui.window(), area=editor(), region=canvas()):
            bpy.ops.node.add_node(type=f"MotionSculptNode_{kind}")
        nodes.append(tree.nodes.active)
        nodes[-1].location = canvas().view2d.region_to_view(120 + 280 * column, 300)
    point, height, least = nodes
    point.settings.bone, height.settings.operation = "RightHnd", "z"
    least.settings.use_range, least.settings.range, least.inputs[1].number = True, (65, 69), 0.0
    yield from ui.settle()
    yield from wire(point, height, 3)
    yield from wire(height, least, 1)
    assert [(link.from_node, link.to_node) for link in tree.links] == [(point, height), (height, least)]
    yield from ui.settle()
    yield from ui.photograph("graph-fault")

    assert head("RightHand")[2] < 1
    point.settings.bone, least.inputs[1].number = "RightHand", 1.4
    yield from ui.until(lambda: 1.399 < head("RightHand")[2] < 1.5, "the hand to rise")
    yield from ui.press("LEFTMOUSE", on_screen(height.location.x + 100, height.location.y - 10))
    assert tree.nodes.active == height
    yield from ui.hover(at := on_screen(point.location.x, point.location.y - 220))
    yield from ui.photograph("graph")
    yield from ui.press("A", at, shift=True)
    yield from ui.photograph("graph-menu")
    yield from ui.press("ESC", at)
    with ui.in_viewport():
        bpy.ops.motion_sculpt.edit_graph(example="low_ceiling")
    yield from ui.settle()
    assert [node.name for node in editor().spaces[0].edit_tree.nodes] == ["Head", "Height", "Ceiling"]
    yield from ui.photograph("graph-example")


ui.run(scenario())
