"""Edits of the mannequin's walk, which goes down -Y on frames 1 to 133. Most are Gleicher's examples."""

from typing import Any, NamedTuple

from ..math.arrays import Vector


class Example(NamedTuple):
    title: str
    frame: int  # the frame to show
    bone: str  # the bone to trace
    edits: list[dict[str, Any]]
    blocks: tuple[tuple[str, Vector, Vector], ...] = ()  # each prop's name, centre and size


def _constraints(*constraints: dict[str, Any], **settings: object) -> list[dict[str, Any]]:
    return [{"type": "constraints", "constraints": list(constraints), **settings}]


def _position(bone: str, frame: int, **where: object) -> dict[str, Any]:
    return {"type": "position", "bone": bone, "frame": frame, **where}


EXAMPLES = {
    "reach": Example(
        "one drag of the right hand",
        61,
        "RightHand",
        _constraints(_position("RightHand", 61, offset=(-0.1, -0.55, 0.6))),
    ),
    "box": Example(
        "a footplant dragged onto a box",
        70,
        "LeftFoot",
        _constraints({"type": "footplant", "bone": "LeftFoot", "frame": 70, "offset": (0, 0, 0.16)}),
        (("Box", (0.14, -0.12, 0.08), (0.24, 0.36, 0.16)),),
    ),
    "hurdle": Example(
        "an obstacle in the way",
        58,
        "LeftToeBase",
        _constraints({"type": "obstacle", "object": "Hurdle"}),
        (("Hurdle", (0, 0.3, 0.06), (1.0, 0.06, 0.12)),),
    ),
    "far-reach": Example(
        "a far reach at the end, with floating footplants",
        133,
        "RightHand",
        _constraints(_position("RightHand", 133, offset=(0, -1.1, 0.3)), floating=True, falloff=5),
    ),
    "thief": Example(
        "both hands take a treasure, and carry it",
        56,
        "RightHand",
        _constraints(
            _position("LeftHand", 56, target=(0.16, -0.05, 0.8)),
            _position("RightHand", 56, target=(-0.16, -0.05, 0.8)),
            _position("LeftHand", 133, target=(0.16, -2.8, 1.1)),
            {"type": "distance", "bones": ["LeftHand", "RightHand"], "range": [56, 133], "length": 0.32},
        ),
        (("Treasure", (0, -0.12, 0.78), (0.26, 0.16, 0.16)),),
    ),
}
