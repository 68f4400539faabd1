"""The stack as it is saved in a .blend file: `Action.motion_sculpt`, on the result action."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
from bpy import props
from bpy.types import Action, Object, PropertyGroup

from ...core.edits import EDITS
from ...core.edits.edit import Edit
from ...core.edits.recipe import CLIP_RATE, CLIP_RATE_TOOLTIP, GROUND, GROUND_TOOLTIP, Recipe
from ...core.errors import SculptError
from ...core.graph.graph import GraphKind
from ...core.math.arrays import Floats
from ...core.schema.kinds import CurvePoints, ObjectName
from ...core.schema.parameters import Items, Parameter
from .. import lazy_load
from ..action.slots import Channelbag, edited_or_none, playing
from .callbacks import expand, is_expanded, notify_listeners, suppress_updates
from .node_trees import boxes_in, settings_in
from .properties import PropertyGroupBuilder, settings_of
from .values import read_items, shortest_decimal, write_items

FORMAT_VERSION = 2
DRAFT = "draft"  # stored in `written`, in place of a digest, while a slider moves

_groups = PropertyGroupBuilder(notify_listeners)
# Made here, because Python 3.14 evaluates annotations too late for `CLASSES`.
_EditGroup = _groups.item_group(
    EDITS, is_expanded=props.BoolProperty(description="Select this edit", get=is_expanded, set=expand, options=set())
)


class MOTION_SCULPT_PG_covered(PropertyGroup):
    """The value that an unkeyed channel had before the result gave it keys."""

    data_path: props.StringProperty()
    index: props.IntProperty()
    value: props.FloatProperty()


class MOTION_SCULPT_PG_stack(PropertyGroup):
    format_version: props.IntProperty(description="The layout of this data. 0 means that there is no stack")
    source: props.PointerProperty(type=Action, name="Source", description="The action that the edits start from")
    slot: props.StringProperty(description="The slot of the source that is edited")
    slot_handle: props.IntProperty(description="That slot's handle, which outlasts a change of its name")
    layer: props.StringProperty(description="If the source is all that the NLA played: how to undo that, as JSON")
    lower_layers: props.StringProperty(description="A digest of the NLA tracks that such a source was made from")
    shot_end: props.IntProperty(description="If not 0, the frame up to which a repeating source is read")
    scene_end: props.IntVectorProperty(size=2, description="The scene's last frame before and after edits moved it")
    own_curves: props.StringProperty(description="The F-curves that the user added to the result, as JSON")
    solutions: props.StringProperty(description="The solved unknowns of its syntheses, as JSON")
    turned_off: props.StringProperty(description="What followed a path until Follow Curve took over, as JSON")
    timing: props.StringProperty(description="After a retime, the source's frame for each of the result's, as JSON")
    ground: props.EnumProperty(
        name="Ground",
        description=GROUND_TOOLTIP,
        items=[(key, *words) for key, words in GROUND.options.items()],
        options=set(),
        update=notify_listeners,
    )
    through_controls: props.BoolProperty(description="Edits act on the deforming bones, and key the controls")
    bones: props.StringProperty(description="The rig's bone names when it was last read, as JSON")
    leader: props.PointerProperty(
        type=Action, description="On a retimed copy of shape keys: the result that it follows"
    )
    written: props.StringProperty(description="A digest of the keys that the stack last wrote")
    placement: props.FloatVectorProperty(
        size=9, description="The armature's turn and scale that offsets were given for"
    )
    covered: props.CollectionProperty(type=MOTION_SCULPT_PG_covered)
    use_clip_rate: props.BoolProperty(
        name="State the Clip Rate", description=CLIP_RATE_TOOLTIP, options=set(), update=notify_listeners
    )
    clip_rate: props.FloatProperty(
        name="Clip Rate",
        description=CLIP_RATE_TOOLTIP,
        default=120,
        min=CLIP_RATE.least,
        max=CLIP_RATE.most,
        precision=1,
        step=100,
        options=set(),
        update=notify_listeners,
    )
    edits: props.CollectionProperty(type=_EditGroup)
    is_collapsed: props.BoolProperty(description="The selected edit's settings are hidden", options=set())
    selected_edit: props.IntProperty(
        name="Selected Edit", description="The edit that drags go into", min=0, options=set()
    )


CLASSES = (*_groups.classes.values(), MOTION_SCULPT_PG_covered, MOTION_SCULPT_PG_stack)


def register() -> None:
    cast(Any, Action).motion_sculpt = props.PointerProperty(type=MOTION_SCULPT_PG_stack)


def unregister() -> None:
    del cast(Any, Action).motion_sculpt


def stack_on(action: Action) -> Any:
    """The action's stack properties. Every action has them, with a `format_version` of 0 until they are used."""
    lazy_load.load_now()
    return cast(Any, action).motion_sculpt


def stack_of(rig: Object) -> Any:
    """The stack of the rig's edited action and slot, or None."""
    if not (lazy_load.is_loaded() or lazy_load.is_needed()):
        return None
    lazy_load.load_now()
    if (channelbag := edited_or_none(rig)) is None:
        return None
    stack = stack_on(channelbag.action)
    return (
        stack
        if stack.format_version and Channelbag.for_stack(channelbag.action, stack).is_same_slot(channelbag)
        else None
    )


