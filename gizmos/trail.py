"""Trails with a dot for each frame, and the gizmo that lets any dot be dragged."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from bpy.types import Context, Gizmo
from mathutils import Matrix

from ..core.math.arrays import line_segments, norm
from ..scene.display.screen import to_pixels, under_transform_gizmo
from ..scene.display.trails import nearest_on_trail, trail_pixels
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .handle import clip_frame, draggable_trails, visible_session
from .handles import HANDLE_RADIUS, placed_handles
from .lines import Stroke
from .shapes import shape_batches

_DOT = np.array([(0, 0, -0.005), (0, 0, 0.005)])  # its ends, in leg lengths
_PICK_RADIUS = 6  # pixels


def trail_strokes(context: Context, session: Session) -> Iterator[Stroke]:
    motion = session.stack.result
    for trail in draggable_trails(context, session):
        yield Stroke(line_segments(trail.points), "handle", 0.45, 1.2)
        dots = trail.points[-trail.first_frame % motion.sample_step :: motion.sample_step, None]
        yield Stroke(dots + motion.leg_length * _DOT, "highlight", 0.8, 2.5)


class MOTION_SCULPT_GT_trail(Gizmo):
    """Follows the mouse along the trails. `drag` holds the properties of the operator that it runs."""

    bl_idname = "MOTION_SCULPT_GT_trail"
    __slots__ = ("drag",)
    drag: Any

    def draw(self, _context: Context) -> None:
        if self.is_highlight and not self.is_modal:
            self.draw_custom_shape(shape_batches("disc")[0])

    def test_select(self, context: Context, location: Any) -> int:
        session, mouse = visible_session(context), np.array(location, float)
        if session is None or under_transform_gizmo(context, require_rig(context), mouse[None]).any():
            return -1
        scale = context.preferences.system.ui_scale
        for trail in draggable_trails(context, session):
            now = clip_frame(context) - trail.first_frame
            row, distance = nearest_on_trail(trail_pixels(context, session, trail), location[:], now)
            if distance <= _PICK_RADIUS * scale and not _is_on_handle(context, session, mouse):
                self.drag.bone, self.drag.frame = trail.bone, trail.first_frame + row
                position = session.ground_to_view(context.scene, require_rig(context))[:3] @ (*trail.points[row], 1)
                self.matrix_basis = Matrix.LocRotScale(position.tolist(), context.region_data.view_rotation, None)
                context.region.tag_redraw()
                return 0
        return -1


def _is_on_handle(context: Context, session: Session, mouse: np.ndarray) -> bool:
    """Blender asks this gizmo first, so it must give way to the handles that lie on the trail."""
    places = [handle.shape_to_world.translation for handle in placed_handles(context, session) if handle.is_upright]
    distances = norm(to_pixels(context, np.array(places).reshape(-1, 3)) - mouse)
    return bool((distances < 1.4 * HANDLE_RADIUS * context.preferences.system.ui_scale).any())
