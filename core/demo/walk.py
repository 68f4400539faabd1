"""A procedural walk for the mannequin. The feet roll from heel to toe, and two-bone IK poses the legs.

Time is in gait cycles of two steps. A foot strikes the floor whenever its cycle count is a whole number.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from ..math.arrays import Floats, cross, norm, smoothstep, unit
from .mannequin import BONES, HEEL, mirrored

_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True)
class WalkTuning:
    """Phases are fractions of a cycle after heel strike. Phases and pitches are roughly those of gait studies."""

    seconds: float = 4.4
    cycle_seconds: float = 1.1
    stride: float = 1.24  # metres a cycle
    foot_flat_phase: float = 0.11
    heel_off_phase: float = 0.36
    toe_off_phase: float = 0.61
    heel_strike_pitch: float = -17.0  # degrees
    toe_off_pitch: float = 52.0  # degrees
    max_extension: float = 0.994  # of the leg's length


TUNING = WalkTuning()


class Walk(NamedTuple):
    travel: Floats  # (frames, 3): the hips' offset from rest
    quaternions: dict[str, Floats]  # (frames, 4): each bone's rotation relative to its parent, in armature axes


def make_walk(fps: float) -> Walk:
    cycles = np.arange(round(TUNING.seconds * fps) + 1) / fps / TUNING.cycle_seconds + 0.2
    sides = {"Left": cycles, "Right": cycles - 0.5}
    swing = np.cos(2 * np.pi * cycles)  # 1 when the left leg is forward
    sway = np.sin(2 * np.pi * (cycles - 0.05))  # 1 when the weight is on the left
    world = {
        "Hips": _about(_Z, -5 * swing) * _about(_Y, -2.5 * np.sin(2 * np.pi * (cycles + 0.08))) * _about(_X, 2),
        "Spine": _about(_Z, -0.5 * swing) * _about(_X, 2.5),
        "Chest": _about(_Z, 4 * swing) * _about(_Y, sway) * _about(_X, 3 + 0.7 * np.cos(4 * np.pi * cycles)),
        "Neck": _about(_Z, 2 * swing) * _about(_X, 4),
        "Head": _about(_Z, 0.7 * swing) * _about(_X, 1 - 0.5 * np.cos(4 * np.pi * cycles)),
    }
    bob = 0.019 * np.cos(4 * np.pi * (cycles - 0.3))
    travel = np.stack([0.02 * sway, -TUNING.stride * (cycles - 0.252), bob], axis=1)

    ankles, hips = {}, {}
    for side, side_cycles in sides.items():
        ankles[side], pitch, toe_pitch = _foot(side_cycles, side)
        world[f"{side}Foot"], world[f"{side}ToeBase"] = _about(_X, pitch), _about(_X, toe_pitch)
        hips[side] = _head("Hips") + travel + world["Hips"].apply(_head(f"{side}UpLeg") - _head("Hips"))
        world |= _arm(side_cycles, side, world["Chest"])
    # Raise the hips as far as the legs allow, or the walk looks crouched.
    leg = norm(_head("LeftLeg") - _head("LeftUpLeg")) + norm(_head("LeftFoot") - _head("LeftLeg"))
    spans = np.concatenate([hips[side] - ankles[side] for side in sides])
    rise = _Z * np.min(np.sqrt((TUNING.max_extension * leg) ** 2 - norm(spans[:, :2]) ** 2) - spans[:, 2])
    for side in sides:
        world |= _leg(hips[side] + rise, ankles[side], side)

    quaternions: dict[str, Floats] = {}
    for name, bone in BONES.items():
        local = world[bone.parent].inv() * world[name] if bone.parent else world[name]
        quaternions[name] = np.roll(local.as_quat(), 1, axis=1)
    # Centre the walk on the origin, where the viewport looks.
    return Walk(travel + rise - _Y * travel[:, 1].mean(), quaternions)


def _foot(cycles: Floats, side: str) -> tuple[Floats, Floats, Floats]:
    """The ankle's position (frames, 3), and the pitch of the foot and of the toes, in degrees."""
    phase, toe_off = cycles % 1, TUNING.toe_off_phase
    # The swing is a Hermite spline that matches the stance's values and rates at toe-off and at heel strike.
    ends, step = np.array([toe_off, 0.0]), 1e-4
    states = _stance(ends, side)
    rates = np.stack([states[0] - _stance(ends - step, side)[0], _stance(ends + step, side)[1] - states[1]]) / step
    states[1, 1] -= TUNING.stride
    swing = CubicHermiteSpline([toe_off, 1.0], states, rates)(phase)
    swing_phase = np.clip((phase - toe_off) / (1 - toe_off), 0, 1)
    swing[:, 2] += 0.04 * np.sin(np.pi * swing_phase**0.8) ** 2
    state = np.where((phase < toe_off)[:, None], _stance(phase, side), swing)
    pitch = state[:, 3]
    toe_pitch = np.where(pitch < 0, pitch, pitch * smoothstep(swing_phase / 0.6))
    steps = np.floor(cycles) + (0.5 if side == "Right" else 0.0)
    return state[:, :3] - _Y * TUNING.stride * steps[:, None], pitch, toe_pitch


