"""The terms that keep a knee, the seat or the back on what it rests on."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.body_supports import BodySupport, find_body_supports
from ...kinematics.skeleton import Point
from ...model.motion import Motion
from ..goals import Goal, Sampling
from .position import PositionTerm
from .term import Term

_STIFFNESS = 3e3  # per second


def kept_supports(motion: Motion, goals: Sequence[Goal], frames: tuple[int, int]) -> list[BodySupport]:
    """The supports within some frames, but for those that a goal is meant to move.

    Those are all of them if it is on the trunk or a leg, since only arms and the head move while the body rests.
    """
    character, lineage = motion.character, motion.skeleton.lineage
    free = {character.head, *character.neck, *(limb.joints[0] for limb in character.limbs if not limb.is_leg)}
    if not goals or not all(goal.points and all(free & set(lineage(p.joint)) for p in goal.points) for goal in goals):
        return []
    return [
        support for support in find_body_supports(motion) if support.start <= frames[1] and frames[0] <= support.end
    ]


def support_terms(motion: Motion, supports: Sequence[BodySupport], sampling: Sampling) -> Iterator[Term]:
    for support in supports:
        weights, points = support.weights(sampling.frames, motion.fps), (Point(support.joint),)
        if len(samples := np.flatnonzero(weights)):
            targets = motion.track(points, sampling.frames[samples] - motion.first_frame) / motion.leg_length
            stiffness = (_STIFFNESS * weights**4 * sampling.seconds)[samples]
            yield PositionTerm(samples=samples, stiffness=stiffness, points=points, targets=targets)
