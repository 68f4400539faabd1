"""Centroidal dynamics: the wrench that a motion needs from the ground, and whether the feet can supply it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.body_supports import find_body_supports
from ..analysis.flights import find_flights
from ..analysis.support import clearance
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, Ints
from ..math.autodiff import Value, acceleration, cross, dot, rotate, transposed
from ..model.motion import Motion
from ..model.segments import RigidBodies, Segment


@dataclass(frozen=True)
class MomentumTuning:
    """For the plausibility check and the momentum correction. Lengths are in leg lengths, forces in body weights."""

    touch_height: float = 0.08  # a foot this near the ground may still push with its toes
    hand_height: float = 0.35  # and a wrist this near, with its fingers
    sole_margin: float = 0.14  # how far a sole extends beyond its joints
    noticeable_force: float = 0.4  # a larger error is shown as unphysical; capture noise stays below it
    noticeable_moment: float = 0.25  # likewise
    smoothing_samples: float = 0.6  # sigma of the Gaussian that smooths the wrench before that check
    rounds: int = 3  # each solves with the legs' motion estimated, and then poses them exactly by IK
    rounds_with_goals: int = 6  # what is left after the last round moves a goal
    length_per_radian: float = 0.4  # the translation that costs as much as a radian of rotation
    airborne_cost: float = 0.15  # of a correction in flight, against 1 on the ground
    ease_time: float = 0.3  # in problem units; a correction is spread over about this long
    release_height: float = 0.06  # a rising foot leaves its path and follows the body over this height
    release_seconds: float = 0.03  # sigma of the Gaussian that smooths that release
    max_extension: float = 0.995  # of a limb's length; this counts as straight
    held_foot_weights: tuple[float, ...] = (0.25, 0.75, 1.0)  # share of the correction undone on thigh, shin and foot
    # Where the timing is free too. A joint's rotation costs this many times as much as the whole body's.
    spine_cost: float = 1.5
    arm_cost: float = 0.6
    hold_gain: float = 60.0  # of a goal's or a resting seat's distance from its place
    comfortable_force: float = 2.5  # a push or a landing is spread out to stay under this, or under the clip's own
    force_gain: float = 0.3  # of the excess
    min_extension: float = 0.45  # of a leg's length, in a crouch
    accepted_violation: float = 0.02  # a constraint that is off by more is reported


TUNING = MomentumTuning()
# The friction cone and the support polygon are both approximated along these eight horizontal directions.
_DIRECTIONS = np.stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4), np.zeros(8)], axis=1)


class Wrench(NamedTuple):
    """Each (samples, 3): the centre of mass, the force that the ground must supply, and the moment about the centre."""

    centre: Value
    force: Value
    moment: Value


class Support:
    """When the body is on the ground, and its support polygon, sampled on evenly spaced `rows`. In problem units.

    `airborne` and `clearances` cover every frame. `flying`, `standing` and `ground_height` cover `rows[1:-1]`.
    """

    def __init__(self, motion: Motion, gravity: float) -> None:
        leg, self.stride = motion.leg_length, motion.sample_step
        self.rows: Ints = np.arange(0, len(motion), self.stride)
        self.time_step = float(self.stride / motion.fps * np.sqrt(gravity / leg))
        self.limbs = sorted({plant.limb for plant in motion.footplants})
        self.clearances: Floats = np.reshape([clearance(motion, limb) for limb in self.limbs], (-1, len(motion)))
        touching = self.clearances < TUNING.touch_height
        for plant in motion.footplants:
            touching[self.limbs.index(plant.limb), motion.rows(plant.start, plant.end)] = True
        self.airborne: Bools = np.zeros(len(motion), bool)
        for start, end in find_flights(motion):
            self.airborne[motion.rows(start, end)] = True
        self.airborne &= ~touching.any(axis=0)
        # A hand that is down for a moment, as in a cartwheel, may bear weight without having been found planted.
        wrists = motion.track([Point(limb.foot) for limb in motion.character.limbs if not limb.is_leg])
        self.airborne &= (wrists[..., 2] - motion.floor > TUNING.hand_height * leg).all(axis=1)
        for resting in find_body_supports(motion):
            self.airborne[motion.rows(resting.start, resting.end)] = False

        # A sample's finite differences span all the frames between its neighbours.
        windows = self.rows[1:-1, None] + np.arange(1 - self.stride, self.stride)
        self.flying: Bools = self.airborne[windows].all(axis=1)
        supporting = np.asarray(touching[:, windows].any(axis=2))
        soles = [list(motion.character.limbs[limb].sole.values()) for limb in self.limbs]
        for resting in find_body_supports(motion):
            soles.append([Point(resting.joint)])
            frames = motion.first_frame + self.rows[1:-1]
            supporting = np.vstack([supporting, resting.weights(frames, motion.fps) > 0])
        self.standing: Bools = np.asarray(supporting.any(axis=0))
        self.ground_height, self._polygon = np.zeros(len(windows)), np.zeros((len(windows), len(_DIRECTIONS)))
        if self.standing.any():
            positions = motion.track([point for sole in soles for point in sole], self.rows[1:-1]) / leg
            used = np.repeat(supporting, [len(sole) for sole in soles], axis=0).T | ~self.standing[:, None]
            self.ground_height = np.where(used, positions[..., 2], np.inf).min(axis=1)
            extents = np.where(used[..., None], positions @ _DIRECTIONS.T, -np.inf).max(axis=1) + TUNING.sole_margin
            # Feet at different heights can also brace against each other, which acts like a larger polygon.
            height_range = np.where(used, positions[..., 2], -np.inf).max(axis=1) - self.ground_height
            self._polygon = extents + np.maximum(height_range - TUNING.sole_margin, 0)[:, None]

    def margins(self, wrench: Wrench, friction: float) -> tuple[Value, Value]:
        """Each (samples, directions): margins within the friction cone, and within the support polygon."""
        centre, force, moment = wrench
        normal = force[:, 2:]
        friction_margin = friction * normal - dot(force[:, None], _DIRECTIONS)
        # The centre of pressure times the normal force, which may be zero and so cannot be divided by.
        pressure_centre = centre * normal - force * (centre[:, 2:] - self.ground_height[:, None]) + cross(UP, moment)
        return friction_margin, self._polygon * normal - dot(pressure_centre[:, None], _DIRECTIONS)


class SegmentMotion(NamedTuple):
    """The body's segments in problem units. Angular velocities and inertias are taken midway between samples."""

    masses: Floats  # (segments,), summing to 1
    centres: Value  # (samples, segments, 3)
    angular_velocities: Value  # (samples - 1, segments, 3)
    inertias: Floats


def segment_motion(bodies: RigidBodies, segments: Sequence[Segment], leg: float, time_step: float) -> SegmentMotion:
    masses = np.array([segment.mass for segment in segments])
    angular_velocities = rotations.between_axes(bodies.axes[:-1], bodies.axes[1:]) / time_step
    inertias = (bodies.inertias[1:] + bodies.inertias[:-1]) / (2 * masses.sum() * leg**2)
    return SegmentMotion(masses / masses.sum(), bodies.centres / leg, angular_velocities, inertias)


def ground_wrench(body: SegmentMotion, time_step: float) -> Wrench:
    """Newton's and Euler's equations for the whole body, on all samples but the first and last."""
    centre = rotate(transposed(body.centres), body.masses)
    arms = body.centres - centre[:, None]
    orbital = cross(arms[:-1], arms[1:]) * (body.masses[:, None] / time_step)
    angular_momentum = (orbital + rotate(body.inertias, body.angular_velocities)).sum(-2)
    moment = (angular_momentum[1:] - angular_momentum[:-1]) / time_step
    return Wrench(centre[1:-1], acceleration(centre, time_step) + UP, moment)
