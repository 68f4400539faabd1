"""The values of an NLA layer that, in Combine mode, turns one animation into another."""

from collections.abc import Mapping

import bpy
import numpy as np
from bpy.types import Object

from ...core.math import rotations
from ...core.math.arrays import TINY, Floats
from ..rig.armature import Address, default_value

_NO_CHANGE = 1e-6


def combine_values(
    rig: Object, lower: Mapping[Address, Floats], wanted: Mapping[Address, Floats]
) -> dict[Address, Floats]:
    """Only for the properties that differ. Blender multiplies quaternions and scales, and adds all else.

    A channel that `lower` lacks has its default there, since that is what the NLA starts from.
    """
    count = len(next(iter(wanted.values())))
    values: dict[Address, Floats] = {}
    for path in dict.fromkeys(path for path, _ in wanted):
        is_quaternion = path.endswith("rotation_quaternion")
        addresses = [(path, axis) for axis in range(4)] if is_quaternion else [key for key in wanted if key[0] == path]
        defaults = np.array([_default(rig, address) for address in addresses])
        old, new = (
            np.stack([given.get(a, np.full(count, d)) for a, d in zip(addresses, defaults, strict=True)], axis=1)
            for given in (lower, wanted)
        )
        if np.abs(new - old).max() < _NO_CHANGE and all(address in lower for address in wanted if address[0] == path):
            continue
        if is_quaternion:
            change = rotations.multiply(rotations.invert(rotations.normalize(old)), rotations.normalize(new))
            change = rotations.continuous_signs(change, defaults)
        elif path.endswith("scale"):
            change = new / np.where(np.abs(old) > TINY, old, 1.0)
        else:
            change = new - old + defaults
        values |= dict(zip(addresses, change.T, strict=True))
    return values


def _default(rig: Object, address: Address) -> float:
    if (value := default_value(address)) is not None:
        return value
    path, axis = address
    declared = rig.path_resolve(path, False)
    if path.endswith('"]'):  # a custom property, whose name may hold anything
        owner = declared.data
        name = next(name for name in owner.keys() if path.endswith(f'["{bpy.utils.escape_identifier(name)}"]'))  # noqa: SIM118
        default = owner.id_properties_ui(name).as_dict().get("default", 0.0)
    else:
        prop = declared.data.bl_rna.properties[path.rpartition(".")[2]]
        default = prop.default_array[:] if prop.is_array else prop.default
    return float(np.ravel(default)[min(axis, np.size(default) - 1)])
