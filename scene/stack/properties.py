"""Blender property groups, made from declared parameters."""

from collections.abc import Callable, Iterable
from typing import Any

from bpy import props
from bpy.types import Action, Context, NodeTree, Object, PropertyGroup

from ...core.graph.graph import GraphKind
from ...core.schema import kinds
from ...core.schema.parameters import Items, Parameter
from .callbacks import is_graph, noting_name, object_filter

Callback = Callable[[Any, Context], None]


class Groups:
    """Makes property groups, and lists them in the order in which they must be registered.

    An item of a list holds its `type`, and one group for each type that it could be. Some
    parameters have further properties beside them, which the functions below name.
    """

    def __init__(self, changed: Callback) -> None:
        self.classes: dict[str, type] = {}
        # The stack is not itself animation: keys on it would land in the action that it writes.
        self._shared: dict[str, Any] = {"update": changed, "options": set()}

    def item_group(self, items: Items) -> type:
        members = {
            declared.key: props.PointerProperty(type=self.group_of(declared.key, declared.parameters()))
            for declared in items.types
        }
        return self._group(items.noun.replace(" ", "_"), {"type": props.StringProperty(options={"HIDDEN"}), **members})

    def group_of(self, name: str, parameters: Iterable[Parameter]) -> type:
        members = {}
        for parameter in parameters:
            members[parameter.name] = self._property(parameter)
            if has_switch(parameter):
                members[switch(parameter)] = props.BoolProperty(
                    name=parameter.label, description=parameter.tooltip, **self._shared
                )
            match parameter.kind:
                case Items(noun=noun):
                    members[selection(parameter)] = props.IntProperty(
                        name=f"Selected {noun.title()}",
                        description="Its settings are shown below",
                        min=0,
                        options=set(),
                    )
                case kinds.OtherClip():
                    members[holder(parameter)] = props.PointerProperty(type=Object)
                case kinds.SceneObject():
                    members[last_name(parameter)] = props.StringProperty()
                case kinds.CurvePoints():
                    members[applied(parameter)] = props.StringProperty(**self._shared)
        return self._group(f"{name}_settings", members)

    def _property(self, parameter: Parameter) -> Any:
        texts: dict[str, Any] = {"name": parameter.label, "description": parameter.tooltip}
        plain = self._shared | texts
        options = plain | ({} if parameter.required or parameter.optional else {"default": parameter.default})
        match parameter.kind:
            case kinds.Flag():
                return props.BoolProperty(**options)
            case kinds.Number(least=least, most=most, usual=usual):
                options |= {} if usual is None else {"default": usual}
                return props.FloatProperty(
                    min=least, max=most, subtype="FACTOR" if most - least <= 5 else "NONE", **options
                )
            case kinds.Count(least=least, most=most):
                return props.IntProperty(min=least, max=most, **options)
            case kinds.FrameRange():
                return props.IntVectorProperty(
                    size=2, default=(1, 250), min=-kinds.LAST_FRAME, max=kinds.LAST_FRAME, **plain
                )
            case kinds.Triple(is_length=is_length):
                return props.FloatVectorProperty(subtype="TRANSLATION" if is_length else "XYZ", **options)
            case kinds.Choice(options=choices):
                return props.EnumProperty(items=[(key, *words) for key, words in choices.items()], **options)
            case kinds.Gains(MOST_BANDS=size, EACH=each):
                limits: dict[str, Any] = {"min": each.least, "max": each.most, "soft_min": -1, "soft_max": 3}
                return props.FloatVectorProperty(size=size, default=[1.0] * size, **limits, **plain)
            case kinds.CurvePoints():
                return props.PointerProperty(type=NodeTree, **texts)
            case GraphKind():
                return props.PointerProperty(type=NodeTree, poll=is_graph, **plain)
            case kinds.OtherClip():
                return props.PointerProperty(type=Action, **plain)
            case kinds.SceneObject(form=form):
                noting = plain | {"update": noting_name(parameter.name, last_name(parameter))}
                return props.PointerProperty(type=Object, poll=object_filter(form), **noting)
            case kinds.BoneName():
                return props.StringProperty(**options)
            case kinds.BoneNames() | kinds.BonePair():
                bone = props.StringProperty(name="Bone", description="One of the bones", **self._shared)
                return props.CollectionProperty(type=self._group("bone", {"bone": bone}), **texts)
            case Items():
                return props.CollectionProperty(type=self.item_group(parameter.kind), **texts)
        raise TypeError(f"No Blender property is known for {parameter.kind}")

    def _group(self, name: str, members: dict[str, Any]) -> type:
        if name not in self.classes:
            self.classes[name] = type(f"MOTION_SCULPT_PG_{name}", (PropertyGroup,), {"__annotations__": members})
        return self.classes[name]


def has_switch(parameter: Parameter) -> bool:
    return parameter.optional and not isinstance(parameter.kind, kinds.OtherClip | kinds.SceneObject | GraphKind)


def switch(parameter: Parameter) -> str:
    """Whether an optional parameter is set."""
    return f"use_{parameter.name}"


def selection(parameter: Parameter) -> str:
    """The selected item of a list."""
    return f"selected_{parameter.name}"


def holder(parameter: Parameter) -> str:
    """The armature that another clip's file was brought in as."""
    return f"{parameter.name}_rig"


def last_name(parameter: Parameter) -> str:
    """An object's name when it was chosen. If the pointer is empty and this is not, the object was deleted."""
    return f"{parameter.name}_name"


def applied(parameter: Parameter) -> str:
    """A curve's points when the result was last written. The curve widget itself reports no changes."""
    return f"{parameter.name}_applied"


def settings_of(item: Any) -> Any:
    """The group that holds a list item's parameters."""
    return getattr(item, item.type)
