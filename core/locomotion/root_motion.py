"""Extracts a clip's travel, and moves it between the hips and a root bone that is their ancestor."""

from dataclasses import dataclass, replace

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Complexes, Floats, runs, smoothstep, to_plane
from ..math.filters import gaussian_smooth
from ..model.cycle import cycle_transform, unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform, circular_arc
from ..model.root_trajectory import root_trajectory


@dataclass(frozen=True)
class RootMotionTuning:
    smoothing_seconds: float = 0.3  # removes the sway of the steps from the trajectory
    max_sway: float = 0.1  # leg lengths by which the hips may deviate from a steady line or arc
    max_rise_sway: float = 0.05  # likewise, for the ground's height
    max_yaw_sway: float = np.radians(12)  # likewise, for their heading
    min_turn_rate: float = np.radians(45)  # a second; a turn lasts while the body turns faster
    min_spin_rate: float = np.radians(180)  # a second, at its fastest and after the heading's smoothing
    min_steering_speed: float = 1.0  # leg lengths a second; the direction of slower travel means little
    spin_shortfall: float = 1 / 3  # of a revolution, by which a spin may fall short. An about-turn is not a spin
    max_pin: float = 0.14  # leg lengths; adding travel is not to change what the legs do
    natural_slide: float = 0.04  # leg lengths in one contact; captured feet slide this much, so only more is locked


TUNING = RootMotionTuning()


def ground_trajectory(motion: Motion, *, heading: bool = True) -> PlanarTransform:
    """The body's position and heading on the ground, without the sway of its steps.

    A trajectory that is nearly a line or an arc at constant speed is made exactly that, as game engines prefer.
    """
    unrolled = unroll_cycle(motion)
    start, count = unrolled.row(motion.first_frame), (motion.period or len(motion) - 1) + 1
    trajectory, rows, fractions = root_trajectory(unrolled), slice(start, start + count), np.linspace(0, 1, count)
    positions = to_plane(gaussian_smooth(trajectory.positions, TUNING.smoothing_seconds * motion.fps))[rows]
    yaws = _without_spins(trajectory.heading[rows], positions / motion.leg_length, motion.fps)
    total_yaw = float(yaws[-1] - yaws[0])
    if motion.period:
        total_yaw += float(np.angle(np.exp(1j * (cycle_transform(motion)[0].angles[0] - total_yaw))))
    elif abs(total_yaw) < 2 * TUNING.max_yaw_sway:
        total_yaw = 0.0
    steady_yaws = total_yaw * fractions + (yaws - total_yaw * fractions).mean()
    if abs(total_yaw) < np.pi and np.abs(steady_yaws - yaws).max() < TUNING.max_yaw_sway:
        yaws, arc = steady_yaws, circular_arc(positions[0], positions[-1], total_yaw, fractions)
        positions = arc if np.abs(arc - positions).max() < TUNING.max_sway * motion.leg_length else positions
    return PlanarTransform(heading * yaws[: len(motion)], positions[: len(motion)])


def ground_rise(motion: Motion) -> Floats:
    """(frames,): how far the ground under the body has risen since the first frame, in world units.

    That is the height of the footplants. Between them the body's own rise shapes it, within their heights, so that a
    jump on level ground is no climb. A nearly steady rise is made exactly that.
    """
    unrolled = unroll_cycle(motion)
    start, count = unrolled.row(motion.first_frame), (motion.period or len(motion) - 1) + 1
    hips, rows = unrolled.track([Point(motion.character.root)])[:, 0, 2], np.arange(len(unrolled))
    total, feet = np.zeros((2, len(unrolled)))
    for plant in (plant for plant in unrolled.footplants if motion.character.limbs[plant.limb].is_leg):
        down = unrolled.rows(plant.start, plant.end)
        total[down] += unrolled.track(list(motion.character.limbs[plant.limb].sole.values()), down)[..., 2].min()
        feet[down] += 1
    heights = hips
    if len(standing := np.flatnonzero(feet)):
        levels = total[standing] / feet[standing]
        heights = hips - np.interp(rows, standing, hips[standing] - levels)
        for first, last in runs((feet == 0) & (rows > standing[0]) & (rows < standing[-1])):
            heights[first : last + 1] = heights[first : last + 1].clip(*sorted(heights[[first - 1, last + 1]]))
    heights = gaussian_smooth(heights, TUNING.smoothing_seconds * motion.fps)[start : start + count]
    steady = np.linspace(heights[0], heights[-1], count)
    is_steady = np.abs(steady - heights).max() < TUNING.max_rise_sway * motion.leg_length
    return np.asarray(((steady if is_steady else heights) - heights[0])[: len(motion)])


