"""Procedural walks, runs and jumps, written as BVH. They stand in for CMU takes when the real clips are absent.

The files follow CMU's conventions: its bone names and unit, Y up, 120 frames a second, and a T-pose on frame 1.
Until it is written, a motion is in metres and in Blender's axes: Z is up and the body starts facing -Y.
None of the add-on's code is used.
"""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

FPS = 120
METRES_PER_UNIT = 0.05644
GRAVITY = 9.81

_X, _Y, _Z = np.eye(3)
_SIDES = {"Left": 1, "Right": -1}
_THIGH, _SHIN, _HIP_WIDTH, _HIP_DROP = 0.41, 0.426, 0.09, 0.09
_ANKLE, _HEEL, _BALL = np.array([(0, 0, 0.08), (0, 0.05, 0), (0, -0.125, 0.025)])  # from the footprint
_STANDING_HEIGHT = _ANKLE[2] + _SHIN + _THIGH + _HIP_DROP


def _skeleton():
    """By joint, in depth-first order: its parent, and its offset from the parent in the T-pose."""
    joints = {"Hips": (None, np.zeros(3))}

    def add_chain(parent, offsets, sign=1):
        for name, offset in offsets.items():
            joints[name], parent = (parent, np.multiply(offset, (sign, 1, 1))), name

    for side, sign in _SIDES.items():
        leg = {
            f"{side[0]}HipJoint": 0,
            f"{side}UpLeg": (_HIP_WIDTH, 0, -_HIP_DROP),
            f"{side}Leg": -_THIGH * _Z,
            f"{side}Foot": -_SHIN * _Z,
            f"{side}ToeBase": _BALL - _ANKLE,
            f"{side}Toe end": -0.06 * _Y,
        }
        add_chain("Hips", leg, sign)
    spine = {"LowerBack": 0, "Spine": 0.13 * _Z, "Spine1": 0.13 * _Z}
    add_chain("Hips", spine | {"Neck": 0, "Neck1": 0.14 * _Z, "Head": 0.12 * _Z, "Head end": 0.12 * _Z})
    for side, sign in _SIDES.items():
        arm = {
            f"{side}Shoulder": 0,
            f"{side}Arm": (0.19, 0, 0.11),
            f"{side}ForeArm": 0.29 * _X,
            f"{side}Hand": 0.22 * _X,
            f"{side}FingerBase": 0,
            f"{side}HandIndex1": 0.05 * _X,
            f"{side}Hand end": 0.04 * _X,
        }
        add_chain("Spine1", arm, sign)
    return joints


_JOINTS = _skeleton()
_MASS_AT_JOINT = {"Hips": 12, "Spine": 14, "Spine1": 14, "Neck1": 4, "Head": 6} | {
    side + part: percent
    for side in _SIDES
    for part, percent in {"UpLeg": 7, "Leg": 8, "Foot": 3, "ToeBase": 0.5, "Arm": 3, "ForeArm": 2, "Hand": 1.5}.items()
}


class Foot(NamedTuple):
    """On each frame. Angles are in degrees, and a positive pitch lifts the heel."""

    ankle: np.ndarray
    yaw: np.ndarray
    pitch: np.ndarray
    toe_pitch: np.ndarray


