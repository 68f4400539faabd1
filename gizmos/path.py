"""A path edit in the viewport: its handles, and the old and new paths with their footprints."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from mathutils import Matrix

from ..core.edits.path_grab import pivot_of
from ..core.math.arrays import Floats, line_segments
from ..core.model.motion import Motion
from ..core.model.roles import SIDES
from ..core.path.overlay import PathOverlay
from .footprints import footprints_to_world
from .handle import Handle
from .lines import Stroke, before_after_strokes
from .shapes import OUTLINES

_MAX_HANDLES = 120
_MIN_ARC_HEIGHT = 0.03  # leg lengths; the hop of a run is too low to drag


def path_handles(overlay: PathOverlay, selected: set[int], frame: int) -> Iterator[Handle]:
    """Path handles, a ring to rotate a selection, and flight apexes. On a long clip, only those near `frame`."""
    selected = {index for index in selected if index < len(overlay.handles)}
    row = np.interp(frame - overlay.before.first_frame, np.arange(len(overlay.rows)), overlay.rows)

    def handle(outline: str, colour_name: str, position: Floats, grabbed: int) -> Handle:
        moved = selected if grabbed in selected or grabbed < 0 else [grabbed]
        properties = {"handles": " ".join(map(str, sorted(moved))), "grabbed": grabbed, "rotating": grabbed < 0}
        return Handle(outline, colour_name, Matrix.Translation(position.tolist()), "drag_path", properties)

    for index in _nearest_indices(overlay.handles, row):
        colour_name = "selected" if index in selected else "handle" if overlay.met[index] else "missed"
        yield handle("disc", colour_name, overlay.handle_positions[index], index)
    if len(selected) > 1:
        yield handle("ring", "selected", pivot_of(overlay, selected), -1)
    for flight in _nearest_indices(overlay.apex_rows, row):
        if overlay.apex_heights[flight] > _MIN_ARC_HEIGHT * overlay.size:
            apex = Matrix.Translation(overlay.new[overlay.apex_rows[flight]])
            yield Handle("triangle", "met", apex, "drag_flight", {"flight": flight})


def path_strokes(overlay: PathOverlay, before: Motion, after: Motion) -> Iterator[Stroke]:
    old_soles, new_soles = _footprint_outlines(before), _footprint_outlines(after)
    yield Stroke(np.concatenate(old_soles), "highlight", 0.3, 1.0)
    for side, soles in zip(SIDES, new_soles, strict=True):
        yield Stroke(soles, side, 0.9, 2.0)
    yield from before_after_strokes(_root_path(before), overlay.new, before.fps)
    # A plumb line under each handle shows where it is on the ground.
    below = overlay.handle_positions - (overlay.old[overlay.handles] * (0, 0, 1) - (0, 0, before.ground))
    yield Stroke(np.stack([overlay.handle_positions, below], axis=1), "handle", 0.25, 1.0)


def _nearest_indices(rows: np.ndarray, row: float) -> list[int]:
    return sorted(np.argsort(np.abs(rows - row))[:_MAX_HANDLES].tolist())


@lru_cache(maxsize=1)
def _root_path(motion: Motion) -> Floats:
    return motion.track([motion.skeleton.point(motion.character.root)])[:, 0]


@lru_cache(maxsize=2)
def _footprint_outlines(motion: Motion) -> list[Floats]:
    """The outlines (segments, 2, 3) of the footprints of each side."""
    plants, corners = tuple(motion.footplants), OUTLINES["sole"]
    homogeneous = np.array([(x, y, 0, 1) for x, y in (*corners, corners[0])])
    sole_to_world = np.array(footprints_to_world(motion, plants)).reshape(-1, 4, 4)
    prints = np.einsum("pij,cj->pci", sole_to_world, homogeneous)[..., :3]
    sides = np.array([motion.character.limbs[plant.limb].side for plant in plants], str)
    return [line_segments(prints[sides == side]).reshape(-1, 2, 3) for side in SIDES]
