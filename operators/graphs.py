"""Giving an edit a graph of function boxes, and opening it in the node editor."""

from contextlib import suppress
from typing import Any, cast

import bpy
from bpy.types import Context, Object

from .. import scene
from ..core.errors import SculptError
from ..scene.stack.callbacks import GRAPH_TREE
from .base import RigOperator


class MOTION_SCULPT_OT_edit_graph(RigOperator):
    """Wire further constraints and objectives for the selected edit in the node editor"""

    bl_idname = "motion_sculpt.edit_graph"
    bl_label = "Edit Graph"
    bl_options = {"UNDO"}

    @classmethod
    def require(cls, rig: Object) -> None:
        if not hasattr(scene.stored_stack.selected_settings(scene.stored_stack.require_stack(rig)), "graph"):
            raise SculptError("Select a Pull, Make Physical or Synthesize edit.")

    def run(self, context: Context, rig: Object) -> None:
        from ..core.graph.graph import Graph

        stack = scene.stored_stack.require_stack(rig)
        settings, parameter = scene.stored_stack.find_list(
            stack, scene.stored_stack.selected_settings(stack).path_from_id("graph")
        )
        if settings.graph is None:
            scene.lifecycle.change(
                context, rig, lambda: scene.values.write_value(settings, parameter, Graph(name=f"{rig.name} Graph"))
            )
        if not bpy.app.background:
            _show(context, settings.graph)


def _show(context: Context, tree: Any) -> None:
    """In an editor that shows such graphs already, or else in a new one under the viewport."""
    areas: list[Any] = list(context.screen.areas)
    area = next((own for own in areas if own.ui_type == GRAPH_TREE), None)
    if area is None:
        largest = max(areas, key=lambda own: own.width * own.height)
        with context.temp_override(area=largest):
            bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.45)
        area = next((own for own in context.screen.areas if own not in areas), largest)
        area.ui_type = GRAPH_TREE
    area.spaces[0].node_tree, area.spaces[0].show_region_ui = tree, True
    bpy.app.timers.register(_frame_all, first_interval=0.1)


def _frame_all() -> None:
    """Nodes have no size until they are drawn."""
    windows = bpy.context.window_manager.windows
    for window, area in ((own, area) for own in windows for area in own.screen.areas if area.ui_type == GRAPH_TREE):
        region, sidebar = (next(own for own in area.regions if own.type == kind) for kind in ("WINDOW", "UI"))
        with suppress(TypeError, AttributeError):  # it has not been drawn, or this Blender does not allow it
            cast(Any, sidebar).active_panel_category = "Motion Sculpt"
            sidebar.tag_redraw()
        with bpy.context.temp_override(window=window, area=area, region=region):
            tree: Any = cast(Any, area.spaces[0]).node_tree
            (bpy.ops.node.view_all if tree and tree.nodes else bpy.ops.view2d.reset)()
