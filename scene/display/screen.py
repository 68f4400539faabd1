"""Between the world and the viewport's pixels."""

from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.math.arrays import Floats, norm
from .bone_selection import active_bone

_TRANSFORM_TOOLS = {"builtin.move", "builtin.rotate", "builtin.scale", "builtin.transform"}
_GIZMO_REACH = 1.35  # of Blender's gizmo size, to the tips of its arrows


def to_pixels(context: Context, points: Floats) -> Floats:
    """(count, 2) in the region, for world `points` (count, 3). What is behind the viewer is far outside it."""
    clip = np.pad(points, ((0, 0), (0, 1)), constant_values=1) @ np.array(context.region_data.perspective_matrix).T
    half_size = np.array([context.region.width, context.region.height]) / 2
    return np.where(clip[:, 3:] > 1e-6, half_size * (1 + clip[:, :2] / np.maximum(clip[:, 3:], 1e-6)), -1e6)


def pixel_sizes(context: Context, points: Floats) -> Floats:
    """(count,): the world length of one pixel at each point."""
    view = context.region_data
    depths = np.pad(points, ((0, 0), (0, 1)), constant_values=1) @ np.array(view.perspective_matrix)[3]
    return np.asarray(2 * depths / (view.window_matrix[0][0] * context.region.width))


def under_transform_gizmo(context: Any, rig: Object, pixels: Floats) -> np.ndarray:
    """(count,): which pixels lie within Blender's Move, Rotate or Scale gizmo, if that is shown on a bone."""
    space, bone = context.space_data, active_bone(rig)
    tool = context.workspace.tools.from_space_view3d_mode(context.mode)
    from_tool = space.show_gizmo_tool and tool and tool.idname in _TRANSFORM_TOOLS
    always = space.show_gizmo_object_translate or space.show_gizmo_object_rotate or space.show_gizmo_object_scale
    if not (bone and (from_tool or (always and space.show_gizmo_context))):
        return np.zeros(len(pixels), bool)
    centre = to_pixels(context, np.array([rig.matrix_world @ rig.pose.bones[bone].head]))
    preferences = context.preferences
    return np.asarray(norm(pixels - centre) < _GIZMO_REACH * preferences.view.gizmo_size * preferences.system.ui_scale)
