"""From one clip's bones, frames and units to portable values. On that clip, `to_concrete` is the inverse."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..model.roles import SIDES
from ..path.source_frames import row_showing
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
)
from ..schema.parameters import Declared, Items
from ..schema.portable_values import AXES, ORDINALS, is_in_world, is_length, is_time
from .body_roles import BodyRoles
from .to_concrete import event_spans, reference_frame, resolve_frame

_Item = TypeVar("_Item", bound=Declared)
_DIGITS = 5


def to_portable(item: _Item, body: BodyRoles) -> _Item:
    """`body` belongs to the edit's input clip. A graph is left unchanged, since its constants have no units."""
    kinds = {parameter.name: parameter.kind for parameter in item.parameters()}
    values = {name: getattr(item, name) for name in kinds}
    # A footplant's name resolves to its middle frame, so directions are measured there.
    footplant = item.key == "footplant" and _footplant_name(_role(values["bone"], body), values["frame"], body)
    frame = resolve_frame(footplant, body) if footplant else reference_frame(kinds, values, body)
    for parameter in item.parameters():
        name, kind, value = parameter.name, parameter.kind, values[parameter.name]
        if value is None or (value == parameter.default and not _depends_on_rig(kind, value)):
            continue
        if isinstance(kind, Items):
            values[name] = tuple(to_portable(child, body) for child in value)
            if name == "handles":
                body = body.with_pinned_handles(value)
        elif isinstance(kind, BoneNames | BonePair):
            values[name] = [_role(bone, body) for bone in value]
        elif isinstance(kind, BoneName) and not isinstance(kind, OtherBone) and item.takes_roles:
            values[name] = _role(value, body)
        elif isinstance(kind, HandleIndex):
            values[name] = value if value in (0, -1) else _percentage(frame, body)
        elif isinstance(kind, SourceFrame):
            values[name] = _percentage(body.motion.first_frame + row_showing(body.motion, value), body)
        elif is_time(kind):
            values[name] = footplant or _percentage(value, body)
        elif isinstance(kind, FrameRange):
            values[name] = [_percentage(end, body) for end in value]
        elif is_length(kind):
            values[name] = _in_leg_lengths(kind, value, body, frame)
    return replace(item, **values)


def _depends_on_rig(kind: Kind, value: Any) -> bool:
    """A position or a non-zero length must be converted even when it is the default."""
    return is_length(kind) and bool(np.any(value) or (isinstance(kind, Triple) and kind.is_position))


def _role(name: str, body: BodyRoles) -> str:
    """The bone's role. It keeps its name if it has no role, or if another bone is named like that role."""
    skeleton = body.motion.skeleton
    taken = {joint.name for joint in skeleton.joints[1:]} - {name}
    for role, joint in body.roles.items():
        if (skeleton[joint].name == name or skeleton.aliases.get(name) == joint) and role not in taken:
            return role
    return name


def _percentage(frame: int, body: BodyRoles) -> str:
    """The frame as a percentage of the clip, with enough decimals to tell the frames apart."""
    steps = len(body.motion) - 1
    return f"{round(100 * (frame - body.motion.first_frame) / steps, max(len(str(steps)) - 2, 0)) + 0:g}%"


def _footplant_name(role: str, frame: int, body: BodyRoles) -> str | None:
    side = role.split(" ")[0]
    spans = event_spans(f"{side} footplant", body) if side in SIDES and role.endswith(("foot", "toe")) else []
    index = next((index for index, (start, end) in enumerate(spans) if start <= frame <= end), None)
    return None if index is None else f"{_ordinal(index + 1)} {side} footplant"


def _ordinal(count: int) -> str:
    if count <= len(ORDINALS):
        return ORDINALS[count - 1]
    return f"{count}{'th' if count // 10 % 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(count % 10, 'th')}"


def _in_leg_lengths(kind: Kind, value: Any, body: BodyRoles, frame: int) -> dict[str, Any]:
    if isinstance(kind, Number) or not is_in_world(kind):
        return {"legs": np.round(np.divide(value, body.motion.leg_length), _DIGITS).tolist()}
    origin, axes = body.space(frame)
    parts = np.linalg.solve(axes.T, value - origin * (isinstance(kind, Triple) and kind.is_position))
    return dict(zip(AXES, (np.round(parts, _DIGITS) + 0).tolist(), strict=True))
