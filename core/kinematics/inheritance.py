"""What a bone takes from its parent under Blender's inheritance settings."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, cross, norm, unit
from .skeleton import Joint


class Inherited(NamedTuple):
    """The spaces in which a joint's channels act, as transforms into the parent pose's space."""

    rotation_space: Floats  # (frames, 4, 4)
    location_space: Floats  # (frames, 4, 4)
    extra_scale: Floats  # (frames, 3), multiplies the joint's own scale


def inherits_everything(joint: Joint) -> bool:
    return joint.inherit_rotation and joint.inherit_scale == "FULL" and joint.local_location


def inherit(joint: Joint, parent_pose: Floats, parent_rest: Floats) -> Inherited:
    """`parent_pose` (frames, 4, 4) and `parent_rest` (4, 4) are in armature space."""
    parent = parent_pose[:, :3, :3]
    if joint.inherit_rotation:
        axes, extra_scale = _turning_with(parent, joint.inherit_scale)
    else:
        axes, extra_scale = _not_turning_with(parent, parent_rest[:3, :3], joint.inherit_scale)
    if joint.inherit_scale == "AVERAGE":
        axes = axes * np.cbrt(np.abs(np.linalg.det(parent)))[:, None, None]
    axes = axes @ joint.rest_to_parent[:3, :3]
    if joint.inherit_scale == "FIX_SHEAR":
        axes = _without_shear(axes)

    location_space = parent_pose @ joint.rest_to_parent
    rotation_space = location_space.copy()
    rotation_space[:, :3, :3] = axes
    if not joint.local_location:
        location_space[:, :3, :3] = parent
    return Inherited(rotation_space, location_space, extra_scale)


def _turning_with(parent: Floats, mode: str) -> tuple[Floats, Floats]:
    unscaled = np.ones((len(parent), 3))
    if mode in ("FULL", "FIX_SHEAR"):
        return parent, unscaled
    axes = parent if mode == "NONE_LEGACY" else _without_shear(parent)
    sizes = _sizes(axes)
    return axes / sizes[:, None], sizes if mode == "ALIGNED" else unscaled


def _not_turning_with(parent: Floats, rest: Floats, mode: str) -> tuple[Floats, Floats]:
    sizes, unscaled = _sizes(parent), np.ones((len(parent), 3))
    if mode != "FULL":
        sizes = sizes * np.cbrt(np.abs(np.linalg.det(parent)) / sizes.prod(axis=1))[:, None]
    stretch = sizes if mode in ("FULL", "FIX_SHEAR") else unscaled
    return rest * stretch[:, None], sizes if mode == "ALIGNED" else unscaled


def _sizes(matrices: Floats) -> Floats:
    return np.maximum(norm(matrices.swapaxes(1, 2)), TINY)


def _without_shear(matrices: Floats) -> Floats:
    """Square axes of the same volume: Y stays, and X and Z give way equally."""
    x, y, z = matrices.transpose(2, 0, 1)
    along = unit(y)
    x, z = cross(along, cross(x, along)), cross(along, cross(z, along))
    between, apart = unit(unit(x) + unit(z)), unit(unit(x) - unit(z))
    shrink = np.sqrt(norm(cross(unit(x), unit(z))) / 2)
    square_x = (between + apart) * (norm(x) * shrink)[:, None]
    square_z = (between - apart) * (norm(z) * shrink)[:, None]
    return np.stack([square_x, y, square_z], axis=-1)
