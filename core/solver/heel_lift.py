"""Lifts the heels of someone who stands, for a goal that is just beyond their flat-footed reach."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.jacobian import SampledSkeleton
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import UP, Floats, Ints, cross, distance_to_spans, dot, norm, smoothstep, unit
from ..model.body_axes import trunk_axes
from ..model.character import limb_of
from ..model.motion import Motion
from .constraints.grip import position_goal
from .constraints.position import PointGoal
from .foot_targets import HeldFoot
from .goals import Goal


@dataclass(frozen=True)
class HeelLiftTuning:
    """A pair is the range over which something fades. The shortfall is that of a straight trunk and arm."""

    shortfall: tuple[float, float] = (0.0, 0.1)  # leg lengths
    hopeless: tuple[float, float] = (0.25, 0.45)
    max_angle: float = np.radians(32)
    max_pitch: float = np.radians(70)  # of the line from toe to ankle
    ease_seconds: float = 0.6


TUNING = HeelLiftTuning()


def heel_lifts(motion: Motion, goals: Sequence[Goal], frames: Ints) -> Floats:
    """(frames, limbs): from 0 to 1, how far each heel lifts. Its plant must last for all of the reach."""
    lifts, limbs = np.zeros((len(frames), len(motion.character.limbs))), motion.character.limbs
    for goal in filter(None, map(position_goal, goals)):
        if amount := _needed(motion, goal):
            ease = min(TUNING.ease_seconds * motion.fps, (frames[-1] - frames[0]) / 2)
            weights = amount * (1 - smoothstep(distance_to_spans(np.array([goal.frames]), frames) / ease))
            first, last = frames[np.flatnonzero(weights)[[0, -1]]]
            for plant in motion.footplants:
                if plant.start <= first and last <= plant.end and limbs[plant.limb].is_leg and limbs[plant.limb].toe:
                    lifts[:, plant.limb] = np.maximum(lifts[:, plant.limb], weights)
    return lifts


def with_heel_lifted(foot: HeldFoot, lifts: Floats) -> HeldFoot:
    """The target, turned about its toe by `lifts` (frames,) of the most."""
    if not lifts.any():
        return foot
    toes, to_ankle = foot.positions[:, 1:2], unit(foot.positions[:, 0] - foot.positions[:, 1])
    angles = lifts * np.clip(TUNING.max_pitch - np.arcsin(to_ankle[:, 2]), 0, TUNING.max_angle)
    turns = rotations.to_matrix(rotations.from_vector(unit(cross(to_ankle, UP)) * angles[:, None]))
    return replace(foot, positions=toes + (foot.positions - toes) @ turns.swapaxes(1, 2))


def with_toes_flat(sampled: SampledSkeleton, channels: Channels, feet: Sequence[HeldFoot]) -> Channels:
    """`channels` of the sampled skeleton, with the toes of these feet facing as they do in the source."""
    toes = [sampled.joints.index(foot.points[1].joint) for foot in feet if foot.points[1].joint != foot.limb.foot]
    if not toes:
        return channels
    displaced = copy(sampled)
    displaced.channels = channels
    poser = Poser(displaced, toes)
    poser.orient(toes, Poser(sampled, toes).axes(toes))
    return poser.channels


@lru_cache(maxsize=8)
def _straight_reach(motion: Motion, point: Point, frames: tuple[int, int]) -> tuple[Floats, Floats, Floats] | None:
    """On each frame: the hips, the length of trunk and arm from there to `point`, and which way the belly faces."""
    character, arm = motion.character, limb_of(motion.skeleton, motion.character, point.joint)
    if arm is None or arm.is_leg or len(character.legs) != 2:
        return None
    rows = np.arange(motion.row(frames[0]), motion.row(frames[1]) + 1)
    chain = [*(Point(leg.upper) for leg in character.legs), Point(arm.upper), Point(arm.middle), point]
    paths = motion.track(chain, rows) / motion.leg_length
    hips = paths[:, :2].mean(axis=1)
    reach = norm(paths[:, 2] - hips) + norm(np.diff(paths[:, 2:], axis=1)).sum(axis=1)
    return hips, reach, trunk_axes(motion, rows)[:, 1]


def _needed(motion: Motion, goal: PointGoal) -> float:
    if not (found := _straight_reach(motion, goal.points[0], goal.frames)):
        return 0.0
    hips, reach, ventral = found
    shortfall, direction = norm(goal.targets - hips) - reach, unit(goal.targets - hips)
    # Toes help upwards and forwards, and not towards the floor, the side or the back.
    ahead = dot(direction, ventral)
    helps = smoothstep(2 * np.maximum(direction[:, 2], ahead) - 1) * smoothstep(1 + 4 * direction[:, 2])
    rising, falling = (
        smoothstep((shortfall - start) / (end - start)) for start, end in (TUNING.shortfall, TUNING.hopeless)
    )
    return float((helps * rising * (1 - falling)).max())
