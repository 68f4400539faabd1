"""A walk for the mannequin. The feet lead, rolling from heel to toe, and the legs follow them.

Time is counted in cycles of two steps. A foot strikes the floor at each whole number of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from ..math.arrays import Floats, cross, norm, smoothstep, unit
from .mannequin import BONES, HEEL, mirrored

SECONDS = 4.4
_CYCLE_SECONDS, _STRIDE = 1.1, 1.24
# Moments of the cycle, and the foot's pitch in degrees, much as gait studies give them.
_FOOT_FLAT, _HEEL_OFF, _TOE_OFF = 0.11, 0.36, 0.61
_STRIKE_PITCH, _PUSH_PITCH = -17.0, 52.0
_STRAIGHTEST = 0.994  # of the leg's length
_X, _Y, _Z = np.eye(3)


class Walk(NamedTuple):
    """`turns` are (frames, 4) quaternions: each bone's turn against its parent, in armature axes."""

    travel: Floats  # (frames, 3): the hips' move from rest
    turns: dict[str, Floats]


def make_walk(fps: float) -> Walk:
    cycles = np.arange(round(SECONDS * fps) + 1) / fps / _CYCLE_SECONDS + 0.2
    sides = {"Left": cycles, "Right": cycles - 0.5}
    swing = np.cos(2 * np.pi * cycles)  # 1 when the left leg is forward
    sway = np.sin(2 * np.pi * (cycles - 0.05))  # 1 when the weight is on the left
    world = {
        "Hips": _turn(_Z, -5 * swing) * _turn(_Y, -2.5 * np.sin(2 * np.pi * (cycles + 0.08))) * _turn(_X, 2),
        "Spine": _turn(_Z, -0.5 * swing) * _turn(_X, 2.5),
        "Chest": _turn(_Z, 4 * swing) * _turn(_Y, sway) * _turn(_X, 3 + 0.7 * np.cos(4 * np.pi * cycles)),
        "Neck": _turn(_Z, 2 * swing) * _turn(_X, 4),
        "Head": _turn(_Z, 0.7 * swing) * _turn(_X, 1 - 0.5 * np.cos(4 * np.pi * cycles)),
    }
    bob = 0.019 * np.cos(4 * np.pi * (cycles - 0.3))
    travel = np.stack([0.02 * sway, -_STRIDE * (cycles - 0.252), bob], axis=1)

    ankles, hips = {}, {}
    for side, own in sides.items():
        ankles[side], pitch, toe_pitch = _foot(own, side)
        world[f"{side}Foot"], world[f"{side}ToeBase"] = _turn(_X, pitch), _turn(_X, toe_pitch)
        hips[side] = _head("Hips") + travel + world["Hips"].apply(_head(f"{side}UpLeg") - _head("Hips"))
        world |= _arm(own, side, world["Chest"])
    # As tall as the legs allow: any lower is a crouch.
    leg = norm(_head("LeftLeg") - _head("LeftUpLeg")) + norm(_head("LeftFoot") - _head("LeftLeg"))
    reaches = np.concatenate([hips[side] - ankles[side] for side in sides])
    rise = _Z * np.min(np.sqrt((_STRAIGHTEST * leg) ** 2 - norm(reaches[:, :2]) ** 2) - reaches[:, 2])
    for side in sides:
        world |= _leg(hips[side] + rise, ankles[side], side)

    turns = {
        name: world[bone.parent].inv() * world[name] if bone.parent else world[name] for name, bone in BONES.items()
    }
    # Centred on the origin, where the viewport looks.
    centre = _Y * travel[:, 1].mean()
    return Walk(travel + rise - centre, {name: np.roll(turn.as_quat(), 1, axis=1) for name, turn in turns.items()})


def _foot(cycles: Floats, side: str) -> tuple[Floats, Floats, Floats]:
    """The ankle's place (frames, 3), and the pitch of the foot and of the toes, in degrees."""
    phase = cycles % 1
    ends, step = np.array([_TOE_OFF, 0.0]), 1e-4
    states = _stance(ends, side)
    rates = np.stack([states[0] - _stance(ends - step, side)[0], _stance(ends + step, side)[1] - states[1]]) / step
    states[1, 1] -= _STRIDE
    swing = CubicHermiteSpline([_TOE_OFF, 1.0], states, rates)(phase)
    airborne = np.clip((phase - _TOE_OFF) / (1 - _TOE_OFF), 0, 1)
    swing[:, 2] += 0.04 * np.sin(np.pi * airborne**0.8) ** 2
    state = np.where((phase < _TOE_OFF)[:, None], _stance(phase, side), swing)
    pitch = state[:, 3]
    toe_pitch = np.where(pitch < 0, pitch, pitch * smoothstep(airborne / 0.6))
    steps = np.floor(cycles) + (0.5 if side == "Right" else 0.0)
    return state[:, :3] - _Y * _STRIDE * steps[:, None], pitch, toe_pitch


def _stance(phase: Floats, side: str) -> Floats:
    """(frames, 4): the ankle and the pitch, as the foot rocks on its heel and then on its ball."""
    landing = np.clip(1 - phase / _FOOT_FLAT, 0, 1)
    pushing = np.maximum((phase - _HEEL_OFF) / (_TOE_OFF - _HEEL_OFF), 0)
    pitch = _STRIKE_PITCH * landing**2 * (2 - landing) + _PUSH_PITCH * pushing**2.6
    heel = np.array(HEEL if side == "Left" else mirrored(HEEL))
    pivot = np.where((pitch < 0)[:, None], heel, _head(f"{side}ToeBase"))
    return np.column_stack([pivot + _turn(_X, pitch).apply(_head(f"{side}Foot") - pivot), pitch])


def _leg(hip: Floats, ankle: Floats, side: str) -> dict[str, Rotation]:
    """The thigh and shin that join hip and ankle, with the knee forward."""
    rest = np.array([_head(f"{side}{name}") for name in ("UpLeg", "Leg", "Foot")])
    rest_thigh, rest_shin = np.diff(rest, axis=0)
    thigh, shin, span = norm(rest_thigh), norm(rest_shin), norm(ankle - hip)[:, None]
    down = (ankle - hip) / span
    hinge = unit(cross(down, _Y))
    along = (span**2 + thigh**2 - shin**2) / (2 * span)
    knee = hip + down * along + cross(down, hinge) * np.sqrt(thigh**2 - along**2)
    return {
        f"{side}UpLeg": _frame(hinge, knee - hip) * _frame(_X, rest_thigh).inv(),
        f"{side}Leg": _frame(hinge, ankle - knee) * _frame(_X, rest_shin).inv(),
    }


def _arm(cycles: Floats, side: str, chest: Rotation) -> dict[str, Rotation]:
    """Each part swings against the leg on its side, a little after the part above."""
    back, forearm_back, hand_back = (np.cos(2 * np.pi * (cycles - lag)) for lag in (0.0, 0.05, 0.12))
    upper = chest * _turn(_X, 1 + 16 * back)
    forearm = upper * _turn(_X, -23 + 11 * forearm_back)
    hand = forearm * _turn(_X, -4 + 5 * hand_back)
    return {f"{side}Shoulder": chest, f"{side}Arm": upper, f"{side}ForeArm": forearm, f"{side}Hand": hand}


def _head(bone: str) -> Floats:
    return np.array(BONES[bone].head, float)


def _turn(axis: Floats, degrees: Floats | float) -> Rotation:
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis))


def _frame(hinge: Floats, along: Floats) -> Rotation:
    return Rotation.from_matrix(np.stack([hinge, unit(along), cross(hinge, unit(along))], axis=-1))
