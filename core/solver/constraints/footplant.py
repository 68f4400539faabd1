"""The terms that keep a foot planted, and on its path between plants.

A spline cannot follow a knee exactly. If the foot were held stiffly, that small misfit would cost more than any bend
of the spine, and the hips would never move. So the foot is held softly, and `cleanup` puts it exactly in place
afterwards. The stiff constraint is that the hip stays within the leg's reach.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm
from ..foot_targets import HeldFoot
from .ground import GroundTerm
from .position import PositionTerm
from .reach import ReachTerm
from .term import Term


@dataclass(frozen=True)
class FootplantTuning:
    soft: float = 30.0  # stiffness per second, as is the next
    stiff: float = 3e4
    min_reach: float = 0.4  # from hip to foot, over the leg's length: a knee bent by about 135 degrees
    max_reach: float = 0.994  # a knee bent by about 12 degrees
    reach_margin: float = 0.2  # a moved step swings the knee faster, so the reach shrinks by this fraction of the move
    ground_slack: float = 1e-3  # leg lengths


TUNING = FootplantTuning()


def footplant_terms(foot: HeldFoot, rows: Ints, seconds: Floats) -> Iterator[Term]:
    """`rows` are the solver's samples among the foot's rows, and `seconds` is the time that each stands for."""
    foot, hip = foot.at_rows(rows), Point(foot.limb.upper)
    if len(held := np.flatnonzero(foot.weight > 1e-3)):
        # Around a goal on this leg there is no cleanup, which would move the leg off that goal.
        stiffness = (TUNING.soft + TUNING.stiff * foot.driven) * foot.weight**2 * seconds
        yield PositionTerm(samples=held, stiffness=stiffness[held], points=foot.points, targets=foot.positions[held])
        reach = norm(foot.to_hip)
        # A leg that straightened further as it pushed off or landed would snap.
        slack = np.maximum(TUNING.max_reach * foot.length - reach, 0) * (1 - foot.near_leap)
        yield ReachTerm(
            samples=held,
            stiffness=(TUNING.stiff * foot.weight**4 * seconds)[held],
            point=hip,
            centres=foot.positions[held, 0],
            nearest=(np.minimum(reach, TUNING.min_reach * foot.length) * foot.planted)[held],
            farthest=(reach + slack - TUNING.reach_margin * foot.moved.clip(0, 0.4))[held],
        )
    if len(down := np.flatnonzero(foot.planted)):
        heights = foot.positions[:, :1, 2] + np.minimum(foot.to_hip[:, 2:], TUNING.min_reach * foot.length[:, None])
        yield GroundTerm(samples=down, stiffness=TUNING.stiff * seconds[down], points=(hip,), heights=heights[down])
    if foot.limb.is_leg and len(free := np.flatnonzero(foot.weight < 0.999)):
        heights = foot.positions[free, :2, 2] - foot.clearance[free, None] - TUNING.ground_slack
        stiffness = TUNING.stiff * (1 - foot.weight) * seconds
        yield GroundTerm(samples=free, stiffness=stiffness[free], points=foot.points[:2], heights=heights)
