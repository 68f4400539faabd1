"""A graph of function boxes as a recipe stores it (Witkin and Kass, section 4.2)."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from ..errors import SculptError, suggest
from ..limits import MAX_BOXES
from ..schema.kinds import Kind
from ..schema.parameters import Declared, Items, parameter
from . import inputs, operations, outputs
from .box import Box, Name

_MAX_ID_BYTES = 63  # Blender's limit on a node's name
BOXES = Items(
    "box",
    (
        *(inputs.BonePoint, inputs.BoneAxis, inputs.JointAngle, inputs.CentreOfMass, inputs.Torque),
        *(inputs.ContactForce, inputs.OtherObject, operations.Constant, inputs.Unknown),
        *(operations.Maths, operations.VectorMaths, operations.Combine),
        *(operations.Velocity, operations.Acceleration, operations.AtFrame, operations.Sum),
        *(outputs.Equal, outputs.AtLeast, outputs.AtMost, outputs.Minimise),
    ),
)


class Graph(Declared, key="graph", label="Graph"):
    name: str = parameter(Name(), "Name", "The name of its node tree", "Motion Graph")
    boxes: tuple[Box, ...] = parameter(BOXES, "Boxes", "The boxes, in any order", ())

    def __post_init__(self) -> None:
        if isinstance(self.boxes, list | tuple) and len(self.boxes) > MAX_BOXES:
            raise SculptError(f"The graph has {len(self.boxes):,} boxes, and the limit is {MAX_BOXES}. Use fewer.")
        super().__post_init__()
        for name, count in Counter(box.id for box in self.boxes).items():
            if count > 1 or not 0 < len(name.encode()) <= _MAX_ID_BYTES:
                raise SculptError(f'Each box needs a short id of its own, and "{name}" is not one. Rename it.')

    def wires_into(self, box: Box) -> list[str]:
        """The ids of the boxes that feed `box`. Raises a SculptError if one is missing or is an output."""
        for name in box.source_ids():
            if name not in self.by_id:
                raise SculptError(f'There is no box "{name}". {suggest(name, self.by_id)}')
            if isinstance(self.by_id[name], outputs.Output):
                raise SculptError(f'"{name}" is an output, and gives no value. Wire what goes into it.')
        return box.source_ids()

    def fault(self, name: str, problem: str) -> str:
        return f'The box "{name}" of "{self.name}": {problem}'

    @cached_property
    def by_id(self) -> dict[str, Box]:
        return {box.id: box for box in self.boxes}


class GraphKind(Kind):
    def describe(self) -> str:
        return 'a graph, such as {"boxes": [...]}'

    def parse(self, value: object) -> Graph | None:
        return value if isinstance(value, Graph) else Graph.from_data(value) if isinstance(value, Mapping) else None

    def dump(self, value: Graph) -> dict[str, object]:
        return value.to_data()


def graph_parameter() -> Any:
    return parameter(
        GraphKind(),
        "Function Boxes",
        "Further constraints and objectives, wired from function boxes",
        None,
        advanced=True,
    )
