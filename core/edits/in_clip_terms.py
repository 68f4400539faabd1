"""Restates an edit's places and frames, which are given as the user sees them, for the motion that is edited."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..math.arrays import Floats, as_vector
from ..schema.kinds import Triple
from ..schema.parameters import Declared, Items

_Item = TypeVar("_Item", bound=Declared)


def with_places_transformed(item: _Item, transform_at: Callable[[int | None], Floats]) -> _Item:
    """Apply a rigid transform (4, 4) to positions and offsets at any depth, each on its own frame if it has one."""

    def transformed(leaf: Any) -> dict[str, object]:
        changed: dict[str, object] = {}
        for declared in leaf.parameters():
            kind, value = declared.kind, getattr(leaf, declared.name)
            if isinstance(kind, Triple) and value and (kind.is_position or declared.name == "offset"):
                matrix = transform_at(own_frame(leaf))
                changed[declared.name] = as_vector(matrix[:3] @ np.append(value, kind.is_position))
        return changed

    return _mapped(item, transformed)


def with_frames_snapped(item: _Item, snap: Callable[[int], int]) -> _Item:
    """Apply `snap` to the frame of every constraint or key that has one."""
    return _mapped(item, lambda leaf: {"frame": snap(leaf.frame)} if type(getattr(leaf, "frame", 0.0)) is int else {})


def own_frame(item: Declared) -> int | None:
    """An item's frame, or else the start of its range, or None."""
    frame, frames = getattr(item, "frame", None), getattr(item, "range", None)
    return round(frame) if frame is not None else frames and frames[0]


def _mapped(item: _Item, changes_of: Callable[[Any], dict[str, object]]) -> _Item:
    lists = (declared.name for declared in item.parameters() if isinstance(declared.kind, Items))
    nested = {name: tuple(_mapped(inner, changes_of) for inner in getattr(item, name)) for name in lists}
    return replace(item, **nested, **changes_of(item))
