"""A `Character` to and from plain JSON data, with bones by name."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ..kinematics.skeleton import OBJECT, JointIndex, Skeleton
from ..model.character import Character


def character_data(character: Character, skeleton: Skeleton) -> dict[str, Any]:
    """The armature object itself, as a joint, has the name ""."""
    data: dict[str, Any] = _encode(character, Character, lambda joint: "" if joint == OBJECT else skeleton[joint].name)
    return data


def character_from(data: Mapping[str, Any], joints: Mapping[str, int]) -> Character:
    """`joints` gives each bone's index. A list leaves out the items whose bones are missing, such as helpers."""
    character: Character = _decode(data, Character, {**joints, "": OBJECT})
    return character


def renumbered(character: Character, old: Skeleton, new: Skeleton) -> Character:
    """The same character on another skeleton that has bones of the same names."""
    return character if old is new else character_from(character_data(character, old), new.bones)


@cache
def _fields(hint: Any) -> dict[str, Any]:
    """The field types of a dataclass or a named tuple. Any other type has none."""
    return get_type_hints(hint, include_extras=True) if is_dataclass(hint) or hasattr(hint, "_fields") else {}


def _without_none(hint: Any) -> Any:
    is_union = get_origin(hint) in (Union, UnionType)
    return next(option for option in get_args(hint) if option is not NoneType) if is_union else hint


def _encode(value: Any, hint: Any, name_of: Callable[[int], str]) -> Any:
    if value is None:
        return None
    if (hint := _without_none(hint)) == JointIndex:
        return name_of(value)
    if fields := _fields(hint):
        return {name: _encode(getattr(value, name), field, name_of) for name, field in fields.items()}
    if get_origin(hint) is tuple:
        return [_encode(item, get_args(hint)[0], name_of) for item in value]
    return hint(value)


def _decode(data: Any, hint: Any, joints: Mapping[str, int]) -> Any:
    """Raises KeyError for a missing bone, unless it is optional or in a list."""
    if data is None or (hint == JointIndex | None and data not in joints):
        return None
    if (hint := _without_none(hint)) == JointIndex:
        return joints[data]
    if fields := _fields(hint):
        return hint(**{name: _decode(data[name], field, joints) for name, field in fields.items()})
    if get_origin(hint) is not tuple:
        return data
    items = []
    for item in data:
        try:
            items.append(_decode(item, get_args(hint)[0], joints))
        except KeyError:
            continue
    return tuple(items)