@dataclass(frozen=True)
class Gait:
    """A steady walk or run. A phase is a share of the cycle of two steps, from a foot's strike."""

    frames: int
    cycle_seconds: float
    stride: float
    first_phase: float = 0.0  # of the left foot
    turn: float = 0.0  # degrees to the left, about the middle of the clip
    toe_off: float = 0.62  # below 0.5 both feet leave the ground, and it is a run

    def pose(self):
        """The hips' position (frames, 3), and world rotations by joint."""
        cycles = np.arange(self.frames - 1) / FPS / self.cycle_seconds + self.first_phase
        running = self.toe_off < 0.5
        ground, yaw = self._path(cycles)
        swing, sway = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * (cycles - 0.05))
        lean = 8 if running else 2
        pelvis = _turn(_Z, yaw - 5 * swing) * _turn(_Y, -2.5 * sway) * _turn(_X, lean)
        chest = _turn(_Z, yaw + 4 * swing) * _turn(_Y, sway) * _turn(_X, lean + 1 + 0.7 * np.cos(4 * np.pi * cycles))
        world = _trunk(pelvis, chest, _turn(_Z, yaw + swing))
        hips = ground + _turn(_Z, yaw).apply(np.outer(0.018 * sway, _X))
        hips[:, 2] = self._bounce(cycles) if running else 0.017 * np.cos(4 * np.pi * (cycles - 0.3))

        feet = {}
        for side, lag in (("Left", 0.0), ("Right", 0.5)):
            feet[side] = self._foot(cycles, lag, _SIDES[side])
            shoulder, elbow = (np.cos(2 * np.pi * (cycles - lag - delay)) for delay in (0.0, 0.05))
            world |= _arm(side, chest, 16 * shoulder, (85 if running else 25) - 11 * elbow)
        hips[:, 2] += _highest_reachable(hips, pelvis, feet)
        return hips, world | _legs(hips, pelvis, feet)

    def _path(self, cycles):
        """The point on the ground below the hips, and the heading in degrees."""
        middle = self.first_phase + self.frames / FPS / self.cycle_seconds / 2
        samples = middle + np.linspace(-10, 10, 2001)
        yaw = self.turn * _smoothstep((samples - middle) / 2 + 0.5)
        points = cumulative_trapezoid(_turn(_Z, yaw).apply(-self.stride * _Y), samples, axis=0, initial=0)
        return CubicSpline(samples, points - points[1000])(cycles), np.interp(cycles, samples, yaw)

    def _bounce(self, cycles):
        """A runner's height: free fall between steps, and a half sine wave during each."""
        stance, flight = self.cycle_seconds * np.array([self.toe_off, 0.5 - self.toe_off])
        seconds, speed = cycles % 0.5 * self.cycle_seconds, GRAVITY * flight / 2
        falling = GRAVITY / 2 * (seconds - stance) * (stance + flight - seconds)
        return np.where(seconds < stance, -speed * stance / np.pi * np.sin(np.pi * seconds / stance), falling)

    def _foot(self, cycles, lag, sign):
        steps, phase = np.divmod(cycles - lag, 1)
        running = self.toe_off < 0.5

        def planted(steps, phase):
            """(frames, 5): the ankle, yaw and pitch, as the foot rolls from heel to ball."""
            stance = np.broadcast_to(phase / self.toe_off, steps.shape)
            ground, yaw = self._path(steps + lag + 0.42 * self.toe_off)
            footprint = ground + _turn(_Z, yaw).apply(0.075 * sign * _X)
            landing, pushing = np.clip(1 - stance / 0.18, 0, None), np.clip((stance - 0.58) / 0.42, 0, None)
            pitch = (-6 if running else -17) * landing**2 + 50 * pushing**2.4
            return np.column_stack([_rolled_ankle(footprint, yaw + 5 * sign, pitch), yaw + 5 * sign, pitch])

        step = 1e-4
        off, strike = planted(steps, self.toe_off), planted(steps + 1, 0.0)
        off_rate = (off - planted(steps, self.toe_off - step)) / step
        strike_rate = (planted(steps + 1, step) - strike) / step
        weights = CubicHermiteSpline([self.toe_off, 1], np.eye(4)[:2], np.eye(4)[2:])(phase)
        swinging = np.einsum("fk,kfc->fc", weights, [off, strike, off_rate, strike_rate])
        airborne = np.clip((phase - self.toe_off) / (1 - self.toe_off), 0, 1)
        swinging[:, 2] += (0.2 if running else 0.04) * np.sin(np.pi * airborne**0.8) ** 2
        pose = np.where((phase < self.toe_off)[:, None], planted(steps, phase), swinging)
        # Low-pass filtered, as captures are, so that the knee has no kink at the strike or at toe-off.
        padded = np.pad(pose, ((12, 12), (0, 0)), mode="reflect", reflect_type="odd")
        pose = gaussian_filter1d(padded, 3, axis=0)[12:-12]
        pitch = pose[:, 4]
        return Foot(pose[:, :3], pose[:, 3], pitch, np.where(pitch < 0, pitch, pitch * _smoothstep(airborne / 0.6)))


