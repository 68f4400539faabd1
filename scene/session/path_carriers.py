"""Finds what takes a rig along a curve, and turns it off while a path edit does the travelling."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from bpy.types import Object

from ..rig.armature import pose_bones, with_parents


class PathCarrier(NamedTuple):
    """A Follow Path constraint, or a curve whose child follows it. `switch` names the flag that turns `owner` on."""

    curve: Object
    name: str
    owner: Any
    switch: str

    @property
    def is_on(self) -> bool:
        return bool(getattr(self.owner, self.switch))


def path_carriers(rig: Object) -> Iterator[PathCarrier]:
    """On or off: those of the rig's topmost bones, of the rig, and of its parents."""
    owners: list[Any] = [bone for bone in pose_bones(rig) if len(bone.parent_recursive) < 2]
    for owner in owners + with_parents(rig):
        for constraint in owner.constraints:
            if constraint.type == "FOLLOW_PATH" and constraint.target:
                yield PathCarrier(constraint.target, f"{owner.name}: {constraint.name}", constraint, "enabled")
        if isinstance(owner, Object) and owner != rig and owner.type == "CURVE":
            yield PathCarrier(owner, f"{owner.name}: Path Animation", owner.data, "use_path")


def set_enabled(carriers: list[PathCarrier], *, enabled: bool) -> None:
    for carrier in carriers:
        setattr(carrier.owner, carrier.switch, enabled)


def record_turned_off(stack: Any, carriers: list[PathCarrier]) -> None:
    stack.turned_off = json.dumps([*json.loads(stack.turned_off or "[]"), *(carrier.name for carrier in carriers)])


def turn_on(rig: Object, stack: Any) -> None:
    """Turn on again what was turned off for this stack."""
    names = json.loads(stack.turned_off or "[]")
    set_enabled([carrier for carrier in path_carriers(rig) if carrier.name in names], enabled=True)
