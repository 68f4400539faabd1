"""A desk lamp that faces -Y, in metres, and Witkin and Kass's examples: the particle (section 3) and Luxo (6)."""

from typing import Any, NamedTuple

import numpy as np

from ..math.arrays import Floats, Vector, as_vector

RATE = 30  # frames a second
BASE_RADIUS = 0.15
BONES: dict[str, tuple[str | None, Vector, Vector]] = {
    "Base": (None, (0, 0, 0), (0, 0, 0.07)),
    "Lower Arm": ("Base", (0, 0, 0.07), (0, 0.17, 0.32)),
    "Upper Arm": ("Lower Arm", (0, 0.17, 0.32), (0, 0, 0.57)),
    "Shade": ("Upper Arm", (0, 0, 0.57), (0, -0.2, 0.5)),
}
_TAKE_OFF_FRAME = 16
_LANDING_FRAME = 28
_LAST_FRAME = 46


class LampPose(NamedTuple):
    frame: int
    root_position: Vector
    angles: dict[str, float]  # radians about X, by bone


class Stunt(NamedTuple):
    """Key poses, and the Synthesize edit that makes a motion of them."""

    title: str
    poses: tuple[LampPose, ...]
    edit: dict[str, Any]
    blocks: tuple[tuple[str, Vector, Vector], ...] = ()  # each prop's name, centre and size
    slopes: tuple[tuple[str, Floats], ...] = ()  # each ski slope's name and points
    is_lamp: bool = True


def _synthesis(stances: list[dict[str, Any]], base_mass: float = 1.0, **settings: object) -> dict[str, Any]:
    masses = [
        {"bone": "Base", "mass": base_mass, "radius": BASE_RADIUS},
        {"bone": "Lower Arm", "mass": 0.5},
        {"bone": "Upper Arm", "mass": 0.5},
        {"bone": "Shade", "mass": 1.0, "radius": 0.11},
    ]
    stances = [{"bone": "Base"} | stance for stance in stances]
    return {"type": "synthesize", "stances": stances, "masses": masses, **settings}


def _jump(title: str, blocks: tuple[tuple[str, Vector, Vector], ...] = (), **settings: Any) -> Stunt:
    poses = LampPose(1, (0, 0, 0), {}), LampPose(_LAST_FRAME, (0, -0.8, 0), {})
    stances = [{"start": 1, "end": _TAKE_OFF_FRAME}, {"start": _LANDING_FRAME, "end": _LAST_FRAME}]
    return Stunt(title, poses, _synthesis(stances, **settings), blocks)


def _slope(*controls: tuple[float, float]) -> Floats:
    """(81, 3): a cubic Bezier curve with four control points (y, z)."""
    t = np.linspace(0, 1, 81)[:, None]
    a, b, c, d = np.pad(controls, ((0, 0), (1, 0)))
    return np.asarray((1 - t) ** 3 * a + 3 * t * (1 - t) ** 2 * b + 3 * t * t * (1 - t) * c + t**3 * d)


def _pose_on_slope(frame: int, slope: Floats, index: int) -> LampPose:
    _, run, rise = slope[index + 1] - slope[index - 1]
    return LampPose(frame, as_vector(slope[index]), {"Base": float(np.arctan2(-rise, -run))})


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
    top, bottom = _pose_on_slope(1, ramp, 5), _pose_on_slope(54, hill, 76)
    stretched = {"Lower Arm": 0.75, "Upper Arm": -0.8, "Shade": -0.3}
    poses = top, LampPose(31, (0, -3.6, 1.9), stretched), bottom
    edit = _synthesis(stances, goals=goals, starts_at_rest=False, ends_at_rest=False)
    return Stunt("the ski jump", poses, edit, slopes=(("Ramp", ramp), ("Hill", hill)))


def _jump_as_a_graph() -> dict[str, Any]:
    """Settings that replace the built-in end poses and effort with boxes. The stances still fix the base."""
    boxes: list[dict[str, Any]] = []
    for bone in list(BONES)[1:]:
        angle, speed, torque, power = (f"{bone} {what}" for what in ("Angle", "Speed", "Torque", "Power"))
        boxes += [
            {"id": angle, "type": "angle", "bone": bone},
            {"id": f"{bone} Starts", "type": "equal", "a": angle, "range": [1, 2]},
            {"id": f"{bone} Ends", "type": "equal", "a": angle, "range": [_LAST_FRAME - 1, _LAST_FRAME]},
            {"id": speed, "type": "velocity", "a": angle},
            {"id": torque, "type": "torque", "bone": bone},
            {"id": power, "type": "math", "operation": "multiply", "a": speed, "b": torque},
            {"id": f"Save {power}", "type": "minimise", "a": power},
            {"id": f"Save {torque}", "type": "minimise", "a": torque},
        ]
    disabled = dict.fromkeys(("keep_ends", "starts_at_rest", "ends_at_rest"), False)
    return {"graph": {"name": "Lamp Jump", "boxes": boxes}, "power": 0, "torque": 0, **disabled}


_SOFT_LANDING = {"type": "force", "start": _LANDING_FRAME, "end": _LAST_FRAME, "most": 3.5}
_HURDLE = "Hurdle", (0, -0.4, 0.13), (0.8, 0.04, 0.26)
STUNTS = {
    "lamp-jump": _jump("a jump"),
    "lamp-soft": _jump("a soft landing", goals=[_SOFT_LANDING]),
    "lamp-heavy": _jump("a base twice as heavy", base_mass=2.0),
    "lamp-hurdle": _jump("a hurdle", (_HURDLE,), goals=[{"type": "hurdle", "object": "Hurdle"}]),
    "lamp-ski": _ski_jump(),
    "lamp-graph": _jump("a jump wired from boxes", **_jump_as_a_graph()),
    "particle": Stunt(
        "the least fuel from rest",
        (LampPose(1, (0, 0, 1), {}), LampPose(31, (0, -3, 1), {})),
        {"type": "synthesize", "jet": True, "power": 0, "smoothness": 0, "ends_at_rest": False},
        is_lamp=False,
    ),
}
