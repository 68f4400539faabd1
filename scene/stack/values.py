"""Reads and writes declared parameters in the property groups that store them."""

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
from .properties import (
    applied_curve_name,
    clip_rig_name,
    has_switch,
    last_object_name,
    selection_name,
    settings_of,
    switch_name,
)


def read_items(collection: Any, items: Items) -> list[dict[str, object]]:
    """A stored list as unvalidated recipe data."""
    data = []
    for item in collection:
        settings, parameters = settings_of(item), items.type_named(item.type).parameters()
        values = {parameter.name: read_value(settings, parameter) for parameter in parameters}
        data.append({"type": item.type, **values})
    return data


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
    """Add and select an item of type `key`, or else of the first type. Required fields get `bone` and `frame`."""
    assert isinstance(parameter.kind, Items)
    declared = parameter.kind.type_named(key) if key else parameter.kind.types[0]
    stored, guesses = (
        getattr(settings, parameter.name),
        {kinds.BoneName: bone, kinds.Frame: frame, kinds.SourceFrame: frame},
    )
    required = {field.name: guesses.get(type(field.kind), 0) for field in declared.parameters() if field.required}
    write_item(stored.add(), declared.from_data(required))
    setattr(settings, selection_name(parameter), len(stored) - 1)


def curve_text(group: Any, parameter: Parameter) -> str:
    return repr(read_value(group, parameter))


def shortest_decimal(value: float) -> float:
    """The shortest decimal that gives this 32-bit float: 0.2, not 0.20000000298."""
    return float(str(np.float32(value)))


def read_value(group: Any, parameter: Parameter) -> object:
    if has_switch(parameter) and not getattr(group, switch_name(parameter)):
        return None
    if isinstance(parameter.kind, Socket):
        return [shortest_decimal(part) for part in group.vector] if group.is_vector else shortest_decimal(group.number)
    stored = getattr(group, parameter.name)
    match parameter.kind:
        case kinds.Number():
            return shortest_decimal(stored)
        case kinds.Triple() | kinds.Gains():
            return [shortest_decimal(part) for part in stored]
        case kinds.FrameRange():
            return list(stored)
        case kinds.BoneNames() | kinds.BonePair():
            return [entry.bone for entry in stored]
        case kinds.CurvePoints():
            points = curve_widget.read_points(stored)
            return [[shortest_decimal(x), shortest_decimal(y)] for x, y in points] or parameter.default
        case kinds.OtherClip():
            rig = getattr(group, clip_rig_name(parameter))
            if stored and rig and rig.animation_data.action == stored:
                return ClipName("file", rig[external_clips.FILE])
            return stored and ClipName("action", stored.name)
        case kinds.SceneObject():
            return stored.name if stored else getattr(group, last_object_name(parameter)) or None
        case GraphKind():
            return stored and node_trees.read_tree(stored, read_value)
        case Items():
            return read_items(stored, parameter.kind)
    return stored


def write_value(group: Any, parameter: Parameter, value: Any) -> None:
    name = parameter.name
    if has_switch(parameter):
        setattr(group, switch_name(parameter), value is not None)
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
            setattr(group, name, value and node_trees.tree_for(value, read_value, write_value))
        case kinds.Gains(MAX_BANDS=size):
            setattr(group, name, [*value, *[1.0] * size][:size])
        case kinds.CurvePoints():
            setattr(group, name, curve_widget.write_points(getattr(group, name), value))
            setattr(group, applied_curve_name(parameter), curve_text(group, parameter))
        case kinds.OtherClip():
            setattr(group, name, value and other_clips.action_of(value))
            setattr(group, clip_rig_name(parameter), value and external_clips.imported_rig_of(value))
        case kinds.SceneObject():
            setattr(group, name, value and bpy.data.objects.get(value.name))
            setattr(group, last_object_name(parameter), value.name if value else "")
        case _:
            setattr(group, name, value)
