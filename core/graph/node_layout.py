"""Tidy places for the boxes of a graph that has none, in the node editor's units."""

from .box import Box
from .graph import Graph

_COLUMN, _HEADER, _LINE = 250, 70, 24
_WIDEST = 6 * _COLUMN


def layout_of(graph: Graph) -> dict[Box, tuple[float, float]]:
    """Parts of the graph that no wire joins are set side by side, in rows."""
    parts = [{box.id} for box in graph.boxes]
    for box in graph.boxes:
        names = {box.id, *(getattr(box, name) for name in box.sockets())}
        parts = [own for own in parts if not own & names] + [set().union(*(own for own in parts if own & names))]
    places, left, top, bottom = dict[Box, tuple[float, float]](), 0.0, 0.0, 0.0
    for part in parts:
        left, top = (0.0, bottom - _HEADER) if left >= _WIDEST else (left, top)
        own = {
            box: (left + x, top + y)
            for box, (x, y) in _in_columns([box for box in graph.boxes if box.id in part]).items()
        }
        left, bottom = (
            max(x for x, _ in own.values()) + _COLUMN,
            min(bottom, *(y - _height(box) for box, (_, y) in own.items())),
        )
        places |= own
    return places


def _in_columns(boxes: list[Box]) -> dict[Box, tuple[float, float]]:
    """Values flow from left to right, and a box is beside those that feed it if there is room."""
    by_id, columns = {box.id: box for box in boxes}, dict[Box, int]()
    places, bottoms = dict[Box, tuple[float, float]](), dict[int, float]()

    def place(box: Box) -> None:
        columns[box] = 0  # which also ends a circle
        sources = [by_id[own] for name in box.sockets() if (own := getattr(box, name)) in by_id]
        for source in sources:
            if source not in columns:
                place(source)
        column = columns[box] = max((columns[source] + 1 for source in sources), default=0)
        beside = min(
            (places[source][1] for source in sources if source in places), default=min(bottoms.values(), default=0)
        )
        places[box] = _COLUMN * column, min(beside, bottoms.get(column, 0))
        bottoms[column] = places[box][1] - _height(box)

    for box in boxes:
        if box not in columns:
            place(box)
    return places


def _height(box: Box) -> float:
    values = [getattr(box, own.name) for own in box.parameters()[1:]]
    return _HEADER + _LINE * sum(len(own) + (len(own) == 3) if isinstance(own, tuple) else 1 for own in values)
