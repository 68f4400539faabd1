"""A path edit in the viewport: its handles, and the old and new paths with their footprints."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from mathutils import Matrix

from ..core.edits.path_grab import pivot_of
from ..core.math.arrays import Floats, line_segments
from ..core.model.motion import Motion
from ..core.path.overlay import PathOverlay
from .footprints import footprints
from .handle import Handle
from .lines import Stroke, old_and_new
from .shapes import OUTLINES

_MOST_HANDLES = 120
_LOWEST_ARC = 0.03  # leg lengths; the hop of a run is too low to drag


def path_handles(layout: PathOverlay, picked: set[int], frame: int) -> Iterator[Handle]:
    """Those near `frame`, if there are too many to draw."""
    picked = {handle for handle in picked if handle < len(layout.handles)}
    row = np.interp(frame - layout.before.first_frame, np.arange(len(layout.rows)), layout.rows)

    def handle(outline: str, tone: str, place: Floats, grabbed: int) -> Handle:
        moved = picked if grabbed in picked or grabbed < 0 else [grabbed]
        properties = {"handles": " ".join(map(str, sorted(moved))), "grabbed": grabbed, "rotating": grabbed < 0}
        return Handle(outline, tone, Matrix.Translation(place.tolist()), "drag_path", properties)

    for index in _nearest(layout.handles, row):
        tone = "selected" if index in picked else "handle" if layout.met[index] else "missed"
        yield handle("disc", tone, layout.places[index], index)
    if len(picked) > 1:
        yield handle("ring", "selected", pivot_of(layout, picked), -1)
    for flight in _nearest(layout.tops, row):
        if layout.arcs[flight] > _LOWEST_ARC * layout.size:
            place = Matrix.Translation(layout.new[layout.tops[flight]])
            yield Handle("triangle", "met", place, "drag_flight", {"flight": flight})


def path_strokes(layout: PathOverlay, before: Motion, after: Motion) -> Iterator[Stroke]:
    old_soles, new_soles = _soles(before), _soles(after)
    yield Stroke(np.concatenate(old_soles), "highlight", 0.3, 1.0)
    for side, soles in enumerate(new_soles):
        yield Stroke(soles, f"foot{side}", 0.9, 2.0)
    yield from old_and_new(_root_path(before), layout.new, before.fps)
    # A plumb line under each handle shows where it is on the ground.
    below = layout.places - (layout.old[layout.handles] * (0, 0, 1) - (0, 0, before.anatomy.ground))
    yield Stroke(np.stack([layout.places, below], axis=1), "handle", 0.25, 1.0)


def _nearest(rows: np.ndarray, row: float) -> list[int]:
    return sorted(np.argsort(np.abs(rows - row))[:_MOST_HANDLES].tolist())


@lru_cache(maxsize=1)
def _root_path(motion: Motion) -> Floats:
    return motion.track([motion.skeleton.point(motion.anatomy.root)])[:, 0]


@lru_cache(maxsize=2)
def _soles(motion: Motion) -> list[Floats]:
    """The outlines (segments, 2, 3) of the footprints of each side."""
    plants, corners = tuple(motion.footplants), OUTLINES["sole"]
    outline = np.pad(np.concatenate([corners, corners[:1]]), ((0, 0), (0, 2)), constant_values=0) + np.array(
        [0, 0, 0, 1]
    )
    prints = np.einsum("pij,cj->pci", np.array(footprints(motion, plants)).reshape(-1, 4, 4), outline)[..., :3]
    sides = np.array([plant.limb % 2 for plant in plants])
    return [line_segments(prints[sides == side]).reshape(-1, 2, 3) for side in (0, 1)]
