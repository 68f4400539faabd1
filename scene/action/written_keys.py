"""Remembers the keys that each stack last wrote, to tell which keys the user has put on a result since."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Action

from ...core.io.fcurves.keys import BEZIER, NO_KEYS, SAME_TIME, Keys
from ..rig.armature import Address, bone_in, default_value
from .reading import digest_keys, read_all_keys
from .slots import Channelbag

_MAX_POSES = 250  # more keyed frames than this are a new animation, not a few poses


class HandKeys(NamedTuple):
    frames: list[int]  # on which bones were keyed
    new_transforms: list[Address]  # bones' channels that had no F-curve
    own_curves: list[Address]  # F-curves of other properties, such as an IK switch, that the source lacks


_written: dict[int, tuple[str, Mapping[Address, Keys]]] = {}  # by action: the digest, and the keys
# By the digests before and after. An undo can bring back keys that were taken in long ago.
_found: dict[tuple[str, str], HandKeys] = {}


def remember(action: Action, digest: str, keys: Mapping[Address, Keys]) -> None:
    for deleted in _written.keys() - {action.session_uid for action in bpy.data.actions}:
        del _written[deleted]
    _written[action.session_uid] = digest, dict(keys)


def remember_all() -> None:
    """Start afresh with the results of a file that has just been opened."""
    _written.clear()
    _found.clear()
    actions: Any = bpy.data.actions
    for action in (action for action in actions if action.motion_sculpt.format_version and not action.library):
        keys = read_all_keys(Channelbag.for_stack(action, action.motion_sculpt))
        _written[action.session_uid] = digest_keys(keys), keys


def find_hand_keys(stack: Any, keys: Mapping[Address, Keys], digest: str, own: Collection[Address]) -> HandKeys | None:
    """What was keyed since the stack last wrote. None if that is not known, or if keys were changed in another way."""
    written_digest, written = _written.get(stack.id_data.session_uid, ("", {}))
    if written_digest == stack.written and (found := _compare(written, keys, own)):
        _found[stack.written, digest] = found
    return _found.get((stack.written, digest))


def _compare(old: Mapping[Address, Keys], new: Mapping[Address, Keys], own: Collection[Address]) -> HandKeys | None:
    if old.keys() - new.keys() - set(own):
        return None
    times: set[float] = set()
    new_transforms, own_curves = [], []
    for address, keys in new.items():
        is_transform = default_value(address) is not None
        if not is_transform and (address in own or address not in old):
            own_curves.append(address)
        elif (keyed := _keyed_rows(old.get(address, NO_KEYS), keys)) is None:
            return None
        elif is_transform and bone_in(address[0]):
            times.update(keys.times[keyed].tolist())
            new_transforms += [address] * (address not in old)
        elif len(keyed) and not (address in old and _lie_on(keys.take(keyed), old[address])):
            return None  # a pose key cannot hold the object's transform, or any other property
    frames = sorted({round(time) for time in times})
    is_whole = all(abs(time - round(time)) < SAME_TIME for time in times)
    return HandKeys(frames, new_transforms, own_curves) if is_whole and len(frames) <= _MAX_POSES else None


def _keyed_rows(old: Keys, new: Keys) -> np.ndarray | None:
    """The keys that were added or given a new value. None if any was deleted, moved in time or reshaped."""
    rows = new.find(old.times)
    if (rows < 0).any():
        return None
    is_keyed = np.ones(len(new), bool)
    is_keyed[rows] = new.values[rows] != old.values
    kept = new.take(rows)
    # Inserting a key adjusts its neighbours' handles, so only those further away must be as they were.
    is_near = np.convolve(np.pad(is_keyed, 1), np.ones(3), "valid")[rows] > 0 if len(new) else np.zeros(0, bool)
    is_curved = (old.interpolation == BEZIER).any()
    before, after = (keys.take(~is_near).shape() if is_curved else [keys.interpolation] for keys in (old, kept))
    is_same = len(before) == len(after) and all(map(np.array_equal, before, after))
    return np.flatnonzero(is_keyed) if is_same else None


def _lie_on(keys: Keys, curve: Keys) -> bool:
    """Whether the keys only repeat the curve's value, as when Blender keys every property of a bone."""
    return bool(len(curve)) and np.allclose(keys.values, np.interp(keys.times, curve.times, curve.values))