@dataclass(frozen=True)
class Jump:
    """From standing to standing, off both feet. The centre of mass falls freely in between."""

    frames: int
    takeoff: int
    landing: int
    distance: float = 0.0

    def pose(self):
        """The hips' position (frames, 3), and world rotations by joint."""
        seconds = (np.arange(2, self.frames + 1) - self.takeoff) / FPS
        flight = (self.landing - self.takeoff) / FPS
        times = [-0.7, -0.26, 0, flight, flight + 0.2, flight + 0.75]

        def through(*values):
            """Standing, crouched, at takeoff, at landing, crouched, standing."""
            curve = PchipInterpolator([-9, *times, 9], [values[0], *values, values[-1]])
            return gaussian_filter1d(curve(seconds), 2, mode="nearest")

        lean, still = through(2, 32, 8, 8, 28, 2), np.zeros(len(seconds))
        pelvis, chest = _turn(_X, 0.7 * lean), _turn(_X, lean)
        world = _trunk(pelvis, chest, _turn(_X, 0.4 * lean))
        for side in _SIDES:
            world |= _arm(side, chest, through(0, 20, -35, -25, -35, 0), through(15, 20, 45, 40, 45, 15))

        ahead, up = self.distance / (flight + 0.24), GRAVITY * flight / 2
        lead = 0.12 * ahead  # of the centre of mass over the feet, at takeoff
        forward = [0, 0.1 * lead, lead, self.distance - lead, self.distance - 0.1 * lead, self.distance]
        height = 0.93 + np.array([0, -0.19, 0.05 - lead / 4, 0.05 - lead / 4, -0.15, 0])
        rates = [(0, 0), (0.15 * ahead, 0), (ahead, up), (ahead, -up), (0.15 * ahead, 0), (0, 0)]
        forward, height = CubicHermiteSpline(times, np.c_[forward, height], rates)(seconds.clip(times[0], times[-1])).T
        centre = np.column_stack([still, -0.04 - forward, height])

        airborne = np.clip(seconds / flight, 0, 1)
        pitch = 35 * _smoothstep(seconds / 0.14 + 1) * (1 - _smoothstep((seconds - flight) / 0.1))
        # The feet catch up with the body just after takeoff, and slow down just before landing.
        carried = _smoothstep(seconds / 0.05) * _smoothstep((flight - seconds) / 0.05)
        lift = carried * GRAVITY / 2 * flight**2 * airborne * (1 - airborne) + 0.04 * np.sin(np.pi * airborne) ** 2
        feet = {}
        for side, sign in _SIDES.items():
            footprint = np.column_stack([still + 0.1 * sign, -self.distance * _smoothstep(airborne), lift])
            yaw = still + 5 * sign
            feet[side] = Foot(_rolled_ankle(footprint, yaw, pitch), yaw, pitch, 0.5 * pitch * carried)

        hips = centre - 0.1 * _Z
        for _ in range(12):
            world |= _legs(hips, pelvis, feet)
            hips = hips + centre - _centre_of_mass(hips, world)
        return hips, world | _legs(hips, pelvis, feet)


STAND_INS = {
    "16_15": Gait(frames=472, cycle_seconds=1.15, stride=1.24),
    "02_01": Gait(frames=344, cycle_seconds=1.1, stride=1.3, first_phase=0.7),
    "16_21": Gait(frames=313, cycle_seconds=1.04, stride=1.33, first_phase=0.2),
    "16_11": Gait(frames=500, cycle_seconds=1.15, stride=1.22, turn=40),
    "16_13": Gait(frames=450, cycle_seconds=1.15, stride=1.22, turn=-40),
    "16_23": Gait(frames=300, cycle_seconds=1.0, stride=1.42, first_phase=0.2, turn=35),
    "16_17": Gait(frames=520, cycle_seconds=1.18, stride=1.1, first_phase=0.2, turn=90),
    "16_19": Gait(frames=420, cycle_seconds=1.15, stride=1.1, first_phase=0.2, turn=-90),
    "16_27": Gait(frames=300, cycle_seconds=1.0, stride=1.3, first_phase=0.2, turn=90),
    "16_29": Gait(frames=300, cycle_seconds=1.0, stride=1.3, first_phase=0.7, turn=-90),
    "09_01": Gait(frames=160, cycle_seconds=0.72, stride=2.2, first_phase=0.05, toe_off=0.34),
    "16_55": Gait(frames=180, cycle_seconds=0.7, stride=2.4, first_phase=0.55, toe_off=0.32),
    "16_41": Gait(frames=200, cycle_seconds=0.76, stride=1.9, first_phase=0.05, turn=90, toe_off=0.37),
    "16_01": Jump(frames=320, takeoff=126, landing=178),
    "16_03": Jump(frames=360, takeoff=140, landing=208),
    "16_05": Jump(frames=300, takeoff=130, landing=186, distance=0.8),
}
"""By the CMU take of the same kind: walks, veers, right-angle turns, runs and jumps."""


@cache
def generated_path(name):
    """The stand-in for a take. It is written once, and deleted when Python exits."""
    path = Path(_folder().name) / f"{name}.bvh"
    path.write_text(_bvh_text(*STAND_INS[name].pose()))
    return path


@cache
def _folder():
    return tempfile.TemporaryDirectory(prefix="generated_clips_")


def _trunk(pelvis, chest, head):
    waist = pelvis * Rotation.from_rotvec((pelvis.inv() * chest).as_rotvec() / 2)
    return {"Hips": pelvis, "LowerBack": pelvis, "Spine": waist, "Spine1": chest, "Neck1": head}


def _arm(side, chest, swing_back, elbow_bend):
    sign = _SIDES[side]
    upper = chest * _turn(_X, swing_back) * _turn(_Y, 80 * sign)
    forearm = upper * _turn(_Z, -sign * elbow_bend)
    return {f"{side}Arm": upper, f"{side}ForeArm": forearm, f"{side}Hand": forearm * _turn(_Z, -sign * elbow_bend / 8)}


