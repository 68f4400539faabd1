"""Chooses where on a prop a palm goes, and which way its fingers point.

Everything is in the prop's space and in leg lengths. The grip is the sample of the surface that costs least.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...math.arrays import Floats, Vector, cross, dot, norm, unit
from ...math.triangle_mesh import TriangleMesh


@dataclass(frozen=True)
class GripTuning:
    """The weights are of squared errors: angles in radians, and lengths in arm lengths unless stated."""

    candidates: int = 1200
    easy_reach: tuple[float, float] = (0.55, 0.9)  # from the shoulder to the wrist
    reach_weight: float = 30.0  # outside that range
    travel_weight: float = 1.0  # of the distance from where the hand was
    centre_weight: float = 6.0  # of the distance from the prop's centre
    max_off_centre: float = 0.25  # any further costs no more, so that a wall or a rail is held where it is nearest
    far_side_weight: float = 4.0  # of the cosine by which the surface faces away from the shoulder
    bend_weight: float = 1.0  # of the wrist
    twist_weight: float = 0.4  # of the forearm, from `easy_twist`
    easy_twist: float = np.radians(10)  # from the palm facing inwards towards its facing down
    gap_weight: float = 2.0  # of the distance from the palm's sides to the surface, in palm lengths
    overlap_weight: float = 30.0  # of the depth of the hand and the arm in the prop, in palm lengths
    elbow_out: float = 0.4  # the elbow points down, and this much outwards
    fingers_up: float = 0.3  # decides the fingers' direction where the forearm meets the surface head on
    hover: float = 0.04  # leg lengths above the surface at which a grip is dragged, so that it rounds an edge


TUNING = GripTuning()


class ArmReach(NamedTuple):
    """An arm as the prop sees it."""

    shoulder: Vector
    hand: Vector  # where the palm is before the edit
    up: Vector
    outward: Vector  # from the body's middle to the arm's side
    handedness: float  # thumb = handedness * (out of the palm) x (towards the fingers)
    upper_length: float
    forearm_length: float
    palm_length: float
    palm_centre: tuple[float, float]  # from the wrist: towards the fingers, and out of the palm


def choose_grip(mesh: TriangleMesh, arm: ArmReach, offset: Floats, turn: float) -> tuple[Floats, Floats]:
    """The palm's centre (3,) and its axes (3, 3), as in `Palm`.

    The best grip is moved over the surface by `offset` (3,), and turned about its normal by `turn` radians.
    """
    point, normal = _best_grip(mesh, arm)
    if offset.any():
        hovering = point + TUNING.hover * normal + offset
        (distance,), (normal,) = mesh.signed_distance(hovering[None])
        point = hovering - distance * normal
    along = _arm_pose(arm, point[None], normal[None])[0][0]
    along = np.cos(turn) * along + np.sin(turn) * cross(normal, along)
    return point, np.array([along, -normal, arm.handedness * cross(-normal, along)])


@lru_cache(maxsize=8)
def _best_grip(mesh: TriangleMesh, arm: ArmReach) -> tuple[Floats, Floats]:
    """A point (3,) of the surface, and the outward normal there."""
    points, normals = _candidates(mesh, arm)
    along, wrists, elbows = _arm_pose(arm, points, normals)
    forearms, length = unit(wrists - elbows), arm.upper_length + arm.forearm_length
    reach = norm(wrists - arm.shoulder) / length
    costs = TUNING.reach_weight * (reach - np.clip(reach, *TUNING.easy_reach)) ** 2
    costs += TUNING.travel_weight * (norm(points - arm.hand) / length) ** 2
    costs += (
        TUNING.centre_weight * np.minimum(norm(points - mesh.bounds.mean(axis=0)) / length, TUNING.max_off_centre) ** 2
    )
    costs += TUNING.far_side_weight * np.maximum(dot(normals, unit(points - arm.shoulder)), 0) ** 2
    costs += TUNING.bend_weight * np.arccos(np.clip(dot(forearms, along), -1, 1)) ** 2

    # With the forearm untwisted, the thumb lies in the plane of the elbow's bend and the palm faces inwards.
    thumbs = arm.handedness * cross(-normals, along)
    upper_arms = np.array(arm.shoulder) - elbows
    neutral = unit(upper_arms - forearms * dot(upper_arms, forearms)[:, None])
    twist = np.arctan2(dot(thumbs, arm.handedness * cross(forearms, neutral)), dot(thumbs, neutral))
    costs += TUNING.twist_weight * (twist - TUNING.easy_twist) ** 2

    rim = points[:, None] + 0.4 * arm.palm_length * np.stack([thumbs, -thumbs, along, -along], axis=1)
    forearm = wrists[:, None] + np.linspace(0, 1, 5)[:, None] * (elbows - wrists)[:, None]
    upper_arm = elbows[:, None] + np.linspace(0.25, 0.75, 3)[:, None] * upper_arms[:, None]
    bones = np.concatenate([(points + arm.palm_centre[1] * normals)[:, None], forearm, upper_arm], axis=1)
    probes = np.concatenate([rim, bones], axis=1)
    distances = mesh.signed_distance(probes.reshape(-1, 3))[0].reshape(len(points), -1) / arm.palm_length
    needed = np.repeat([0.0, arm.palm_centre[1] / arm.palm_length], [rim.shape[1], bones.shape[1]])
    costs += TUNING.gap_weight * (distances[:, :2] ** 2).sum(axis=1)
    costs += TUNING.overlap_weight * (np.minimum(distances - needed, 0) ** 2).sum(axis=1)
    return points[np.argmin(costs)], normals[np.argmin(costs)]


def _candidates(mesh: TriangleMesh, arm: ArmReach) -> tuple[Floats, Floats]:
    """Points (count, 3) on the part of the surface that is nearest the arm, each with every normal that points out."""
    points, triangles = mesh.samples(min(mesh.diagonal / 40, arm.palm_length / 2))
    distances = norm(points - arm.shoulder)
    near = np.flatnonzero(distances <= distances.min() + arm.upper_length + arm.forearm_length)
    near = np.random.default_rng(0).permutation(near)[: TUNING.candidates]
    points, normals = (
        np.tile(points[near], (2, 1)),
        np.concatenate([sign * mesh.normals[triangles[near]] for sign in (1, -1)]),
    )
    outside = ~mesh.contains(points + 1e-4 * mesh.diagonal * normals)
    return (points[outside], normals[outside]) if outside.any() else (points, normals)


def _arm_pose(arm: ArmReach, points: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """For a palm at each of `points`: the fingers' direction, the wrist and the elbow, all (count, 3).

    The fingers continue the forearm as nearly as the surface allows, and the elbow is low.
    """
    shoulder, up, upper, lower = np.array(arm.shoulder), np.array(arm.up), arm.upper_length, arm.forearm_length
    pole, wrists = TUNING.elbow_out * np.array(arm.outward) - up, points
    for _ in range(3):
        direction = unit(wrists - shoulder)
        distance = np.clip(norm(wrists - shoulder), abs(upper - lower) + 0.05 * lower, 0.98 * (upper + lower))[:, None]
        back = (distance**2 + lower**2 - upper**2) / (2 * distance)
        aside = unit(pole - direction * (direction @ pole)[:, None]) * np.sqrt(np.maximum(lower**2 - back**2, 0))
        forearms = unit(back * direction - aside)
        heading = forearms + TUNING.fingers_up * dot(forearms, normals)[:, None] ** 2 * up + (1e-6, 2e-6, 3e-6)
        along = unit(heading - normals * dot(heading, normals)[:, None])
        wrists = points - arm.palm_centre[0] * along + arm.palm_centre[1] * normals
    return along, wrists, wrists - lower * forearms
