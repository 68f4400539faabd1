"""Secondary motion: each joint of a loose chain is a mass on a damped spring, whose rest position is the clip's.

These are the spring muscles of Witkin and Kass's section 5.2, linearised about the clip. A point's offset `e` from its
animated position `p` then obeys  e'' + 2 zeta omega e' + omega^2 e = -p'',  which is solved in closed form.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point, Skeleton
from ..math import rotations
from ..math.arrays import TINY, UP, Floats, as_vector, cross, dot, norm, rotate_z, unit
from ..model.body_volume import BodyVolume
from ..model.cycle import cycle_transform, unroll_cycle
from ..model.motion import Motion


@dataclass(frozen=True)
class FollowThroughTuning:
    loosest_stiffness: float = 0.7  # a spring's frequency at a looseness of 1, over that of the chain as a pendulum
    mode_exponent: float = 1.5  # a point's deflection grows with this power of its distance along the chain
    max_turn: float = 0.9  # radians, approached smoothly
    settled: float = 1e-5  # on a loop, cycles are run until the start has died away to this
    max_cycles: int = 400


TUNING = FollowThroughTuning()


@dataclass(frozen=True)
class Spring:
    looseness: float  # above 0, and at most 1
    damping: float  # the damping ratio, under 1
    gravity: float  # in world units a second squared
    droop: float  # the share of its weight that a chain is not yet posed with

    def frequencies(self, distances: Floats, hanging: Floats) -> Floats:
        """Radians a second, for points at these `distances` along a chain, whose last is its length.

        `hanging` is the cosine between each point's direction and down. Gravity is a spring too, for what hangs.
        """
        length = distances[-1]
        stiffness = (TUNING.loosest_stiffness / self.looseness) ** 2 + np.maximum(hanging, 0)
        return np.asarray(np.sqrt(stiffness * self.gravity / length * (length / distances) ** TUNING.mode_exponent))


def follow_through(motion: Motion, joints: Collection[int], spring: Spring) -> Channels:
    """The channels with these joints lagging, overshooting and settling. Only their rotations change."""
    for chain in _chains(motion.skeleton, joints):
        tips = _tips(motion.skeleton, chain)
        base, *paths = motion.track([Point(chain[0]), *tips]).swapaxes(0, 1)
        distances = np.cumsum(norm(np.diff([base, *paths], axis=0)).mean(axis=1))
        if distances[0] < TINY * motion.leg_length:
            continue
        frequencies = spring.frequencies(distances, -unit(np.array(paths) - base)[..., 2].mean(axis=1))
        offsets = _offsets(motion, tips, frequencies, spring)
        # Each bone turns as its tip does about the base. Aiming at the offsets themselves would kink the chain.
        turns = cross(unit(np.array(paths) - base), offsets) / distances[:, None, None]
        turns = unit(turns) * TUNING.max_turn * np.tanh(norm(turns) / TUNING.max_turn)[..., None]
        turned = rotations.to_matrix(rotations.from_vector(turns)) @ np.diff([base, *paths], axis=0)[..., None]
        targets: Floats = base + np.cumsum(turned[..., 0], axis=0)
        targets, poser = _kept_clear(motion, chain[0], np.array(paths), targets), Poser(motion, chain)
        for joint, tip, target in zip(chain, tips, targets, strict=True):
            head, now = poser.locate([Point(joint), tip]).swapaxes(0, 1)
            poser.rotate([joint], rotations.to_vector(rotations.rotation_between(now - head, target - head))[:, None])
        motion = replace(motion, channels=poser.channels)
    return motion.channels


def spring_response(impulses: Floats, frequency: float, damping: float, fps: float) -> Floats:
    """(frames, 3): a damped spring's offset, from rest, under one change of velocity (frames, 3) on each frame.

    The recursion samples the continuous impulse response, so it is exact for linear keys, and stable at any rate.
    """
    from scipy.signal import lfilter

    ringing, decay = frequency * np.sqrt(1 - damping**2), np.exp(-damping * frequency / fps)
    numerator = [0, decay * np.sin(ringing / fps) / ringing]
    return np.asarray(lfilter(numerator, [1, -2 * decay * np.cos(ringing / fps), decay**2], impulses, axis=0))


def _offsets(motion: Motion, tips: Sequence[Point], frequencies: Floats, spring: Spring) -> Floats:
    """(tips, frames, 3). A clip starts with its springs at rest, and a loop in their steady state."""
    if period := motion.period:
        paths = unroll_cycle(motion).track(tips)[period - 1 : 2 * period + 1]
        seconds = -np.log(TUNING.settled) / (spring.damping * frequencies.min())
        laps = np.arange(-min(int(np.ceil(seconds * motion.fps / period)), TUNING.max_cycles), 2).repeat(period)
        cycle, yaw = -np.diff(paths, 2, axis=0) * motion.fps, cycle_transform(motion)[0].angles[0]
        impulses = [rotate_z(np.tile(one, (len(laps) // period, 1)), yaw * laps) for one in cycle.swapaxes(0, 1)]
        rows = len(laps) - 2 * period + np.arange(len(motion))
    else:
        changes = np.pad(-np.diff(motion.track(tips), 2, axis=0) * motion.fps, ((1, 1), (0, 0), (0, 0)))
        impulses, rows = list(changes.swapaxes(0, 1)), np.arange(len(motion))
    return np.array(
        [
            spring_response(one, frequency, spring.damping, motion.fps)[rows]
            - spring.droop * spring.gravity / frequency**2 * UP
            for one, frequency in zip(impulses, frequencies, strict=True)
        ]
    )


def _kept_clear(motion: Motion, base: int, paths: Floats, targets: Floats) -> Floats:
    """The targets (tips, frames, 3), no deeper in the body's capsules or the floor than the clip's `paths` are."""
    if not (volume := BodyVolume(motion)).capsules:
        return targets
    targets = targets.copy()
    segments = volume.segments(motion) * motion.leg_length
    for index, capsule in enumerate(volume.capsules):
        if base not in motion.skeleton.lineage(capsule.joint):
            old, new = (_from_segment(segments[:, index], points) for points in (paths, targets))
            depths = np.minimum(norm(old), volume.radii[index] * motion.leg_length) - norm(new)
            targets += unit(new) * np.maximum(depths, 0)[..., None]
    if motion.character.legs:
        targets[..., 2] = np.maximum(targets[..., 2], np.minimum(paths[..., 2], motion.floor))
    return targets


def _from_segment(ends: Floats, points: Floats) -> Floats:
    """The vectors to `points` (tips, frames, 3) from the nearest point of a segment (frames, 2, 3)."""
    along, offsets = ends[:, 1] - ends[:, 0], points - ends[:, 0]
    return np.asarray(offsets - np.clip(dot(offsets, along) / (dot(along, along) + TINY), 0, 1)[..., None] * along)


def _chains(skeleton: Skeleton, joints: Collection[int]) -> list[list[int]]:
    """Runs from parent to child, parents first. Where the joints branch, each branch starts a chain of its own."""
    chains: list[list[int]] = []
    for joint in sorted(joints):
        parent = skeleton[joint].parent
        is_only_child = sum(child in joints for child in skeleton.children[parent]) == 1
        chain = next((chain for chain in chains if chain[-1] == parent and is_only_child), None)
        chain.append(joint) if chain else chains.append([joint])
    return chains


def _tips(skeleton: Skeleton, chain: Sequence[int]) -> list[Point]:
    """The far end of each bone. Importers invent bones' tails, so it is the next joint's head where there is one."""
    children = skeleton.children[chain[-1]]
    ends = [skeleton[child].rest_to_parent[:3, 3] for child in chain[1:]]
    if children:
        ends.append(np.mean([skeleton[child].rest_to_parent[:3, 3] for child in children], axis=0))
    elif len(chain) > 1:  # in line with the bone before
        ends.append(np.linalg.solve(skeleton[chain[-1]].rest_to_parent[:3, :3], ends[-1]))
    else:
        ends.append(np.array(skeleton.point(chain[-1], 1.0).local))
    return [Point(joint, as_vector(end)) for joint, end in zip(chain, ends, strict=True)]