def _rolled_ankle(footprint, yaw, pitch):
    pivot = np.where((pitch < 0)[:, None], _HEEL, _BALL)
    return footprint + _turn(_Z, yaw).apply(pivot + _turn(_X, pitch).apply(_ANKLE - pivot))


def _hip_joint(hips, pelvis, side):
    return hips + pelvis.apply(_JOINTS[f"{side}UpLeg"][1])


def _highest_reachable(hips, pelvis, feet):
    """How far the hips can rise before a knee is nearly straight."""
    reaches = np.concatenate([_hip_joint(hips, pelvis, side) - foot.ankle for side, foot in feet.items()])
    return np.min(np.sqrt((0.99 * (_THIGH + _SHIN)) ** 2 - (reaches[:, :2] ** 2).sum(axis=1)) - reaches[:, 2])


def _legs(hips, pelvis, feet):
    """Two-bone IK, with each knee over its toes."""
    world = {}
    for side, foot in feet.items():
        heading, up = _turn(_Z, foot.yaw), _hip_joint(hips, pelvis, side) - foot.ankle
        span = np.linalg.norm(up, axis=1)
        up /= span[:, None]
        back = np.cross(up, heading.apply(_X))
        back /= np.linalg.norm(back, axis=1, keepdims=True)
        straight = Rotation.from_matrix(np.stack([np.cross(back, up), back, up], axis=-1))
        for part, near, far, sign in (("UpLeg", _THIGH, _SHIN, -1), ("Leg", _SHIN, _THIGH, 1)):
            cosine = (span**2 + near**2 - far**2) / (2 * span * near)
            assert cosine.max() < 1, "the foot is out of reach"
            world[side + part] = straight * _turn(_X, sign * np.degrees(np.arccos(cosine)))
        world[f"{side}Foot"] = heading * _turn(_X, foot.pitch)
        world[f"{side}ToeBase"] = heading * _turn(_X, foot.toe_pitch)
    return world


def _world_rotation(world, joint):
    """A joint with no rotation of its own turns with its parent."""
    return world[joint] if joint in world else _world_rotation(world, _JOINTS[joint][0])


def _centre_of_mass(hips, world):
    places = {}
    for joint, (parent, offset) in _JOINTS.items():
        places[joint] = places[parent] + _world_rotation(world, parent).apply(offset) if parent else hips
    return np.average([places[joint] for joint in _MASS_AT_JOINT], axis=0, weights=list(_MASS_AT_JOINT.values()))


def _bvh_text(hips, world):
    to_y_up, random = _turn(_X, -90), np.random.default_rng(0)
    columns = [to_y_up.apply(np.vstack([(*hips[0, :2], _STANDING_HEIGHT), hips])) / METRES_PER_UNIT]

    def hierarchy(joint):
        parent, offset = _JOINTS[joint]
        offset = "OFFSET {:.5f} {:.5f} {:.5f}".format(*to_y_up.apply(offset).round(9) / METRES_PER_UNIT + 0.0)
        if joint.endswith(" end"):
            return ["End Site", "{", offset, "}"]
        local = _world_rotation(world, joint)
        local = _world_rotation(world, parent).inv() * local if parent else local
        if joint in world:
            local = local * _capture_noise(random, len(hips))
        angles = np.unwrap((to_y_up * local * to_y_up.inv()).as_euler("ZXY" if parent else "YXZ"), axis=0)
        columns.append(np.vstack([np.zeros(3), np.degrees(angles)]))
        channels = "3 Zrotation Xrotation Yrotation"
        if not parent:
            channels = "6 Xposition Yposition Zposition Yrotation Xrotation Zrotation"
        children = [
            line for child, (its_parent, _) in _JOINTS.items() if its_parent == joint for line in hierarchy(child)
        ]
        return [f"{'JOINT' if parent else 'ROOT'} {joint}", "{", offset, f"CHANNELS {channels}", *children, "}"]

    header = ["HIERARCHY", *hierarchy("Hips"), "MOTION", f"Frames: {len(hips) + 1}", f"Frame Time: {1 / FPS:.7f}"]
    rows = [" ".join(f"{value:.4f}" for value in row) for row in np.hstack(columns)]
    return "\n".join([*header, *rows, ""])


def _capture_noise(random, frames):
    """A slow wobble of a tenth of a degree, so that planted feet wander a little, as captured ones do."""
    noise = gaussian_filter1d(random.normal(size=(frames, 3)), 5, axis=0)
    return Rotation.from_rotvec(np.radians(0.1) * noise / noise.std())


def _turn(axis, degrees):
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis))


def _smoothstep(share):
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)
