"""Finds the heel, ball and tip on the underside of each foot, from the skin or else from proportions."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, as_vector, cross, norm, unit
from ..model.character import Sole
from .joint_tree import in_space_of, rotations_of
from .stance import StandingPose


@dataclass(frozen=True)
class SoleTuning:
    """Proportions are an adult's, in leg lengths."""

    heel_behind_ankle: float = 0.06
    ball_ahead_of_ankle: float = 0.15  # of a foot with no toe
    ankle_height: float = 0.08  # likewise
    toe_height: float = 0.02
    tip_ahead_of_ball: float = 0.4  # of the way from the ankle to the ball
    standing_poses: float = 25.0  # percent; in those with the lowest ankle, the foot is taken to be flat
    max_tilt: float = np.radians(40)  # from the stance; actions that tilt the foot more never stand on it
    min_vertices: int = 4
    underside: float = 0.1  # of the foot's length; skin this near the lowest is the sole
    ball_range: tuple[float, float] = (0.5, 0.8)  # of the way from the heel to the tip


TUNING = SoleTuning()


def find_sole(stance: StandingPose, leg: Limb, forward: Floats) -> Sole:
    tree, skin = stance.tree, stance.tree.evidence.skin
    ankle, length = stance.heads[leg.foot], tree.path_length(leg.upper, leg.foot)
    toe = stance.locate(leg.toe) if leg.toe else ankle
    # The heel is often weighted to the shin.
    below_ankle = np.isin(skin.joints, tree.subtree(leg.middle)) & (stance.skin[:, 2] < ankle[2])
    on_foot = below_ankle | np.isin(skin.joints, tree.subtree(leg.foot))
    is_skinned = on_foot.sum() >= TUNING.min_vertices
    up = UP if is_skinned else _standing_up(stance, leg)
    to_toe = toe - ankle - up * ((toe - ankle) @ up)
    along = unit(to_toe if norm(to_toe) > 0.05 * length else forward - up * (forward @ up))
    axes = np.array([along, cross(up, along), up])
    vertices, ball = (stance.skin[on_foot] - ankle) @ axes.T, float(to_toe @ along)

    if is_skinned:
        bottom = vertices[:, 2].min()
        underside = vertices[vertices[:, 2] <= bottom + TUNING.underside * np.ptp(vertices[:, 0])]
        (heel, right, _), (tip, left, _) = underside.min(axis=0), underside.max(axis=0)
        aside, (least, most) = (left + right) / 2, heel + np.array(TUNING.ball_range) * (tip - heel)
        ball = float(np.clip(ball, least, most) if leg.toe else most)
    else:
        ball = ball if leg.toe else TUNING.ball_ahead_of_ankle * length * (leg.foot == leg.end)
        below_joints = TUNING.toe_height if leg.toe or leg.foot != leg.end else TUNING.ankle_height
        joints = np.array([toe, *stance.heads[list(leg.joints[leg.joints.index(leg.foot) :])]])
        bottom = ((joints - ankle) @ up).min() - below_joints * length
        heel, aside = -TUNING.heel_behind_ankle * length, 0.0
        tip = ball + max(TUNING.tip_ahead_of_ball * ball, TUNING.toe_height * length)

    def point(joint: int, ahead: float) -> Point:
        return Point(joint, as_vector(in_space_of(stance.bone_to_world[joint], ankle + (ahead, aside, bottom) @ axes)))

    return Sole(point(leg.foot, heel), point(leg.foot, ball), point(leg.toe.joint if leg.toe else leg.foot, tip))


def _standing_up(stance: StandingPose, leg: Limb) -> Floats:
    """(3,): the normal of the sole in the stance, as the actions show it. A rest pose may splay or point its feet."""
    heights = stance.tree.heads[:, leg.foot, 2]
    in_foot = stance.tree.axes[heights <= np.percentile(heights, TUNING.standing_poses), leg.foot, 2]
    up = rotations_of(stance.bone_to_world[leg.foot]) @ unit(np.median(in_foot, axis=0))
    return np.asarray(up if up[2] > np.cos(TUNING.max_tilt) else UP)
