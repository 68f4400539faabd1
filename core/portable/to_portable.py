"""From one clip's bones, frames and units to portable values. On that clip, `fitted` takes them back."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..schema.kinds import BoneName, BoneNames, BonePair, FrameRange, HandleIndex, Kind, Number, OtherBone, Triple
from ..schema.parameters import Declared, Items
from ..schema.portable_values import AXES, ORDINALS, is_in_world, is_length, is_time
from .body_roles import SIDES, BodyRoles
from .to_concrete import events, frame_of, moment

_Item = TypeVar("_Item", bound=Declared)
_DIGITS = 5


def to_portable(item: _Item, body: BodyRoles) -> _Item:
    """`body` is that of the clip as the edit gets it. A graph is left as it is, since its constants have no units."""
    values = {own.name: getattr(item, own.name) for own in item.parameters()}
    kinds = {own.name: own.kind for own in item.parameters()}
    # A footplant is named, which means its middle, so directions are taken there.
    step = item.key == "footplant" and _footplant(_role(values["bone"], body), values["frame"], body)
    frame = frame_of(step, body) if step else moment(kinds, values, body)
    for own in item.parameters():
        kind, value = own.kind, values[own.name]
        if value is None or (value == own.default and not _is_of_this_world(kind, value)):
            continue
        if isinstance(kind, Items):
            values[own.name] = tuple(to_portable(each, body) for each in value)
        elif isinstance(kind, BoneNames | BonePair):
            values[own.name] = [_role(name, body) for name in value]
        elif isinstance(kind, BoneName) and not isinstance(kind, OtherBone) and item.takes_roles:
            values[own.name] = _role(value, body)
        elif isinstance(kind, HandleIndex):
            values[own.name] = value if value in (0, -1) else _share(frame, body)
        elif is_time(kind):
            values[own.name] = step or _share(value, body)
        elif isinstance(kind, FrameRange):
            values[own.name] = [_share(end, body) for end in value]
        elif is_length(kind):
            values[own.name] = _in_legs(kind, value, body, frame)
    return replace(item, **values)


def _is_of_this_world(kind: Kind, value: Any) -> bool:
    """A place, or a length other than zero, would not be the same on another rig even as a default."""
    return is_length(kind) and bool(np.any(value) or (isinstance(kind, Triple) and kind.is_place))


def _role(name: str, body: BodyRoles) -> str:
    skeleton = body.motion.skeleton
    taken = {joint.name for joint in skeleton.joints[1:]} - {name}
    roles = (
        role
        for role, joint in body.roles.items()
        if skeleton[joint].name == name or skeleton.aliases.get(name) == joint
    )
    return next((role for role in roles if role not in taken), name)


def _share(frame: int, body: BodyRoles) -> str:
    """With enough decimals to tell the frames apart."""
    steps = len(body.motion) - 1
    return f"{round(100 * (frame - body.motion.first_frame) / steps, max(len(str(steps)) - 2, 0)) + 0:g}%"


def _footplant(role: str, frame: int, body: BodyRoles) -> str | None:
    side = role.split(" ")[0]
    spans = events(f"{side} footplant", body) if side in SIDES and role.endswith(("foot", "toe")) else []
    index = next((index for index, (start, end) in enumerate(spans) if start <= frame <= end), None)
    return None if index is None else f"{_ordinal(index + 1)} {side} footplant"


def _ordinal(count: int) -> str:
    if count <= len(ORDINALS):
        return ORDINALS[count - 1]
    return f"{count}{'th' if count // 10 % 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(count % 10, 'th')}"


def _in_legs(kind: Kind, value: Any, body: BodyRoles, frame: int) -> dict[str, Any]:
    if isinstance(kind, Number) or not is_in_world(kind):
        return {"legs": np.round(np.divide(value, body.motion.anatomy.leg_length), _DIGITS).tolist()}
    origin, axes = body.space(frame)
    parts = np.linalg.solve(axes.T, value - origin * (isinstance(kind, Triple) and kind.is_place))
    return dict(zip(AXES, (np.round(parts, _DIGITS) + 0).tolist(), strict=True))
