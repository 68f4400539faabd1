"""Keeps a moved footplant within a stride of its neighbours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, as_vector, norm
from ..model.contacts import Footplant
from ..model.motion import Motion
from .footstep_goals import PlantGoal
from .goals import Goal

# A step may be this long, in leg lengths, or this much longer than in the source. Beyond that
# the legs could only do the splits. A step up or down counts for more than one along.
_LONGEST_STEP, _MOST_GROWTH = 1.25, 1.35
_EFFORT = np.array([1.0, 1.0, 1.6])
_SHARES = np.linspace(1, 0, 501)


def limit_step_lengths(motion: Motion, goals: Sequence[Goal], *, floating: bool) -> list[Goal]:
    """The goals, with each footplant's move cut short where it is too far for a step.

    Where all plants are `floating` the others make up the distance, and a move may be longer.
    """
    goals, give = list(goals), 0.5 if floating else 1.0
    moves = [(index, goal) for index, goal in enumerate(goals) if isinstance(goal, PlantGoal) and any(goal.offset)]
    # Twice, since cutting one move short can strand a neighbour that was moved along with it.
    for index, move in moves * 2:
        step = np.array(move.offset)
        possible = np.ones(len(_SHARES), bool)
        for neighbour in _neighbours(motion, move.plant):
            apart = _place(motion, move.plant) - _place(motion, neighbour)
            longest = max(_LONGEST_STEP, _MOST_GROWTH * float(norm(apart * _EFFORT)))
            for other in goals:
                if isinstance(other, PlantGoal) and other.plant == neighbour:
                    apart -= np.array(other.offset)
            possible &= norm((apart + _SHARES[:, None] * step) * _EFFORT * (give, give, 1)) <= longest
        share = _SHARES[np.argmax(possible)] if possible.any() else 0.0
        goals[index] = replace(move, offset=as_vector(share * step), denied=as_vector((1 - share) * step))
    return goals


def _neighbours(motion: Motion, plant: Footplant) -> list[Footplant]:
    """The other feet's plants that come just before, during and just after this one."""
    others = [other for other in motion.footplants if other.limb != plant.limb]
    before = [other for other in others if other.start < plant.start][-1:]
    after = [other for other in others if other.end > plant.end][:1]
    return [*before, *after, *(other for other in others if other.start <= plant.end and other.end >= plant.start)]


@lru_cache(maxsize=16)
def _place(motion: Motion, plant: Footplant) -> Floats:
    return motion.position(Point(motion.anatomy.limbs[plant.limb].foot), plant.middle) / motion.anatomy.leg_length
