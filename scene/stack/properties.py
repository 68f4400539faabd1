"""Builds Blender property groups from declared parameters."""

from collections.abc import Callable, Iterable
from typing import Any

from bpy import props
from bpy.types import Action, Context, NodeTree, Object, PropertyGroup

from ...core.graph.graph import GraphKind
from ...core.schema import kinds
from ...core.schema.parameters import Items, Parameter
from .callbacks import is_graph, name_recorder, object_filter

Callback = Callable[[Any, Context], None]

# The units that Blender shows beside a number. Any other goes into its label.
_SCENE_UNITS: dict[str, dict[str, Any]] = {
    "seconds": {"subtype": "TIME_ABSOLUTE"},
    "Blender units": {"subtype": "DISTANCE"},
    "Blender units a second squared": {"unit": "ACCELERATION"},
}
_SYMBOLS = {"degrees": "°", "times": "×", "kilograms": "kg", "body weights times body sizes": "body weights × size"}  # noqa: RUF001


class PropertyGroupBuilder:
    """Builds property groups, and keeps them in `classes` in the order in which they must be registered.

    A list item stores its `type`, and one group for each type that it could be. Some parameters have
    companion properties, whose names the functions below give.
    """

    def __init__(self, on_update: Callback) -> None:
        self.classes: dict[str, type] = {}
        # Not animatable: keys on the stack would land in the action that it writes.
        self._common_options: dict[str, Any] = {"update": on_update, "options": set()}

    def item_group(self, items: Items, **members: Any) -> type:
        groups = {declared.key: self.group_of(declared.key, declared.parameters()) for declared in items.types}
        members |= {key: props.PointerProperty(type=group) for key, group in groups.items()}
        return self._group(items.noun.replace(" ", "_"), {"type": props.StringProperty(options={"HIDDEN"}), **members})

    def group_of(self, name: str, parameters: Iterable[Parameter]) -> type:
        members = {}
        for parameter in parameters:
            members[parameter.name] = self._property(parameter)
            if has_switch(parameter):
                members[switch_name(parameter)] = props.BoolProperty(**_labels(parameter), **self._common_options)
            match parameter.kind:
                case Items(noun=noun):
                    label, tooltip = f"Selected {noun.title()}", "Its settings are shown below"
                    index = props.IntProperty(name=label, description=tooltip, min=0, options=set())
                    members[selection_name(parameter)] = index
                case kinds.OtherClip():
                    members[clip_rig_name(parameter)] = props.PointerProperty(type=Object)
                case kinds.SceneObject():
                    members[last_object_name(parameter)] = props.StringProperty()
                case kinds.CurvePoints():
                    members[applied_curve_name(parameter)] = props.StringProperty(**self._common_options)
        return self._group(f"{name}_settings", members)

    def _property(self, parameter: Parameter) -> Any:
        labels = _labels(parameter) | {"name": label_with_unit(parameter)}
        common = self._common_options | labels
        options = common | ({} if parameter.required or parameter.optional else {"default": parameter.default})
        match parameter.kind:
            case kinds.Flag():
                return props.BoolProperty(**options)
            case kinds.Number(least=minimum, most=maximum, unit=unit, usual=usual):
                options |= {} if usual is None else {"default": usual}
                options |= _SCENE_UNITS.get(unit, {"subtype": "FACTOR" if maximum - minimum <= 5 else "NONE"})
                return props.FloatProperty(min=minimum, max=maximum, **options)
            case kinds.Count(least=minimum, most=maximum):
                return props.IntProperty(min=minimum, max=maximum, **options)
            case kinds.FrameRange():
                limit = kinds.LAST_FRAME
                return props.IntVectorProperty(size=2, default=(1, 250), min=-limit, max=limit, **common)
            case kinds.Triple(is_length=is_length):
                return props.FloatVectorProperty(subtype="TRANSLATION" if is_length else "XYZ", **options)
            case kinds.Choice(options=choices):
                return props.EnumProperty(items=[(key, *words) for key, words in choices.items()], **options)
            case kinds.Gains(MAX_BANDS=size, EACH=each):
                limits: dict[str, Any] = {"min": each.least, "max": each.most, "soft_min": -1, "soft_max": 3}
                return props.FloatVectorProperty(size=size, default=[1.0] * size, **limits, **common)
            case kinds.CurvePoints():
                return props.PointerProperty(type=NodeTree, **labels)
            case GraphKind():
                return props.PointerProperty(type=NodeTree, poll=is_graph, **common)
            case kinds.OtherClip():
                return props.PointerProperty(type=Action, **common)
            case kinds.SceneObject(form=form):
                recording = common | {"update": name_recorder(parameter.name, last_object_name(parameter))}
                return props.PointerProperty(type=Object, poll=object_filter(form), **recording)
            case kinds.BoneName():
                return props.StringProperty(**options)
            case kinds.BoneNames() | kinds.BonePair():
                bone = props.StringProperty(name="Bone", description="One of the bones", **self._common_options)
                return props.CollectionProperty(type=self._group("bone", {"bone": bone}), **labels)
            case Items():
                return props.CollectionProperty(type=self.item_group(parameter.kind), **labels)
        raise TypeError(f"No Blender property is known for {parameter.kind}")

    def _group(self, name: str, members: dict[str, Any]) -> type:
        if name not in self.classes:
            self.classes[name] = type(f"MOTION_SCULPT_PG_{name}", (PropertyGroup,), {"__annotations__": members})
        return self.classes[name]


def _labels(parameter: Parameter) -> dict[str, Any]:
    return {"name": parameter.label, "description": parameter.tooltip}


def label_with_unit(parameter: Parameter) -> str:
    match parameter.kind:
        case kinds.Number(unit=unit) if unit and unit not in _SCENE_UNITS:
            return f"{parameter.label} ({_SYMBOLS.get(unit, unit)})"
        case kinds.Triple(unit=unit) if "degrees" in unit:
            return f"{parameter.label} (°)"
    return parameter.label


def has_switch(parameter: Parameter) -> bool:
    return parameter.optional and not isinstance(parameter.kind, kinds.OtherClip | kinds.SceneObject | GraphKind)


def switch_name(parameter: Parameter) -> str:
    """The property that says whether an optional parameter is set."""
    return f"use_{parameter.name}"


def selection_name(parameter: Parameter) -> str:
    """The property that holds the index of a list's selected item."""
    return f"selected_{parameter.name}"


def clip_rig_name(parameter: Parameter) -> str:
    """The property that points to the armature that another clip's file was imported as."""
    return f"{parameter.name}_rig"


def last_object_name(parameter: Parameter) -> str:
    """The property that records the chosen object's name. A name with no pointer means that it was deleted."""
    return f"{parameter.name}_name"


def applied_curve_name(parameter: Parameter) -> str:
    """The property that holds a curve's points as last applied, since the curve widget reports no changes."""
    return f"{parameter.name}_applied"


def settings_of(item: Any) -> Any:
    """The group that holds a list item's parameters."""
    return getattr(item, item.type)
