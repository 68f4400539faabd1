"""Automatic layout of a graph's boxes, in the node editor's units. A position is a box's top left corner."""

from .box import Box
from .graph import Graph

_COLUMN_WIDTH = 250
_HEADER_HEIGHT = 70
_LINE_HEIGHT = 24
_MAX_ROW_WIDTH = 6 * _COLUMN_WIDTH


def layout_of(graph: Graph) -> dict[Box, tuple[float, float]]:
    """Each box's position. The graph's connected components are set side by side, in rows."""
    components = [{box.id} for box in graph.boxes]
    for box in graph.boxes:
        linked = {box.id, *box.source_ids()}
        merged = set[str]().union(*(ids for ids in components if ids & linked))
        components = [ids for ids in components if not ids & linked] + [merged]
    positions, left, top, bottom = dict[Box, tuple[float, float]](), 0.0, 0.0, 0.0
    for ids in components:
        if left >= _MAX_ROW_WIDTH:
            left, top = 0.0, bottom - _HEADER_HEIGHT
        boxes = [box for box in graph.boxes if box.id in ids]
        positions |= {box: (left + x, top + y) for box, (x, y) in _layout_component(boxes).items()}
        left = max(positions[box][0] for box in boxes) + _COLUMN_WIDTH
        bottom = min(bottom, *(positions[box][1] - _height(box) for box in boxes))
    return positions


def _layout_component(boxes: list[Box]) -> dict[Box, tuple[float, float]]:
    """Columns from left to right. A box is level with the lowest of its sources, if its column has room there."""
    by_id, columns = {box.id: box for box in boxes}, dict[Box, int]()
    positions, bottoms = dict[Box, tuple[float, float]](), dict[int, float]()

    def visit(box: Box) -> None:
        if box in columns:
            return
        columns[box] = 0  # marks it as visited, so that a cycle ends
        sources = [by_id[name] for name in box.source_ids() if name in by_id]
        for source in sources:
            visit(source)
        column = columns[box] = max((columns[source] + 1 for source in sources), default=0)
        levels = [positions[source][1] for source in sources if source in positions]
        level = min(levels or bottoms.values(), default=0)
        positions[box] = _COLUMN_WIDTH * column, min(level, bottoms.get(column, 0))
        bottoms[column] = positions[box][1] - _height(box)

    for box in boxes:
        visit(box)
    return positions


def _height(box: Box) -> float:
    """A vector takes four lines with its label, a frame range two, and any other value one."""
    values = [getattr(box, field.name) for field in box.parameters()[1:]]
    lines = sum(len(value) + (len(value) == 3) if isinstance(value, tuple) else 1 for value in values)
    return _HEADER_HEIGHT + _LINE_HEIGHT * lines
