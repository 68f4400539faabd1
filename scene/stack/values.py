"""Declared parameters to and from the property groups that store them."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core.graph.box import Socket
from ...core.graph.graph import GraphKind
from ...core.schema import kinds
from ...core.schema.kinds import ClipName
from ...core.schema.parameters import Declared, Items, Parameter
from ..clip import other_clips
from ..formats import external_clips
from . import curve_widget, node_trees
from .properties import applied, has_switch, holder, last_name, selection, settings_of, switch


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
    while len(collection) > len(values):
        collection.remove(len(collection) - 1)
    for index, value in enumerate(values):
        write_item(collection[index] if index < len(collection) else collection.add(), value)


def write_item(item: Any, value: Declared) -> None:
    """Every parameter is written, so that a later change of default leaves stored stacks alone."""
    item.type = value.key
    for parameter in value.parameters():
        write_value(settings_of(item), parameter, getattr(value, parameter.name))


def add_item(settings: Any, parameter: Parameter, key: str, bone: str, frame: int) -> None:
    """Add and select an item of the type `key`, or else of the list's first, with any bone and frame that it needs."""
    assert isinstance(parameter.kind, Items)
    declared, stored = (
        parameter.kind.type_named(key) if key else parameter.kind.types[0],
        getattr(settings, parameter.name),
    )
    guesses = {kinds.BoneName: bone, kinds.Frame: frame}
    needed = {own.name: guesses.get(type(own.kind), 0) for own in declared.parameters() if own.required}
    write_item(stored.add(), declared.from_data(needed))
    setattr(settings, selection(parameter), len(stored) - 1)


def curve_text(group: Any, parameter: Parameter) -> str:
    return repr(_read(group, parameter))


def as_typed(value: float) -> float:
    """The shortest decimal that gives this 32-bit float: 0.2, not 0.20000000298."""
    return float(str(np.float32(value)))


def _read(group: Any, parameter: Parameter) -> object:
    if has_switch(parameter) and not getattr(group, switch(parameter)):
        return None
    if isinstance(parameter.kind, Socket):
        return [as_typed(part) for part in group.vector] if group.is_vector else as_typed(group.number)
    stored = getattr(group, parameter.name)
    match parameter.kind:
        case kinds.Number():
            return as_typed(stored)
        case kinds.Triple() | kinds.Gains():
            return [as_typed(part) for part in stored]
        case kinds.FrameRange():
            return list(stored)
        case kinds.BoneNames() | kinds.BonePair():
            return [entry.bone for entry in stored]
        case kinds.CurvePoints():
            return [
                [as_typed(part) for part in point] for point in curve_widget.read_points(stored)
            ] or parameter.default
        case kinds.OtherClip():
            rig = getattr(group, holder(parameter))
            from_file = stored and rig and rig.animation_data.action == stored
            return (
                ClipName("file", rig[external_clips.FILE]) if from_file else stored and ClipName("action", stored.name)
            )
        case kinds.SceneObject():
            return stored.name if stored else getattr(group, last_name(parameter)) or None
        case GraphKind():
            return stored and node_trees.read_tree(stored, _read)
        case Items():
            return read_items(stored, parameter.kind)
    return stored


def write_value(group: Any, parameter: Parameter, value: Any) -> None:
    name = parameter.name
    if has_switch(parameter):
        setattr(group, switch(parameter), value is not None)
        if value is None:
            return
    match parameter.kind:
        case Items():
            write_items(getattr(group, name), value)
        case kinds.BoneNames() | kinds.BonePair():
            getattr(group, name).clear()
            for bone in value:
                getattr(group, name).add().bone = bone
        case Socket():
            group.is_vector = isinstance(value, tuple)
            setattr(group, "vector" if group.is_vector else "number", value)
        case GraphKind():
            setattr(group, name, value and node_trees.tree_for(value, _read, write_value))
        case kinds.Gains(MOST_BANDS=size):
            setattr(group, name, [*value, *[1.0] * size][:size])
        case kinds.CurvePoints():
            setattr(group, name, curve_widget.write_points(getattr(group, name), value))
            setattr(group, applied(parameter), curve_text(group, parameter))
        case kinds.OtherClip():
            setattr(group, name, value and other_clips.action_of(value))
            setattr(group, holder(parameter), value and external_clips.holder_of(value))
        case kinds.SceneObject():
            setattr(group, name, value and bpy.data.objects.get(value.name))
            setattr(group, last_name(parameter), value.name if value else "")
        case _:
            setattr(group, name, value)
