"""Faint silhouettes of the body's capsules on a few other frames."""

from functools import lru_cache
from typing import Any

import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.kinematics.skeleton import Point
from ..core.math.arrays import Floats, as_vector, norm
from ..core.math.wireframes import capsule_triangles
from ..core.model.motion import Motion
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .colours import theme_colour
from .handle import focused_marker, result_frame

_ALPHAS = {-0.7: 0.02, -0.35: 0.04, 0.0: 0.14, 0.35: 0.04, 0.7: 0.02}  # by seconds from the frame that is edited


def ghost_frames(context: Any, session: Session) -> dict[int, float]:
    """The opacity for each frame: around a goal while it is dragged, or at any time if the user has asked."""
    marker, motion = focused_marker(context, session), session.stack.result
    is_wanted = context.window_manager.motion_sculpt_ghosts or (session.dragged and marker)
    if not is_wanted or context.screen.is_animation_playing or not motion.character.capsules:
        return {}
    centre = now = session.shown_frame(context.scene, require_rig(context))
    if marker:
        centre = result_frame(context, session, marker)
    alphas = {centre + round(seconds * motion.fps): alpha for seconds, alpha in _ALPHAS.items()}
    return {at: alpha for at, alpha in alphas.items() if motion.first_frame <= at <= motion.last_frame and at != now}


def draw_ghosts(context: Any, session: Session, ground_to_view: Floats) -> None:
    if not (alphas := ghost_frames(context, session)):
        return
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    bodies = _triangles(session.stack.result, tuple(alphas)) @ ground_to_view[:3, :3].T + ground_to_view[:3, 3]
    corners: Any = np.ascontiguousarray(bodies, np.float32)
    batches = [batch_for_shader(shader, "TRIS", {"pos": body}) for body in corners]
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    # The first pass writes only depth, so that the second colours each pixel once, however many capsules cover it.
    for is_coloured in (False, True):
        gpu.state.depth_mask_set(not is_coloured)
        for batch, alpha in zip(batches, alphas.values(), strict=True):
            shader.uniform_float("color", (*theme_colour(context, "ghost"), alpha * is_coloured))
            batch.draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


@lru_cache(maxsize=1)
def _triangles(motion: Motion, frames: tuple[int, ...]) -> Floats:
    """(frames, corners, 3)."""
    points = [
        Point(capsule.joint, local)
        for capsule in motion.character.capsules
        for local in (capsule.start, capsule.end, as_vector(np.add(capsule.start, (capsule.radius, 0, 0))))
    ]
    posed = motion.track(points, np.array(frames) - motion.first_frame).reshape(-1, 3, 3)
    return capsule_triangles(posed[:, :2], norm(posed[:, 2] - posed[:, 0])).reshape(len(frames), -1, 3)
