"""Giving an edit a graph of function boxes, and opening it in the node editor."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, cast

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Object, OperatorProperties

from .. import scene
from ..core.errors import SculptError
from ..scene.stack.callbacks import GRAPH_TREE
from .base import RigOperator, lazy_enum_items

_SIDEBAR_MARGIN = 0.17  # of the view, left free on each side, since View All puts nodes under the sidebar


def _example_items() -> Iterator[tuple[str, str, str]]:
    from ..core.graph.examples import EXAMPLES

    yield "none", "None", "Keep the edit's boxes, or start with none"
    yield from ((key, example.label, example.tooltip) for key, example in EXAMPLES.items())


class MOTION_SCULPT_OT_edit_graph(RigOperator):
    """Wire further constraints and objectives for the selected edit in the node editor"""

    bl_idname = "motion_sculpt.edit_graph"
    bl_label = "Edit Boxes"
    bl_options = {"UNDO"}

    example: EnumProperty(
        name="Example",
        description="Boxes to start from, in the place of any that the edit has",
        items=lazy_enum_items(_example_items),
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return next((tooltip for key, _, tooltip in list(_example_items())[1:] if key == properties.example), "")

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if not hasattr(scene.stored_stack.selected_settings(scene.stored_stack.require_stack(rig)), "graph"):
            raise SculptError("Select a Pull, Make Physical or Synthesize edit.")

    def run(self, context: Context, rig: Object) -> None:
        from ..core.graph.examples import EXAMPLES
        from ..core.graph.graph import Graph

        stack = scene.stored_stack.require_stack(rig)
        path = scene.stored_stack.selected_settings(stack).path_from_id("graph")
        settings, parameter = scene.stored_stack.find_parameter(stack, path)
        if settings.graph is None or self.example in EXAMPLES:
            graph = Graph(name=f"{rig.name} Boxes")
            if self.example in EXAMPLES:
                session = scene.sessions.open_session(context, rig)
                session.run_stored(context, rig)
                graph = EXAMPLES[self.example].graph(session.stack.steps[stack.selected_edit].input)
            write = partial(scene.values.write_value, settings, parameter, graph)
            self.warn(scene.lifecycle.change_stack(context, rig, write).edit_notes)
        if not bpy.app.background:
            _open_in_node_editor(context, settings.graph)


def _open_in_node_editor(context: Context, tree: Any) -> None:
    """Reuse an editor that shows function boxes, or else split the largest area to make one."""
    areas: list[Any] = list(context.screen.areas)
    editor = next((area for area in areas if area.ui_type == GRAPH_TREE), None)
    if editor is None:
        largest = max(areas, key=lambda area: area.width * area.height)
        with context.temp_override(area=largest):
            bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.45)
        editor = next((area for area in context.screen.areas if area not in areas), largest)
        editor.ui_type = GRAPH_TREE
    editor.spaces[0].node_tree, editor.spaces[0].show_region_ui = tree, True
    bpy.app.timers.register(_frame_all, first_interval=0.1)


def _frame_all() -> None:
    """Fit each graph editor's view to its nodes. A timer calls this, since nodes have no size until drawn."""
    windows = bpy.context.window_manager.windows
    editors = [(window, area) for window in windows for area in window.screen.areas if area.ui_type == GRAPH_TREE]
    for window, area in editors:
        main, sidebar = (next(region for region in area.regions if region.type == kind) for kind in ("WINDOW", "UI"))
        with suppress(TypeError, AttributeError):  # the sidebar is not drawn yet, or this Blender cannot set its tab
            cast(Any, sidebar).active_panel_category = "Motion Sculpt"
            sidebar.tag_redraw()
        with bpy.context.temp_override(window=window, area=area, region=main):
            tree: Any = cast(Any, area.spaces[0]).node_tree
            (bpy.ops.node.view_all if tree and tree.nodes else bpy.ops.view2d.reset)()
            bpy.ops.view2d.zoom_out(zoomfacx=-_SIDEBAR_MARGIN, zoomfacy=-_SIDEBAR_MARGIN)
