"""Finds where a knee, the seat or the back bears weight. Lengths are in leg lengths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Floats, Ints, distance_to_spans, norm, runs, smoothstep, unit
from ..math.filters import gaussian_smooth
from ..model.masses import mass_points
from ..model.motion import Motion


@dataclass(frozen=True)
class BodySupportTuning:
    still_speed: float = 0.15  # per second
    noise_seconds: float = 0.04
    min_seconds: float = 0.3
    ease_seconds: float = 0.3  # over which a support lets go
    min_radius: float = 0.08  # of the flesh around a joint
    floor_gap: float = 0.05  # beneath that flesh
    max_knee_height: float = 0.2  # however thick the flesh is
    max_trunk_height: float = 0.6
    max_seated_slope: float = 0.6  # the sine of the thighs' angle to the horizontal
    min_overhang: float = 0.15  # of the centre of mass beyond the feet, at which something else must hold it up


TUNING = BodySupportTuning()


class BodySupport(NamedTuple):
    part: str  # "knee", "seat" or "back", which is the chest whichever side of it is down
    joint: int  # whose head stays where it is
    start: int
    end: int

    def weights(self, frames: Ints, fps: float) -> Floats:
        """1 on its own frames, easing to 0 on either side."""
        return 1 - smoothstep(
            distance_to_spans(np.array([[self.start, self.end]]), frames) / (TUNING.ease_seconds * fps)
        )


@lru_cache(maxsize=4)
def find_body_supports(motion: Motion) -> tuple[BodySupport, ...]:
    """Each lasts while its joint is still, and either on the floor or, for the seat, on something like a chair."""
    return tuple(sorted(_supports(motion), key=lambda support: support.start)) if motion.character.legs else ()


def support_weights(motion: Motion) -> Floats:
    """(frames, joints): from 0 to 1, how much each joint is holding a support in place."""
    weights = np.zeros((len(motion), len(motion.skeleton)))
    shins = {leg.middle: leg.foot for leg in motion.character.legs}  # a kneeling leg rests as a whole
    for support in find_body_supports(motion):
        joints = motion.skeleton.lineage(shins.get(support.joint, support.joint))
        weights[:, joints] = np.maximum(weights[:, joints], support.weights(motion.frames, motion.fps)[:, None])
    return weights


def _supports(motion: Motion) -> Iterator[BodySupport]:
    character = motion.character
    parts = {leg.middle: "knee" for leg in character.legs} | {character.root: "seat"}
    parts |= {} if character.chest is None else {character.chest: "back"}
    paths = motion.track(list(map(Point, parts))).swapaxes(0, 1) / motion.leg_length
    for (joint, part), path in zip(parts.items(), paths, strict=True):
        radius = max((capsule.radius for capsule in character.capsules if capsule.joint == joint), default=0.0)
        highest = max(radius / character.leg_length, TUNING.min_radius) + TUNING.floor_gap
        highest = min(highest, TUNING.max_knee_height if part == "knee" else TUNING.max_trunk_height)
        is_down = path[:, 2] - motion.floor / motion.leg_length < highest
        speeds = norm(np.gradient(gaussian_smooth(path, TUNING.noise_seconds * motion.fps), axis=0)) * motion.fps
        is_still = speeds < TUNING.still_speed
        if part == "seat" and len(character.legs) == 2 and is_still.any():
            is_down |= _is_seated(motion)
        for first, last in runs(is_down & is_still):
            if last + 1 - first >= TUNING.min_seconds * motion.fps:
                yield BodySupport(part, joint, motion.first_frame + first, motion.first_frame + last)


def _is_seated(motion: Motion) -> Bools:
    """(frames,): where the thighs are about level, and the body would topple if only its feet held it."""
    legs, (points, masses) = motion.character.legs, mass_points(motion.character)
    thighs = motion.track([Point(leg.middle) for leg in legs]) - motion.track([Point(leg.upper) for leg in legs])
    is_level = np.abs(unit(thighs)[..., 2]).max(axis=1) < TUNING.max_seated_slope
    soles = motion.track([point for leg in legs for point in leg.sole.values()])[..., :2]
    from_centre = soles - (masses @ motion.track(points))[:, None, :2]
    overhang = (from_centre * unit(from_centre.mean(axis=1))[:, None]).sum(axis=2).min(axis=1)
    return np.asarray(is_level & (overhang > TUNING.min_overhang * motion.leg_length))