def _stance(phase: Floats, side: str) -> Floats:
    """(frames, 4): the ankle's position and the foot's pitch, as the foot rocks on its heel and then on its ball."""
    landing = np.clip(1 - phase / TUNING.foot_flat_phase, 0, 1)
    pushing = np.maximum((phase - TUNING.heel_off_phase) / (TUNING.toe_off_phase - TUNING.heel_off_phase), 0)
    pitch = TUNING.heel_strike_pitch * landing**2 * (2 - landing) + TUNING.toe_off_pitch * pushing**2.6
    heel = np.array(HEEL if side == "Left" else mirrored(HEEL))
    pivot = np.where((pitch < 0)[:, None], heel, _head(f"{side}ToeBase"))
    return np.column_stack([pivot + _about(_X, pitch).apply(_head(f"{side}Foot") - pivot), pitch])


def _leg(hip: Floats, ankle: Floats, side: str) -> dict[str, Rotation]:
    """Two-bone IK: the world rotations of thigh and shin, with the knee forward."""
    rest = np.array([_head(f"{side}{name}") for name in ("UpLeg", "Leg", "Foot")])
    rest_thigh, rest_shin = np.diff(rest, axis=0)
    thigh, shin, span = norm(rest_thigh), norm(rest_shin), norm(ankle - hip)[:, None]
    down = (ankle - hip) / span
    hinge = unit(cross(down, _Y))
    along = (span**2 + thigh**2 - shin**2) / (2 * span)
    knee = hip + down * along + cross(down, hinge) * np.sqrt(thigh**2 - along**2)
    return {
        f"{side}UpLeg": _basis(hinge, knee - hip) * _basis(_X, rest_thigh).inv(),
        f"{side}Leg": _basis(hinge, ankle - knee) * _basis(_X, rest_shin).inv(),
    }


def _arm(cycles: Floats, side: str, chest: Rotation) -> dict[str, Rotation]:
    """World rotations. The arm swings opposite to the leg on its side, and each bone lags its parent."""
    back, forearm_back, hand_back = (np.cos(2 * np.pi * (cycles - lag)) for lag in (0.0, 0.05, 0.12))
    upper = chest * _about(_X, 1 + 16 * back)
    forearm = upper * _about(_X, -23 + 11 * forearm_back)
    hand = forearm * _about(_X, -4 + 5 * hand_back)
    return {f"{side}Shoulder": chest, f"{side}Arm": upper, f"{side}ForeArm": forearm, f"{side}Hand": hand}


def _head(bone: str) -> Floats:
    return np.array(BONES[bone].head, float)


def _about(axis: Floats, degrees: Floats | float) -> Rotation:
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis))


def _basis(hinge: Floats, along: Floats) -> Rotation:
    return Rotation.from_matrix(np.stack([hinge, unit(along), cross(hinge, unit(along))], axis=-1))
