"""What a retargeted action was made from, as it is saved in a .blend file: `Action.motion_sculpt_retarget`."""

from collections.abc import Mapping
from typing import Any, cast

from bpy import props
from bpy.types import Action, Object, PropertyGroup

from ..stack import stored_stack
from ..stack.callbacks import notify_listeners, suppress_updates

FORMAT_VERSION = 1


class MOTION_SCULPT_PG_bone_pair(PropertyGroup):
    """Its `name` is a bone of the character."""

    source: props.StringProperty(
        name="Clip's Bone",
        description="The bone of the clip that this one follows. With none, it keeps its rest pose",
        options=set(),
        update=notify_listeners,
    )
    used: props.StringProperty(description="The `source` that the keys were made with")
    is_stated: props.BoolProperty(description="The user chose it")


class MOTION_SCULPT_PG_retarget(PropertyGroup):
    format_version: props.IntProperty(description="The layout of this data. 0 means that the action is not retargeted")
    armature: props.PointerProperty(type=Object, description="The clip's own armature")
    action: props.PointerProperty(type=Action, description="The clip")
    slot: props.StringProperty(description="The clip's slot")
    clip_rate: props.FloatProperty(description="The clip's frame rate if the user stated it, or else 0")
    keep_footprints: props.BoolProperty(
        name="Keep Footprints",
        description="Step and take hold where the clip does in the world, for a set that cannot move",
        options=set(),
        update=notify_listeners,
    )
    pairs: props.CollectionProperty(type=MOTION_SCULPT_PG_bone_pair)
    selected_pair: props.IntProperty(name="Bone", description="A bone of the character", min=0, options=set())
    inputs: props.StringProperty(description="A digest of the settings and corrections that the keys were made with")
    written: props.StringProperty(description="A digest of those keys")
    notes: props.StringProperty(description="What fell short, a line each")


CLASSES = (MOTION_SCULPT_PG_bone_pair, MOTION_SCULPT_PG_retarget)


def register() -> None:
    cast(Any, Action).motion_sculpt_retarget = props.PointerProperty(type=MOTION_SCULPT_PG_retarget)


def unregister() -> None:
    del cast(Any, Action).motion_sculpt_retarget


def record_on(action: Action) -> Any:
    return cast(Any, action).motion_sculpt_retarget


def record_of(rig: Object) -> Any:
    """The record of the source of the rig's stack, if that was retargeted and this version can read it. Else None."""
    stack = stored_stack.stack_of(rig)
    record = record_on(stack.source) if stack and stack.source else None
    return record if record and record.format_version == FORMAT_VERSION else None


def stated_pairs(record: Any) -> dict[str, str | None]:
    """The pairs that the user has chosen, now or earlier."""
    return {pair.name: pair.source or None for pair in record.pairs if pair.is_stated or pair.source != pair.used}


def store_pairs(record: Any, match: Mapping[str, str], stated: Mapping[str, str | None]) -> None:
    """The rows are changed in place where they can be, since a field of one may be in the middle of an update."""
    if record.pairs.keys() != list(match):
        record.pairs.clear()
        for bone in match:
            record.pairs.add().name = bone
    with suppress_updates():
        for pair in record.pairs:
            pair.source, pair.used, pair.is_stated = match[pair.name], match[pair.name], pair.name in stated
