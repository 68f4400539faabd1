"""Operators. Each gathers its parameters, makes one call into `scene`, and reports."""

from . import (
    character,
    constraints,
    demo,
    drag,
    feet,
    graphs,
    items,
    library,
    lifecycle,
    path,
    physics,
    recipes,
    retarget,
    stack,
    time,
    tools,
    warnings,
)

_MODULES = (
    character,
    constraints,
    demo,
    drag,
    feet,
    graphs,
    items,
    library,
    lifecycle,
    path,
    physics,
    recipes,
    retarget,
    stack,
    time,
    tools,
    warnings,
)
# In order of definition, so that a property group is registered before the operator that uses it.
CLASSES = [member for module in _MODULES for name, member in vars(module).items() if name.startswith("MOTION_SCULPT_")]
