"""Blender property groups, made from declared parameters, and values to and from them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bpy import props
from bpy.types import Context, PropertyGroup

from ..core import parameters as kinds
from ..core.parameters import Declared, Items, Parameter

Callback = Callable[[Any, Context], None]


class Groups:
    """Makes property groups, and lists them in the order in which they must be registered.

    An item of a list holds its `type`, and one group for each type that it could be. A parameter
    that may be left unset has a switch beside it, `use_NAME`.
    """

    def __init__(self, changed: Callback) -> None:
        self.classes: list[type] = []
        # The stack is not itself animation: keys on it would land in the action that it writes.
        self._shared: dict[str, Any] = {"update": changed, "options": set()}
        self._bone = self._group(
            "bone", {"bone": props.StringProperty(name="Bone", description="A bone that may change", **self._shared)}
        )

    def item_group(self, items: Items) -> type:
        members = {declared.key: props.PointerProperty(type=self._declared_group(declared)) for declared in items.types}
        return self._group(items.noun, {"type": props.StringProperty(options={"HIDDEN"}), **members})

    def _declared_group(self, declared: type[Declared]) -> type:
        members = {}
        for parameter in declared.parameters():
            members[parameter.name] = self._property(parameter)
            if parameter.optional:
                members[switch(parameter)] = props.BoolProperty(
                    name=parameter.label, description=parameter.tooltip, **self._shared
                )
            if isinstance(parameter.kind, Items):
                members[selection(parameter)] = props.IntProperty(
                    name=f"Selected {parameter.kind.noun.title()}", min=0, options=set()
                )
        return self._group(f"{declared.key}_settings", members)

    def _property(self, parameter: Parameter) -> Any:
        texts: dict[str, Any] = {"name": parameter.label, "description": parameter.tooltip}
        options = (
            self._shared | texts | ({} if parameter.required or parameter.optional else {"default": parameter.default})
        )
        frames: dict[str, Any] = {"min": -kinds.LAST_FRAME, "max": kinds.LAST_FRAME}
        match parameter.kind:
            case kinds.Flag():
                return props.BoolProperty(**options)
            case kinds.Number(least=least, most=most):
                return props.FloatProperty(
                    min=least, max=most, subtype="FACTOR" if (least, most) == (0, 1) else "NONE", **options
                )
            case kinds.Frame():
                return props.IntProperty(**frames, **options)
            case kinds.FrameRange():
                return props.IntVectorProperty(size=2, default=(1, 250), **frames, **options)
            case kinds.WorldVector():
                return props.FloatVectorProperty(subtype="TRANSLATION", **options)
            case kinds.BoneName():
                return props.StringProperty(**options)
            case kinds.BoneNames():
                return props.CollectionProperty(type=self._bone, **texts)
            case Items():
                return props.CollectionProperty(type=self.item_group(parameter.kind), **texts)
        raise TypeError(f"No Blender property is known for {parameter.kind}")

    def _group(self, name: str, members: dict[str, Any]) -> type:
        self.classes.append(type(f"MOTION_SCULPT_PG_{name}", (PropertyGroup,), {"__annotations__": members}))
        return self.classes[-1]


def switch(parameter: Parameter) -> str:
    return f"use_{parameter.name}"


def selection(parameter: Parameter) -> str:
    return f"selected_{parameter.name}"


def settings_of(item: Any) -> Any:
    """The group that holds a list item's parameters."""
    return getattr(item, item.type)


def read_items(collection: Any, items: Items) -> list[dict[str, object]]:
    """A stored list as recipe data, which has yet to be checked."""
    return [
        {"type": item.type}
        | {
            parameter.name: _read(settings_of(item), parameter)
            for parameter in items.type_named(item.type).parameters()
        }
        for item in collection
    ]


def write_items(collection: Any, values: Sequence[Declared]) -> None:
    """Every parameter is written, so that a later change of default leaves stored stacks alone."""
    while len(collection) > len(values):
        collection.remove(len(collection) - 1)
    for index, value in enumerate(values):
        item = collection[index] if index < len(collection) else collection.add()
        item.type = value.key
        for parameter in value.parameters():
            _write(settings_of(item), parameter, getattr(value, parameter.name))


def as_typed(value: float) -> float:
    """The shortest decimal that gives this 32-bit float: 0.2, not 0.20000000298."""
    return float(str(np.float32(value)))


def _read(group: Any, parameter: Parameter) -> object:
    if parameter.optional and not getattr(group, switch(parameter)):
        return None
    stored = getattr(group, parameter.name)
    match parameter.kind:
        case kinds.Number():
            return as_typed(stored)
        case kinds.WorldVector():
            return [as_typed(part) for part in stored]
        case kinds.FrameRange():
            return list(stored)
        case kinds.BoneNames():
            return [entry.bone for entry in stored]
        case Items():
            return read_items(stored, parameter.kind)
    return stored


def _write(group: Any, parameter: Parameter, value: Any) -> None:
    if parameter.optional:
        setattr(group, switch(parameter), value is not None)
    if value is None:
        return
    if isinstance(parameter.kind, Items):
        write_items(getattr(group, parameter.name), value)
    elif isinstance(parameter.kind, kinds.BoneNames):
        getattr(group, parameter.name).clear()
        for name in value:
            getattr(group, parameter.name).add().bone = name
    else:
        setattr(group, parameter.name, value)
