"""Operators. Each gathers its parameters, makes one call into `scene`, and reports."""

from . import constraints, demo, drag, feet, graphs, items, library, lifecycle, path, physics, recipes, stack, tools

CLASSES = (
    *lifecycle.CLASSES,
    *stack.CLASSES,
    *items.CLASSES,
    *feet.CLASSES,
    *path.CLASSES,
    *physics.CLASSES,
    *recipes.CLASSES,
    *library.CLASSES,
    tools.MOTION_SCULPT_OT_pull_nearest,
    constraints.MOTION_SCULPT_OT_add_constraint,
    drag.MOTION_SCULPT_OT_drag,
    graphs.MOTION_SCULPT_OT_edit_graph,
    *demo.CLASSES,
)
