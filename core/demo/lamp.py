"""A desk lamp that faces -Y, in metres, and Witkin and Kass's examples for it and for a particle."""

from typing import Any, NamedTuple

import numpy as np

from ..math.arrays import Floats, Vector

RATE, BASE_RADIUS = 30, 0.15
BONES: dict[str, tuple[str | None, Vector, Vector]] = {
    "Base": (None, (0, 0, 0), (0, 0, 0.07)),
    "Lower Arm": ("Base", (0, 0, 0.07), (0, 0.17, 0.32)),
    "Upper Arm": ("Lower Arm", (0, 0.17, 0.32), (0, 0, 0.57)),
    "Shade": ("Upper Arm", (0, 0, 0.57), (0, -0.2, 0.5)),
}
_TAKE_OFF, _LANDING, _LAST = 16, 28, 46


class LampPose(NamedTuple):
    """Where the root is on a frame, and the radians about X by which some bones are turned."""

    frame: int
    place: Vector
    turns: dict[str, float]


class Stunt(NamedTuple):
    """Keys at `RATE` frames a second, and an edit. `blocks` are as in an `Example`, and `slopes` are named curves."""

    title: str
    poses: tuple[LampPose, ...]
    edit: dict[str, Any]
    blocks: tuple[tuple[str, Vector, Vector], ...] = ()
    slopes: tuple[tuple[str, Floats], ...] = ()
    is_lamp: bool = True


def _edit(stances: list[dict[str, Any]], base: float = 1.0, **settings: object) -> dict[str, Any]:
    masses = [
        {"bone": "Base", "mass": base, "radius": BASE_RADIUS},
        {"bone": "Lower Arm", "mass": 0.5},
        {"bone": "Upper Arm", "mass": 0.5},
        {"bone": "Shade", "mass": 1.0, "radius": 0.11},
    ]
    return {"type": "synthesize", "stances": [{"bone": "Base"} | own for own in stances], "masses": masses, **settings}


def _jump(title: str, blocks: tuple[tuple[str, Vector, Vector], ...] = (), **settings: Any) -> Stunt:
    poses = LampPose(1, (0, 0, 0), {}), LampPose(_LAST, (0, -0.8, 0), {})
    return Stunt(
        title, poses, _edit([{"start": 1, "end": _TAKE_OFF}, {"start": _LANDING, "end": _LAST}], **settings), blocks
    )


def _slope(*corners: tuple[float, float]) -> Floats:
    """A cubic Bezier curve, from places along Y and heights."""
    t = np.linspace(0, 1, 81)[:, None]
    points = np.pad(corners, ((0, 0), (1, 0)))
    return np.asarray(
        sum(
            own * point
            for own, point in zip(((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3), points, strict=True)
        )
    )


def _on(frame: int, slope: Floats, index: int) -> LampPose:
    _, along, rise = slope[index + 1] - slope[index - 1]
    return LampPose(
        frame, (0.0, float(slope[index, 1]), float(slope[index, 2])), {"Base": float(np.arctan2(-rise, -along))}
    )


def _ski_jump() -> Stunt:
    ramp = _slope((0.2, 2.3), (-0.7, 1.6), (-1.5, 0.8), (-2.6, 1.25))
    hill = _slope((-3.7, 1.0), (-4.6, 0.6), (-5.2, 0.0), (-7.0, 0.0))
    stances = [
        {"start": 1, "end": 24, "curve": "Ramp", "friction": 0.2},
        {"start": 39, "end": 54, "curve": "Hill", "friction": 0.4},
    ]
    goals = [
        {"type": "place", "bone": "Base", "frame": 24, "target": ramp[-3].tolist()},
        {"type": "place", "bone": "Base", "frame": 30, "target": [0, 0, 1.5], "height_only": True},
        {"type": "preferred_pose", "frame": 31, "start": 26, "end": 36, "weight": 1},
    ]
    top, bottom = _on(1, ramp, 5), _on(54, hill, 76)
    stretched = {"Lower Arm": 0.75, "Upper Arm": -0.8, "Shade": -0.3}
    poses = top, LampPose(31, (0, -3.6, 1.9), stretched), bottom
    edit = _edit(stances, goals=goals, starts_at_rest=False, ends_at_rest=False)
    return Stunt("the ski jump", poses, edit, slopes=(("Ramp", ramp), ("Hill", hill)))


def _jump_as_a_graph() -> dict[str, Any]:
    """The stances hold the base. Each joint is at rest on both ends' two frames, and saves torque and power."""
    boxes: list[dict[str, Any]] = []
    for bone in list(BONES)[1:]:
        angle, speed, torque, power = (f"{bone} {what}" for what in ("Angle", "Speed", "Torque", "Power"))
        boxes += [
            {"id": angle, "type": "angle", "bone": bone},
            {"id": f"{bone} Starts", "type": "equal", "a": angle, "range": [1, 2]},
            {"id": f"{bone} Ends", "type": "equal", "a": angle, "range": [_LAST - 1, _LAST]},
            {"id": speed, "type": "velocity", "a": angle},
            {"id": torque, "type": "torque", "bone": bone},
            {"id": power, "type": "math", "operation": "multiply", "a": speed, "b": torque},
            {"id": f"Save {power}", "type": "minimise", "a": power},
            {"id": f"Save {torque}", "type": "minimise", "a": torque},
        ]
    off = dict.fromkeys(("keep_ends", "starts_at_rest", "ends_at_rest"), False)
    return {"graph": {"name": "Lamp Jump", "boxes": boxes}, "power": 0, "torque": 0, **off}


_SOFTLY = {"type": "force", "start": _LANDING, "end": _LAST, "most": 3.5}
STUNTS = {
    "lamp-jump": _jump("a jump"),
    "lamp-soft": _jump("a soft landing", goals=[_SOFTLY]),
    "lamp-heavy": _jump("a base twice as heavy", base=2.0),
    "lamp-hurdle": _jump(
        "a hurdle", (("Hurdle", (0, -0.4, 0.13), (0.8, 0.04, 0.26)),), goals=[{"type": "hurdle", "object": "Hurdle"}]
    ),
    "lamp-ski": _ski_jump(),
    "lamp-graph": _jump("a jump wired from boxes", **_jump_as_a_graph()),
    "particle": Stunt(
        "the least fuel from rest",
        (LampPose(1, (0, 0, 1), {}), LampPose(31, (0, -3, 1), {})),
        {"type": "synthesize", "jet": True, "power": 0, "smoothness": 0, "ends_at_rest": False},
        is_lamp=False,
    ),
}