def selected_of_type(rig: Object, key: str, message: str) -> int:
    """The index of the selected edit. Raises `message` unless its type is `key`."""
    stack = require_stack(rig)
    if stack.selected_edit >= len(stack.edits) or stack.edits[stack.selected_edit].type != key:
        raise SculptError(message)
    return int(stack.selected_edit)


def require_stack(rig: Object) -> Any:
    action, stack = playing(rig).action, stack_of(rig)
    if stack is None:
        raise SculptError(f'"{rig.name}" is not being sculpted. Press Start Sculpting first.')
    if stack.format_version > FORMAT_VERSION:
        raise SculptError("These edits were saved by a newer Motion Sculpt. Update the add-on to change them.")
    if action.library:
        raise SculptError(f'"{action.name}" is linked from another file. Make it local, or edit it there.')
    return stack


def source_of(stack: Any) -> Channelbag:
    if stack.source is None:
        raise SculptError("The source action has been deleted. Undo that, or press Bake to keep the result as it is.")
    return Channelbag.for_stack(stack.source, stack)


def selected_settings(stack: Any) -> Any:
    """The selected edit's parameters, or None."""
    return settings_of(stack.edits[stack.selected_edit]) if stack.selected_edit < len(stack.edits) else None


def walk_parameters(stack: Any) -> Iterator[tuple[Any, Parameter]]:
    """Yield (settings, parameter) for every parameter at any depth, those of graph nodes included."""
    pending = [(stack.edits, EDITS)]
    for stored, items in pending:
        for item in stored:
            settings = settings_of(item)
            for parameter in items.type_named(item.type).parameters():
                yield settings, parameter
                if isinstance(parameter.kind, Items):
                    pending.append((getattr(settings, parameter.name), parameter.kind))
                elif isinstance(parameter.kind, GraphKind) and (tree := getattr(settings, parameter.name)):
                    yield from ((node.settings, field) for node, box in boxes_in(tree) for field in settings_in(box))


def find_parameter(stack: Any, path: str) -> tuple[Any, Parameter]:
    """The settings that hold the property at this data path, and its parameter. It need not be a list."""
    for settings, parameter in walk_parameters(stack):
        if settings.id_data == stack.id_data and settings.path_from_id(parameter.name) == path:
            return settings, parameter
    raise SculptError("That list is no longer in the stack.")


def make_curves_single_user(stack: Any) -> None:
    """A copied action shares its curve widgets with the original, so copy any that are shared."""
    for settings, parameter in walk_parameters(stack):
        if isinstance(parameter.kind, CurvePoints) and (tree := getattr(settings, parameter.name)) and tree.users > 1:
            setattr(settings, parameter.name, tree.copy())


def stated_clip_rate(stack: Any) -> float | None:
    return shortest_decimal(stack.clip_rate) if stack.use_clip_rate else None


def read_recipe(stack: Any) -> Recipe:
    return Recipe.from_data({"edits": read_items(stack.edits, EDITS), "clip_rate": stated_clip_rate(stack)})


def referenced_objects(stack: Any) -> set[str]:
    try:
        return {name.name for name in read_recipe(stack).references() if isinstance(name, ObjectName)}
    except SculptError:
        return set()


def referenced_graphs(stack: Any) -> set[str]:
    return {tree.name for item in stack.edits if (tree := getattr(settings_of(item), "graph", None))}


def write_edits(stack: Any, edits: Sequence[Edit]) -> None:
    with suppress_updates():
        write_items(stack.edits, edits)
    stack.selected_edit = min(stack.selected_edit, len(edits) - 1)


def follow_placement(stack: Any, placement: Floats) -> None:
    """Rotate and scale the stored world-space offsets along with the armature. `placement` is (3, 3)."""
    old, new = np.array(stack.placement).reshape(3, 3), placement.astype(np.float32)
    if np.allclose(old, new, atol=1e-6 * np.abs(new).max(), rtol=0) or not np.linalg.det(placement):
        return
    if old.any():
        with suppress_updates():
            for edit in stack.edits:
                items = (item for name in ("constraints", "moves") for item in getattr(settings_of(edit), name, ()))
                for item in (item for item in map(settings_of, items) if hasattr(item, "offset")):
                    item.offset = new @ np.linalg.solve(old, item.offset)
    stack.placement = new.ravel()


def set_clip_settings(stack: Any, rate: float | None, ground: str | None) -> None:
    """None leaves a setting as it is."""
    with suppress_updates():
        if rate:
            stack.use_clip_rate, stack.clip_rate = True, rate
        stack.ground = ground or stack.ground


def clear_stack(action: Action) -> None:
    stack_on(action).source = stack_on(action).leader = None
    stack_on(action).edits.clear()
    action.property_unset("motion_sculpt")
    # A copy of a retargeted action is not to be made again from that one's clip.
    record = cast(Any, action).motion_sculpt_retarget
    record.armature = record.action = None
    action.property_unset("motion_sculpt_retarget")


def drop_stack(action: Action) -> None:
    """Clear the stack, leaving an ordinary action, and keep its source in the file."""
    source = stack_on(action).source
    clear_stack(action)
    if source and not source.users and not source.library:
        source.use_fake_user = True
