"""Blender's Inherit Rotation, Inherit Scale and Local Location settings for bones."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, cross, norm, unit
from .skeleton import Joint


class Inherited(NamedTuple):
    """The spaces in which a joint's channels act, as transforms to armature space."""

    rotation_space: Floats  # (frames, 4, 4)
    location_space: Floats  # (frames, 4, 4)
    extra_scale: Floats  # (frames, 3), multiplies the joint's own scale


def inherits_everything(joint: Joint) -> bool:
    return joint.inherit_rotation and joint.inherit_scale == "FULL" and joint.local_location


def inherit(joint: Joint, parent_pose: Floats, parent_rest: Floats) -> Inherited:
    """`parent_pose` (frames, 4, 4) and `parent_rest` (4, 4) are in armature space."""
    parent = parent_pose[:, :3, :3]
    if joint.inherit_rotation:
        axes, extra_scale = _posed_parent_axes(parent, joint.inherit_scale)
    else:
        axes, extra_scale = _rest_parent_axes(parent, parent_rest[:3, :3], joint.inherit_scale)
    if joint.inherit_scale == "AVERAGE":
        axes = axes * np.cbrt(np.abs(np.linalg.det(parent)))[:, None, None]
    axes = axes @ joint.rest_to_parent[:3, :3]
    if joint.inherit_scale == "FIX_SHEAR":
        axes = _remove_shear(axes)

    location_space = parent_pose @ joint.rest_to_parent
    rotation_space = location_space.copy()
    rotation_space[:, :3, :3] = axes
    if not joint.local_location:
        location_space[:, :3, :3] = parent
    return Inherited(rotation_space, location_space, extra_scale)


def _posed_parent_axes(parent: Floats, mode: str) -> tuple[Floats, Floats]:
    """The inherited axes and the extra scale, with Inherit Rotation on. `_rest_parent_axes` is for off."""
    unscaled = np.ones((len(parent), 3))
    if mode in ("FULL", "FIX_SHEAR"):
        return parent, unscaled
    axes = parent if mode == "NONE_LEGACY" else _remove_shear(parent)
    scale = _axis_lengths(axes)
    return axes / scale[:, None], scale if mode == "ALIGNED" else unscaled


def _rest_parent_axes(parent: Floats, rest: Floats, mode: str) -> tuple[Floats, Floats]:
    scale, unscaled = _axis_lengths(parent), np.ones((len(parent), 3))
    if mode != "FULL":
        scale = scale * np.cbrt(np.abs(np.linalg.det(parent)) / scale.prod(axis=1))[:, None]
    axis_scale = scale if mode in ("FULL", "FIX_SHEAR") else unscaled
    return rest * axis_scale[:, None], scale if mode == "ALIGNED" else unscaled


def _axis_lengths(matrices: Floats) -> Floats:
    return np.maximum(norm(matrices.swapaxes(1, 2)), TINY)


def _remove_shear(matrices: Floats) -> Floats:
    """Orthogonal axes of the same volume. Y is kept, and X and Z rotate by equal and opposite angles."""
    x, y, z = matrices.transpose(2, 0, 1)
    along = unit(y)
    x, z = cross(along, cross(x, along)), cross(along, cross(z, along))
    bisector, across = unit(unit(x) + unit(z)), unit(unit(x) - unit(z))
    shrink = np.sqrt(norm(cross(unit(x), unit(z))) / 2)
    new_x = (bisector + across) * (norm(x) * shrink)[:, None]
    new_z = (bisector - across) * (norm(z) * shrink)[:, None]
    return np.stack([new_x, y, new_z], axis=-1)
