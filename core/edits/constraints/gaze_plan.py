"""Where a head can look, and how the turn is shared among the chest, the neck and the head.

Directions are given as yaw and pitch in the chest's frame, whose axes are forward, left and up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kinematics.forward_kinematics import forward_kinematics
from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import Floats, Ints, as_vector, cross, determinants, inverses, norm, runs, smoothstep, unit
from ...math.filters import gaussian_smooth
from ...model.motion import Motion


@dataclass(frozen=True)
class GazeTuning:
    """Angles are in radians."""

    max_up: float = np.radians(55)
    max_down: float = np.radians(65)
    soft_stop: float = np.radians(5)  # beyond a limit, within which the head comes to rest
    behind: float = np.radians(150)  # beyond this yaw a target is on neither side, and the head stays on the one it has
    max_speed: float = np.radians(600)  # a second; a faster change of direction is a jump, and is spread out
    jump_seconds: float = 0.15  # the standard deviation of that spread
    max_levelling: float = np.radians(20)  # the roll that keeps the eyes as level as they were
    chest_joints: int = 2  # the chest's share goes to this many joints at the top of the spine
    min_distance: float = 0.3  # leg lengths; the head aims no nearer, or it would chase its own movement
    iterations: int = 10  # the eye moves as the head turns, which changes the direction to the target
    relaxation: float = 0.6  # of each iteration's move of the eye; a long neck would overshoot


TUNING = GazeTuning()


class GazePlan(NamedTuple):
    """Points are (frames, 3), in world units."""

    eye: Point
    ahead: Point  # on the line of sight
    joints: tuple[int, ...]  # from the chest to the head
    turns: Floats  # (frames, joints, 3): the rotation vector that each joint adds, in its rotation space
    directions: Floats  # (frames, 3): the gaze after those turns
    aims: Floats  # what the head then looks at
    wanted: Floats  # what it would look at if it had no limits


def line_of_sight(motion: Motion, head: int) -> tuple[Point, Point]:
    """The middle of the head's capsule, and a point ahead of it: along the character's forward in the rest pose."""
    character = motion.character
    capsule = next((capsule for capsule in character.capsules if capsule.joint == head), None)
    centre = np.add(capsule.start, capsule.end) / 2 if capsule else np.zeros(3)
    forward = inverses(motion.skeleton.rest_to_armature[head, :3, :3]) @ character.forward
    return Point(head, as_vector(centre)), Point(head, as_vector(centre + 0.25 * character.leg_length * forward))


def plan_gaze(
    motion: Motion, head: int, rows: Ints, targets: Floats, *, chest_share: float, max_yaw: float, influence: float
) -> GazePlan:
    """The turns that point `head` at `targets` (rows, 3), in world units, with the rest of the body as it is."""
    skeleton, character = motion.skeleton, motion.character
    pose = forward_kinematics(skeleton, motion.channels.take(rows))
    body_axes = np.column_stack(
        [character.forward, cross(np.array(character.up), np.array(character.forward)), character.up]
    )
    chest = character.root if character.chest is None else character.chest
    chest = skeleton[head].parent if head in skeleton.lineage(chest) else chest
    rest_axes = inverses(skeleton.rest_to_armature[[chest, head], :3, :3]) @ body_axes
    chest_axes, head_axes = (pose.bone_to_world[:, [chest, head], :3, :3] @ rest_axes).swapaxes(0, 1)
    (left, _, right), source_gaze = np.linalg.svd(chest_axes), unit(head_axes[..., 0])
    chest_to_world, source_left = left @ right, unit(head_axes[..., 1])

    eye, ahead = line_of_sight(motion, head)
    joints, shares = _shares(motion, head, chest_share)
    source_eyes = eyes = pose.locate([eye])[:, 0]
    source = _angles(chest_to_world, source_gaze)
    sided_yaw = _sided(_angles(chest_to_world, targets - eyes)[:, 0])
    for _ in range(TUNING.iterations):
        sight, wanted = targets - eyes, _angles(chest_to_world, targets - eyes)
        wanted[:, 0] = sided_yaw + rotations.wrap(wanted[:, 0] - sided_yaw)
        angles = source + influence * (_limited(wanted, source, max_yaw, motion.fps) - source)
        turn = _frame(chest_to_world, angles) @ _frame(chest_to_world, source).swapaxes(1, 2)
        directions = np.einsum("fij,fj->fi", turn, source_gaze)
        roll = _levelling(directions, np.einsum("fij,fj->fi", turn, source_left), source_left)
        vectors = rotations.to_vector(rotations.rotate_by(rotations.from_matrix(turn), roll))
        sighted_from, eyes = eyes, source_eyes
        for joint, share in zip(joints[::-1], shares[::-1], strict=True):
            matrices, pivots = rotations.to_matrix(rotations.from_vector(share * vectors)), pose.heads[:, joint]
            eyes = pivots + np.einsum("fij,fj->fi", matrices, eyes - pivots)
        eyes = sighted_from + TUNING.relaxation * (eyes - sighted_from)

    inherits = [skeleton[joint].inherit_rotation for joint in joints]
    spaces = pose.rotation_axes(joints)
    local = np.einsum("fjab,fb->fja", inverses(spaces), vectors) * np.cbrt(determinants(spaces))[..., None]
    faded = _frame(chest_to_world, source + influence * (wanted - source))[..., 0]
    distances = np.maximum(norm(sight), TUNING.min_distance * motion.leg_length)[:, None]
    return GazePlan(
        eye=eye,
        ahead=ahead,
        joints=tuple(joints),
        turns=local * np.where(inherits, shares, np.cumsum(shares))[:, None],
        directions=directions,
        aims=sighted_from + distances * directions,
        wanted=sighted_from + distances * faded,
    )


def _shares(motion: Motion, head: int, chest_share: float) -> tuple[list[int], Floats]:
    """The joints that turn, from the chest outwards, and each one's share of the turn. The shares add up to 1."""
    character, above = motion.character, motion.skeleton.lineage(head)[:-1]
    chest = [joint for joint in above if joint in character.spine][-TUNING.chest_joints :]
    neck = [*(joint for joint in above if joint in character.neck), head]
    chest_share *= bool(chest)
    shares = [chest_share / len(chest) for _ in chest] + [(1 - chest_share) / len(neck)] * len(neck)
    return chest + neck, np.array(shares)


