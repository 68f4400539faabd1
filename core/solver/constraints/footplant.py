"""The terms that keep a foot planted, and on its path between plants.

A spline cannot follow a knee exactly. If the foot were held stiffly, that small misfit would cost
more than any bend of the spine, and the hips would never move. So the foot itself is held gently
and put exactly in place afterwards (`cleanup`). What is held stiffly is that the leg can reach.
"""

from collections.abc import Iterator

import numpy as np

from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm
from ..foot_targets import FootTarget
from .ground import GroundTerm
from .position import PositionTerm
from .reach import ReachTerm
from .term import Term

# Stiffnesses, for each second.
_FOLLOW, _FIRM = 30.0, 3e4
# From hip to foot, as shares of the leg's length: a knee at about 135 degrees, and at 12.
_FULL_CROUCH, _FULL_STRETCH = 0.4, 0.994
# A moved step swings the knee faster, so the leg is kept shorter by this share of the move.
_GIVE = 0.2
_GROUND_SLACK = 1e-3  # leg lengths


def footplant_terms(hold: FootTarget, sampled: Ints, seconds: Floats) -> Iterator[Term]:
    """`sampled` picks the solver's samples from the hold's rows, and `seconds` is the time of each."""
    grip, targets = hold.grip[sampled], hold.targets[sampled]
    hip = Point(hold.limb.upper)
    # Around a goal on this leg there is no cleanup, which would move the leg off that goal.
    follow = (_FOLLOW + _FIRM * hold.pulled[sampled]) * grip**2 * seconds
    length, reach = hold.length[sampled], norm(hold.to_hip[sampled])
    # A leg that straightened further as it pushed off or landed would snap.
    spare = np.maximum(_FULL_STRETCH * length - reach, 0) * (1 - hold.near_leap[sampled])
    if len(held := np.flatnonzero(grip > 1e-3)):
        firm = _FIRM * grip[held] ** 4 * seconds[held]
        yield PositionTerm(samples=held, stiffness=follow[held], points=hold.points, targets=targets[held])
        yield ReachTerm(
            samples=held,
            stiffness=firm,
            point=hip,
            centres=targets[held, 0],
            nearest=np.minimum(reach, _FULL_CROUCH * length)[held] * hold.planted[sampled][held],
            farthest=(reach + spare - _GIVE * hold.moved[sampled].clip(0, 0.4))[held],
        )
    if len(down := np.flatnonzero(hold.planted[sampled])):
        above = np.minimum(hold.to_hip[sampled][down, 2:], _FULL_CROUCH * length[down, None])
        yield GroundTerm(
            samples=down, stiffness=_FIRM * seconds[down], points=(hip,), heights=targets[down, :1, 2] + above
        )
    if hold.limb.is_leg and len(free := np.flatnonzero(grip < 0.999)):
        heights = targets[free, :2, 2] - hold.clearance[sampled][free, None] - _GROUND_SLACK
        yield GroundTerm(
            samples=free, stiffness=(_FIRM * (1 - grip) * seconds)[free], points=hold.points[:2], heights=heights
        )
