"""Gives each handle a gizmo, which hands its drag to the undoable drag operator."""

from collections import Counter, defaultdict
from typing import Any

from bpy.types import Context, GizmoGroup

from .colours import theme_colour
from .handle import Handle, visible_session
from .handles import placed_handles
from .shapes import MOTION_SCULPT_GT_shape
from .trail import MOTION_SCULPT_GT_trail

_HANDLE_SIZE = 0.12  # a fraction of Blender's gizmo size


class MOTION_SCULPT_GGT_handles(GizmoGroup):
    bl_label = "Motion Sculpt Handles"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return visible_session(context) is not None

    def setup(self, _context: Context) -> None:
        self._pools: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
        dot: Any = self.gizmos.new(MOTION_SCULPT_GT_trail.bl_idname)
        dot.drag = dot.target_set_operator("motion_sculpt.drag_moment")
        dot.scale_basis, dot.color_highlight, dot.alpha_highlight = _HANDLE_SIZE / 2, (1.0, 1.0, 1.0), 1.0

    def draw_prepare(self, context: Context) -> None:
        session = visible_session(context)
        used: Counter[str] = Counter()
        for handle in placed_handles(context, session) if session else []:
            # Gizmos are pooled by operator and never removed, since one of them may be in a drag.
            pool = self._pools[handle.operator]
            if used[handle.operator] == len(pool):
                gizmo = self.gizmos.new(MOTION_SCULPT_GT_shape.bl_idname)
                gizmo.use_draw_modal = True
                pool.append((gizmo, gizmo.target_set_operator(f"motion_sculpt.{handle.operator}")))
            gizmo, properties = pool[used[handle.operator]]
            used[handle.operator] += 1
            _set_appearance(context, gizmo, handle, dragging=session is not None and session.dragged is not None)
            for name, value in handle.properties.items():
                setattr(properties, name, value)
        for operator, pool in self._pools.items():
            for index, (gizmo, _) in enumerate(pool):
                gizmo.hide = index >= used[operator]


def _set_appearance(context: Context, gizmo: Any, handle: Handle, *, dragging: bool) -> None:
    on_floor = handle.outline == "sole"
    view_to_world = context.region_data.view_rotation.to_matrix().to_4x4()
    gizmo.outline = handle.outline
    gizmo.matrix_basis = handle.shape_to_world @ view_to_world if handle.is_upright else handle.shape_to_world
    gizmo.use_draw_scale, gizmo.scale_basis = not on_floor, 1.0 if on_floor else _HANDLE_SIZE
    gizmo.color, gizmo.alpha = theme_colour(context, handle.colour_name), 0.45
    # During a drag the colour shows whether the goal is met, which a highlight would hide.
    gizmo.color_highlight = gizmo.color if dragging else theme_colour(context, "highlight")
    gizmo.alpha_highlight = 0.45 if dragging else 0.7