def _without_spins(yaws: Floats, positions: Complexes, fps: float) -> Floats:
    """The heading, with each quick spin replaced by an even turn to where the body faces afterwards.

    A spin is part of the action, unlike a turn that steers the body along its `positions`, in leg lengths.
    """
    yaws, rates, velocities = yaws.copy(), np.abs(np.diff(yaws)) * fps, np.diff(positions) * fps
    is_running = np.minimum(np.abs(velocities[1:]), np.abs(velocities[:-1])) > TUNING.min_steering_speed
    steering = np.angle(velocities[1:] * velocities[:-1].conj()) * is_running
    for first, last in runs(gaussian_smooth(rates, TUNING.smoothing_seconds * fps / 2, "hold") > TUNING.min_turn_rate):
        turn, steered = yaws[first : last + 2] - yaws[first], steering[first:last].sum()
        spun = 2 * np.pi * np.trunc((turn[-1] - steered) / (2 * np.pi) + np.sign(turn[-1]) * TUNING.spin_shortfall)
        if rates[first : last + 1].max() > TUNING.min_spin_rate and np.ptp(turn) > abs(turn[-1] - spun) + np.pi / 2:
            yaws[first : last + 2] = yaws[first] + (turn[-1] - spun) * smoothstep(np.linspace(0, 1, len(turn)))
            yaws[last + 2 :] -= spun
    return yaws


def root_bone(motion: Motion) -> int | None:
    """The topmost ancestor of the hips that travels or, failing that, the character's root bone."""
    return next(iter(travelling_ancestors(motion)), motion.character.root_bone)


def travelling_ancestors(motion: Motion) -> list[int]:
    ancestors = motion.skeleton.lineage(motion.character.root)[:-1]
    return [joint for joint in ancestors if np.ptp(motion.channels.locations[:, joint], axis=0).max() > 1e-6]


def travel_under_hips(motion: Motion, joint: int, trajectory: PlanarTransform) -> PlanarTransform:
    """The transform that takes an ancestor of the hips from its place on the first frame along their `trajectory`.

    One that starts away from the hips is brought under them, or it would swing round them in a turn.
    """
    away = trajectory.translations[:1] - to_plane(motion.track([Point(joint)], slice(1))[:, 0])
    is_under = abs(away[0]) < TUNING.max_sway * motion.leg_length
    return trajectory.relative_to_start().compose(PlanarTransform(np.zeros(1), away * (not is_under)))


def raised(motion: Motion, joint: int, rise: Floats, *, alone: bool = False) -> Motion:
    """Lifts a joint of the hips' lineage by `rise` (frames,). If `alone`, the hips stay where they are."""
    root = motion.character.root
    poser = Poser(motion, [root])
    poser.translate(joint, np.outer(rise, UP))
    if alone:
        poser.translate(root, np.outer(-rise, UP))
    return replace(motion, channels=poser.channels)


def redistribute_travel(
    motion: Motion, body: PlanarTransform, ancestor: int | None = None, travel: PlanarTransform | None = None
) -> Motion:
    """Moves the body by `body`. The hips' ancestors are frozen on the first frame, and `ancestor` gets `travel`."""
    root, old = motion.character.root, motion.channels
    target = Poser(motion, [root])
    body.apply_to_joint(target, root)
    first = old.take(np.zeros(len(motion), int))
    frozen = replace(old, locations=first.locations, rotations=first.rotations)
    poser = Poser(replace(motion, channels=old.with_joints(motion.skeleton.lineage(root)[:-1], frozen)), [root])
    if ancestor is not None and travel is not None:
        travel.apply_to_joint(poser, ancestor)
    poser.place(root, target.heads([root])[:, 0], target.axes([root])[:, 0])
    return replace(motion, channels=poser.channels)


def with_root_bone_following(before: Motion, after: Motion) -> Motion:
    """If an edit has moved the hips away from a travelling root bone, that bone gets the new trajectory."""
    if not (travelling := travelling_ancestors(after)):
        return after

    def max_distance(motion: Motion) -> float:
        hips, bone = to_plane(motion.track([Point(motion.character.root), Point(travelling[0])])).T
        return float(np.abs(hips - bone).max()) / motion.leg_length

    if max_distance(after) < max_distance(before) + TUNING.max_sway:
        return after
    start = ground_trajectory(before).at(int(np.argmin(np.abs(before.source_rows - after.source_rows[0]))))
    travel = ground_trajectory(after).compose(start.inverse())
    followed = redistribute_travel(after, PlanarTransform.identity(1), travelling[0], travel)
    climbs = np.ptp(before.track([Point(travelling[0])])[..., 2]) > TUNING.max_rise_sway * before.leg_length
    return raised(followed, travelling[0], ground_rise(after), alone=True) if climbs else followed
