"""From portable values to one clip's bones, frames and units."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..analysis.flights import find_flights
from ..errors import SculptError, listed, suggest
from ..math.arrays import as_vector
from ..path.handles import handle_frames
from ..schema.kinds import (
    BoneName,
    BoneNames,
    BonePair,
    FrameRange,
    HandleIndex,
    Kind,
    Number,
    OtherBone,
    Triple,
    quoted,
)
from ..schema.parameters import Declared, Items
from ..schema.portable_values import AXES, PortableValue, is_length, is_time, parse_time
from .body_roles import ROLES, SIDES, BodyRoles

_Item = TypeVar("_Item", bound=Declared)


def to_concrete(item: _Item, body: Callable[[], BodyRoles]) -> _Item:
    """`body` gives that of the clip as the edit will get it. It is called only if something is portable.

    Directions are as the body faces at the item's own time, or else at the start.
    """
    values = {own.name: getattr(item, own.name) for own in item.parameters()}
    kinds = {own.name: own.kind for own in item.parameters()}
    for name, kind in kinds.items():
        if isinstance(values[name], PortableValue) and not is_length(kind):
            values[name] = _time(kind, values[name].data, body())
    for name, kind in kinds.items():
        value = values[name]
        if isinstance(value, PortableValue):
            values[name] = _length(kind, value.data, body(), moment(kinds, values, body()))
        elif isinstance(kind, Items):
            values[name] = _one_a_handle(value, tuple(to_concrete(own, body) for own in value))
        elif isinstance(value, Declared):
            values[name] = to_concrete(value, body)
        elif isinstance(kind, BoneNames | BonePair) and value:
            values[name] = tuple(_bone(own, body) for own in value)
        elif isinstance(kind, BoneName) and not isinstance(kind, OtherBone) and value:
            values[name] = _bone(value, body)
    return replace(item, **values)


def moment(kinds: dict[str, Kind], values: dict[str, Any], body: BodyRoles) -> int:
    """The frame that an item with these parameters is about."""
    for name, kind in kinds.items():
        if isinstance(kind, HandleIndex):
            frames = handle_frames(body.motion)
            return frames[min(max(int(values[name]), -len(frames)), len(frames) - 1)]
        if is_time(kind) and values[name] is not None:
            return int(values[name])
    ranges = (values[name] for name, kind in kinds.items() if isinstance(kind, FrameRange) and values[name])
    return next((int(own[0]) for own in ranges), body.motion.first_frame)


def events(event: str, body: BodyRoles) -> list[tuple[int, int]]:
    """The first and last frame of each."""
    motion = body.motion
    if event == "flight":
        return [(start, end) for start, end in find_flights(motion)]
    legs = [
        limb
        for (side, kind), limb in body.limbs.items()
        if kind == "leg" and event in ("footplant", f"{side} footplant")
    ]
    return [(plant.start, plant.end) for plant in motion.footplants if motion.anatomy.limbs[plant.limb] in legs]


def _bone(name: str, body: Callable[[], BodyRoles]) -> str:
    """A bone that is really called so comes before the role."""
    if (role := " ".join(name.lower().split())) not in ROLES:
        if role.startswith(tuple(f"{side} " for side in SIDES)) and name not in body().motion.skeleton.bones:
            names = [*body().motion.skeleton.bones, *ROLES]
            raise SculptError(f'The rig has no bone "{name}", and that is no role. {suggest(name, names)}')
        return name
    skeleton, roles = body().motion.skeleton, body().roles
    if name in skeleton.bones:
        return name
    if role not in roles:
        remedy = f"Name a bone, or choose from: {listed(roles)}." if roles else "Name a bone."
        raise SculptError(f"No {role} was found on this rig. {remedy}")
    return skeleton[roles[role]].name


def _time(kind: Kind, data: Any, body: BodyRoles) -> object:
    if isinstance(kind, HandleIndex):
        frames = handle_frames(body.motion)
        nearest = int(np.argmin(np.abs(np.subtract(frames, frame_of(data, body)))))
        return -1 if nearest == len(frames) - 1 else nearest
    if not isinstance(kind, FrameRange):
        return frame_of(data, body)
    ends = (
        [frame_of(own, body) for own in data]
        if isinstance(data, list)
        else [frame_of(data, body, end) for end in (0, 1)]
    )
    if kind.parse(ends) is None:
        raise SculptError(f"On this clip {quoted(data)} is frames {ends[0]} to {ends[1]}. Choose a range that rises.")
    return ends


def frame_of(data: Any, body: BodyRoles, share: float | None = None) -> int:
    if (time := parse_time(data)) is None:
        return int(data)
    spans = events(time.event, body) if time.event else [(body.motion.first_frame, body.motion.last_frame)]
    if not -len(spans) <= time.which < len(spans):
        have = f"{len(spans) or 'no'} {time.event}{'s' * (len(spans) != 1)}"
        raise SculptError(f'There is no {quoted(data)}: the clip has {have}. Give a time such as "50%".')
    start, end = spans[time.which]
    return round(start + (time.share if share is None else share) * (end - start) + time.seconds * body.motion.fps)


def _length(kind: Kind, data: dict[str, Any], body: BodyRoles, frame: int) -> object:
    leg = body.motion.anatomy.leg_length
    if isinstance(kind, Number):
        return data["legs"] * leg
    if "legs" in data:
        return as_vector(np.multiply(data["legs"], leg))
    origin, axes = body.space(frame)
    return as_vector(origin * (isinstance(kind, Triple) and kind.is_place) + [data.get(own, 0) for own in AXES] @ axes)


def _one_a_handle(given: tuple[Declared, ...], made: tuple[Any, ...]) -> tuple[Declared, ...]:
    """On a clip with fewer steps two times can mean one handle, and their moves must not add up."""
    if not any(isinstance(getattr(own, "handle", None), PortableValue) for own in given):
        return made
    return tuple({own.handle: own for own in made}.values())
