"""Operators. Each gathers its parameters, makes one call into `scene`, and reports."""

from . import demo, drag, items, lifecycle, recipes, stack

CLASSES = (
    *lifecycle.CLASSES,
    *stack.CLASSES,
    *items.CLASSES,
    *recipes.CLASSES,
    drag.MOTION_SCULPT_OT_drag,
    demo.MOTION_SCULPT_OT_add_demo,
)
