"""Small working graphs to start from, fitted to the character and the clip."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import norm
from ..model.motion import Motion
from .graph import Graph

_Boxes = list[dict[str, Any]]
_CEILING_DROP = 0.06  # leg lengths under the head's highest point
_NEARER = 0.8  # of the hands' greatest distance


class GraphExample(NamedTuple):
    label: str
    tooltip: str
    needs_forces: bool
    boxes: Callable[[Motion], _Boxes]

    def graph(self, motion: Motion) -> Graph:
        return Graph.from_data({"name": self.label, "boxes": self.boxes(motion)})


def _joint(motion: Motion, role: str) -> int:
    if role not in motion.character.roles:
        raise SculptError(f"This example needs a {role}, and the character has none. Choose another.")
    return motion.character.roles[role]


def _low_ceiling(motion: Motion) -> _Boxes:
    head = motion.character.head or motion.character.root
    ceiling = motion.track([Point(head)])[:, 0, 2].max() - _CEILING_DROP * motion.leg_length
    return [
        {"id": "Head", "type": "point", "bone": motion.skeleton[head].name if head else ""},
        {"id": "Height", "type": "vector_math", "operation": "z", "a": "Head"},
        {"id": "Ceiling", "type": "at_most", "a": "Height", "b": float(f"{ceiling:.4g}")},
    ]


def _hands_close(motion: Motion) -> _Boxes:
    hands = [_joint(motion, f"{side} hand") for side in ("left", "right")]
    widest = norm(np.diff(motion.track([*map(Point, hands)]), axis=1)).max()
    return [
        {"id": "Left Hand", "type": "point", "bone": motion.skeleton[hands[0]].name},
        {"id": "Right Hand", "type": "point", "bone": motion.skeleton[hands[1]].name},
        {"id": "Apart", "type": "vector_math", "operation": "distance", "a": "Left Hand", "b": "Right Hand"},
        {"id": "Tied", "type": "at_most", "a": "Apart", "b": float(f"{_NEARER * widest:.3g}")},
    ]


def _level_hand(motion: Motion) -> _Boxes:
    return [
        {"id": "Hand", "type": "axis", "bone": motion.skeleton[_joint(motion, "right hand")].name, "axis": "y"},
        {"id": "Tilt", "type": "vector_math", "operation": "z", "a": "Hand"},
        {"id": "Level", "type": "equal", "a": "Tilt", "b": 0},
    ]


def _soft_landing(_motion: Motion) -> _Boxes:
    return [{"id": "Ground", "type": "force"}, {"id": "Softly", "type": "minimise", "a": "Ground"}]


EXAMPLES = {
    "low_ceiling": GraphExample("Low Ceiling", "Keep the head under a height", False, _low_ceiling),
    "hands_close": GraphExample("Hands Tied", "Keep the hands within a distance of each other", False, _hands_close),
    "level_hand": GraphExample("Level Hand", "Keep the right hand level, as under a tray", False, _level_hand),
    "soft_landing": GraphExample("Soft Landing", "Make the ground push as evenly as it can", True, _soft_landing),
}