def _angles(chest_to_world: Floats, directions: Floats) -> Floats:
    """(frames, 2): the yaw and pitch of world directions (frames, 3)."""
    forward, left, up = np.einsum("fij,fi->jf", chest_to_world, directions)
    return np.stack([np.arctan2(left, forward), np.arctan2(up, np.hypot(forward, left))], axis=1)


def _frame(chest_to_world: Floats, angles: Floats) -> Floats:
    """(frames, 3, 3): the chest's axes after a yaw and then a pitch, with no roll (Fick's gimbal)."""
    yaw, pitch = angles[:, :1] * (0, 0, 1), angles[:, 1:] * (0, -1, 0)
    return chest_to_world @ rotations.to_matrix(rotations.rotate_by(rotations.from_vector(pitch), yaw))


def _sided(yaw: Floats) -> Floats:
    """Yaws (frames,) that keep their sign while the target is behind, by going on past half a turn."""
    yaw = yaw.copy()
    for first, last in runs(np.abs(yaw) > TUNING.behind):
        # The side that it came from, or else the one that it leaves by, or else the one that it is more on.
        side = yaw[first - 1] if first else yaw[last + 1] if last + 1 < len(yaw) else np.sin(yaw).mean() + 1e-6
        yaw[first : last + 1] = yaw[first : last + 1] % np.copysign(2 * np.pi, side)
    return yaw


def _limited(wanted: Floats, source: Floats, max_yaw: float, fps: float) -> Floats:
    """(frames, 2): the nearest angles within the limits that never jump. The limits widen to include `source`."""
    low = np.minimum((-max_yaw, -TUNING.max_down), source)
    high = np.maximum((max_yaw, TUNING.max_up), source)
    within = np.clip(wanted, low, high)
    # Straight above or below, yaw means nothing, and would spin as a target passes.
    to_pole = np.abs(wanted - within)[:, 1] / np.maximum(np.pi / 2 - np.abs(within[:, 1]), 1e-6)
    angles = within + TUNING.soft_stop * np.tanh((wanted - within) / TUNING.soft_stop)
    angles[:, 0] *= 1 - smoothstep(to_pole)
    steps = np.diff(angles, axis=0, prepend=angles[:1])
    jumps = np.cumsum(np.where(np.abs(steps) > TUNING.max_speed / fps, steps, 0), axis=0)
    return np.asarray(angles + (gaussian_smooth(jumps, TUNING.jump_seconds * fps) - jumps if jumps.any() else 0))


def _levelling(gaze: Floats, left: Floats, source_left: Floats) -> Floats:
    """(frames, 3): the roll about `gaze` that brings the head's `left` axis back to the slope of `source_left`."""
    rise = cross(gaze, left)[:, 2]  # of that axis, for a radian of roll; near 0 where the gaze is vertical
    roll = (source_left - left)[:, 2] * rise / np.maximum(rise**2, 0.5)
    return np.asarray(gaze * TUNING.max_levelling * np.tanh(roll / TUNING.max_levelling)[:, None])
