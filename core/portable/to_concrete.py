"""From portable values to one clip's bones, frames and units."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..analysis.flights import find_flights
from ..errors import SculptError, join_names, suggest
from ..math.arrays import as_vector
from ..model.roles import ROLES, SIDES, is_role
from ..path.source_frames import source_frame
from ..schema.kinds import (
    BoneName,
    BoneNames,
    BonePair,
    FrameRange,
    HandleIndex,
    Kind,
    Number,
    OtherBone,
    SourceFrame,
    Triple,
    quoted,
)
from ..schema.parameters import Declared, Items
from ..schema.portable_values import AXES, PortableValue, is_length, is_time, parse_time
from .body_roles import BodyRoles

_Item = TypeVar("_Item", bound=Declared)


def to_concrete(item: _Item, body: Callable[[], BodyRoles]) -> _Item:
    """`body` returns the roles of the edit's input clip. It is called only if some value is portable.

    Times are resolved first, since directions follow the body's facing at the item's `reference_frame`.
    """
    kinds = {parameter.name: parameter.kind for parameter in item.parameters()}
    values = {name: getattr(item, name) for name in kinds}
    for name, kind in kinds.items():
        if isinstance(values[name], PortableValue) and not is_length(kind):
            values[name] = _resolve_time(kind, values[name].data, body())
    for name, kind in kinds.items():
        value = values[name]
        if isinstance(value, PortableValue):
            values[name] = _resolve_length(kind, value.data, body(), reference_frame(kinds, values, body()))
        elif isinstance(kind, Items):
            values[name] = _unique_handles(value, tuple(to_concrete(child, body) for child in value))
            if name == "handles" and value:
                body = partial(_with_pinned_handles, body, values[name])
        elif isinstance(value, Declared):
            values[name] = to_concrete(value, body)
        elif isinstance(kind, BoneNames | BonePair) and value:
            values[name] = tuple(_resolve_bone(bone, body) for bone in value)
        elif isinstance(kind, BoneName) and not isinstance(kind, OtherBone) and value:
            values[name] = _resolve_bone(value, body)
    return replace(item, **values)


def reference_frame(kinds: dict[str, Kind], values: dict[str, Any], body: BodyRoles) -> int:
    """The frame of an item's handle or time, else the start of its range, else the clip's first frame."""
    for name, kind in kinds.items():
        if isinstance(kind, HandleIndex):
            frames = body.handle_frames()
            return frames[min(max(int(values[name]), -len(frames)), len(frames) - 1)]
        if is_time(kind) and values[name] is not None:
            return int(values[name])
    ranges = (values[name] for name, kind in kinds.items() if isinstance(kind, FrameRange) and values[name])
    return next((int(frame_range[0]) for frame_range in ranges), body.motion.first_frame)


def event_spans(event: str, body: BodyRoles) -> list[tuple[int, int]]:
    """The first and last frame of each "flight", "footplant", "left footplant" or "right footplant"."""
    motion = body.motion
    if event == "flight":
        return [(start, end) for start, end in find_flights(motion)]
    sides = [side for side in SIDES if event in ("footplant", f"{side} footplant")]
    legs = [motion.character.limb(side, 0) for side in sides]
    return [(plant.start, plant.end) for plant in motion.footplants if motion.character.limbs[plant.limb] in legs]


def _with_pinned_handles(body: Callable[[], BodyRoles], pins: tuple[Declared, ...]) -> BodyRoles:
    return body().with_pinned_handles(pins)


def _resolve_bone(name: str, body: Callable[[], BodyRoles]) -> str:
    """The bone for a role or a name. A bone that has a role's name takes precedence over the role."""
    if not is_role(role := " ".join(name.lower().split())):
        if role.startswith(tuple(f"{side} " for side in SIDES)) and name not in body().motion.skeleton.bones:
            names = [*body().motion.skeleton.bones, *ROLES]
            raise SculptError(f'The rig has no bone "{name}", and that is no role. {suggest(name, names)}')
        return name
    skeleton, roles = body().motion.skeleton, body().roles
    if name in skeleton.bones:
        return name
    if role not in roles:
        remedy = f"Name a bone, or choose from: {join_names(roles)}." if roles else "Name a bone."
        raise SculptError(f"No {role} was found on this rig. {remedy}")
    return skeleton[roles[role]].name


def _resolve_time(kind: Kind, data: Any, body: BodyRoles) -> object:
    if isinstance(kind, HandleIndex):
        frames = body.handle_frames()
        nearest = int(np.argmin(np.abs(np.subtract(frames, resolve_frame(data, body)))))
        return -1 if nearest == len(frames) - 1 else nearest
    if isinstance(kind, SourceFrame):
        return source_frame(body.motion, resolve_frame(data, body) - body.motion.first_frame)
    if not isinstance(kind, FrameRange):
        return resolve_frame(data, body)
    if isinstance(data, list):
        ends = [resolve_frame(time, body) for time in data]
    else:  # the whole of one event
        ends = [resolve_frame(data, body, fraction) for fraction in (0, 1)]
    if kind.parse(ends) is None:
        raise SculptError(f"On this clip {quoted(data)} is frames {ends[0]} to {ends[1]}. Choose a range that rises.")
    return ends


def resolve_frame(data: Any, body: BodyRoles, fraction: float | None = None) -> int:
    """The frame for a portable time or a frame number. `fraction` overrides how far through its event it is."""
    if (time := parse_time(data)) is None:
        return int(data)
    spans = event_spans(time.event, body) if time.event else [(body.motion.first_frame, body.motion.last_frame)]
    if not -len(spans) <= time.event_index < len(spans):
        have = f"{len(spans) or 'no'} {time.event}{'s' * (len(spans) != 1)}"
        raise SculptError(f'There is no {quoted(data)}: the clip has {have}. Give a time such as "50%".')
    start, end = spans[time.event_index]
    fraction = time.fraction if fraction is None else fraction
    return round(start + fraction * (end - start) + time.seconds * body.motion.fps)


def _resolve_length(kind: Kind, data: dict[str, Any], body: BodyRoles, frame: int) -> object:
    leg = body.motion.leg_length
    if isinstance(kind, Number):
        return data["legs"] * leg
    if "legs" in data:
        return as_vector(np.multiply(data["legs"], leg))
    origin, axes = body.space(frame)
    offset = [data.get(axis, 0) for axis in AXES] @ axes
    return as_vector(origin + offset if isinstance(kind, Triple) and kind.is_position else offset)


def _unique_handles(portable: tuple[Declared, ...], concrete: tuple[Any, ...]) -> tuple[Declared, ...]:
    """On a clip with fewer steps, two times can resolve to one handle. Only the last move of each is kept."""
    if not any(isinstance(getattr(move, "handle", None), PortableValue) for move in portable):
        return concrete
    return tuple({move.handle: move for move in concrete}.values())
