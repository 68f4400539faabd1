"""Constraints on the body itself: its joints' limits, and its balance."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...errors import SculptError
from ...kinematics.forward_kinematics import forward_kinematics
from ...kinematics.skeleton import Limits
from ...math import rotations
from ...math.arrays import Floats, Vector, as_vector, line_segments, norm, smoothstep
from ...math.filters import gaussian_smooth
from ...model.masses import mass_points
from ...model.motion import Motion
from ...schema.kinds import Number, Triple
from ...schema.parameters import parameter
from ...solver.constraints.balance import DIRECTIONS, BalanceGoal
from ...solver.constraints.joint_limit import JointLimitGoal, limited_angles
from ...solver.constraints.term import LEVER
from .constraint import NO_LINES, Constraint, ConstraintContext, InDegrees, bone_parameter, range_parameter

_ANGLES = Triple("as the bone's own Euler angles, in degrees", False)
_SOLE = 0.05  # leg lengths by which a foot reaches beyond its joints
_UNSUPPORTED = 1e3
_STRIDING, _STRIDING_SECONDS = 0.25, 0.2  # a body or foot this fast, in leg lengths a second, is not standing


class JointLimit(InDegrees, Constraint, key="joint_limit", label="Joint Limit"):
    """Keep a joint within limits: those given, or else the rig's own, or else what the clip shows it doing."""

    takes_roles: ClassVar[bool] = False

    bone: str = bone_parameter("The bone that is limited")
    low: Vector | None = parameter(_ANGLES, "Least", "The least that it turns about each axis", None)
    high: Vector | None = parameter(_ANGLES, "Most", "The most that it turns about each axis", None)
    margin: float = parameter(Number(-180, 180, "degrees"), "Margin", "Widens the limits, or below 0 narrows them", 0.0)
    range: tuple[int, int] | None = range_parameter()

    def goal(self, given: ConstraintContext) -> JointLimitGoal:
        motion, frames = given.motion, given.motion.span(self.range)
        joint = motion.skeleton.bone(self.bone)
        own = motion.skeleton[joint].limits or _seen_limits(motion, joint)
        low, high = (
            np.array(usual if asked is None else np.radians(asked))
            for asked, usual in ((self.low, own.low), (self.high, own.high))
        )
        if self.low and self.high and (low > high).any():
            raise SculptError(f'A limit of "{self.bone}" has its "low" above its "high". Swap them.')
        low, high = (np.minimum(low, high), high) if self.low is None else (low, np.maximum(low, high))
        margin = np.maximum(np.radians(self.margin), (low - high) / 2)
        source = limited_angles(motion, joint, Limits(as_vector(low), as_vector(high), own.order), given.rows(frames))
        return JointLimitGoal(
            frames=frames,
            points=(motion.skeleton.point(joint, 1.0),),
            order=own.order,
            source=source,
            low=given.faded(np.minimum(source, low - margin), low - margin),
            high=given.faded(np.maximum(source, high + margin), high + margin),
        )

    def places(self, goal: JointLimitGoal, after: Motion) -> Floats:
        point = after.skeleton.point(goal.points[0].joint, 0.5)
        return after.track([point], after.rows(*goal.frames))[:, 0]

    def outline(self, goal: JointLimitGoal, after: Motion, frame: int) -> Floats:
        """A fan for each axis: what the bone sweeps between its limits."""
        joint, row = goal.points[0].joint, frame - goal.frames[0]
        pose = forward_kinematics(after.skeleton, after.channels.take(np.array([after.row(frame)])))
        now = rotations.nearest_euler(after.channels.rotations[after.row(frame), joint], goal.order, goal.source[row])
        swept = np.linspace(np.maximum(goal.low[row], now - np.pi), np.minimum(goal.high[row], now + np.pi), 17)
        turns = rotations.to_matrix(rotations.from_euler(np.where(np.eye(3)[:, None], swept, now), goal.order))
        arms = (
            np.stack([turns[0, ..., 1], turns[1, ..., 0] / 2, turns[2, ..., 1]]) @ pose.rotation_axes([joint])[0, 0].T
        )
        arms *= LEVER * after.anatomy.leg_length / norm(arms[0, 0])
        return line_segments(pose.heads[0, joint] + np.pad(arms, ((0, 0), (1, 1), (0, 0)))).reshape(-1, 2, 3)

    def dragged(self, move: Floats, turn: float, goal: JointLimitGoal, after: Motion) -> Self:
        """Up widens it."""
        return replace(self, margin=float(np.clip(self.margin + 90 * move[2] / after.anatomy.leg_length, -180, 180)))

    def subject(self) -> str:
        return f'The limit on "{self.bone}"'


class Balance(Constraint, key="balance", label="Balance"):
    """Keep the centre of mass over the planted feet. In a stride it may be as far out as it was."""

    margin: float = parameter(Number(0, 1), "Margin", "At 0 it may go to the edge of the feet, at 1 nowhere", 0.2)
    range: tuple[int, int] | None = range_parameter()

    def goal(self, given: ConstraintContext) -> BalanceGoal:
        motion, frames, anatomy = given.motion, given.motion.span(self.range), given.motion.anatomy
        if not motion.contacts:
            raise SculptError("The clip has no footplants to balance on. Add some, or use Foot Lock.")
        points, shares = mass_points(anatomy)
        centres = shares @ motion.track(points) / anatomy.leg_length
        soles = [motion.track(list(limb.sole.values())) / anatomy.leg_length for limb in anatomy.limbs]
        reach = np.full((len(motion), len(DIRECTIONS)), -_UNSUPPORTED)
        for plant in motion.footplants:
            rows = given.rows((plant.start, plant.end))
            reach[rows] = np.maximum(reach[rows], (soles[plant.limb][rows] @ DIRECTIONS.T).max(axis=1) + _SOLE)
        middles = 2 * (reach @ DIRECTIONS / len(DIRECTIONS)) @ DIRECTIONS.T
        reach = np.where(reach == -_UNSUPPORTED, _UNSUPPORTED, reach + self.margin * (middles - reach))

        paths = np.stack([centres, *(own[:, 0] for own, limb in zip(soles, anatomy.limbs, strict=True) if limb.is_leg)])
        speeds = gaussian_smooth(
            norm(np.gradient(paths, axis=1)).max(axis=0) * motion.fps, _STRIDING_SECONDS * motion.fps
        )
        excused = 1 - given.influence * (1 - smoothstep(2 * speeds / _STRIDING - 1))
        reach += excused[:, None] * np.maximum(centres @ DIRECTIONS.T - reach, 0)
        return BalanceGoal(frames=frames, points=points, shares=shares, reach=reach[given.rows(frames)])

    def places(self, goal: BalanceGoal, after: Motion) -> Floats:
        return goal.shares @ after.track(goal.points, after.rows(*goal.frames))

    def outline(self, goal: BalanceGoal, after: Motion, frame: int) -> Floats:
        """The edge of the support, and a plumb line from the centre of mass."""
        reach = goal.reach[frame - goal.frames[0]] * after.anatomy.leg_length
        if (goal.reach[frame - goal.frames[0]] >= _UNSUPPORTED).any():
            return NO_LINES
        sides = np.stack(
            [DIRECTIONS, np.roll(DIRECTIONS, 1, axis=0), np.broadcast_to((0, 0, 1), DIRECTIONS.shape)], axis=1
        )
        ground = min(after.position(own.sole["heel"], frame)[2] for own in after.anatomy.legs) - after.anatomy.floor
        known = np.stack([reach, np.roll(reach, 1), np.full(len(reach), ground + after.anatomy.ground)], axis=1)
        corners = np.linalg.solve(sides, known[..., None])[..., 0]
        centre = goal.shares @ after.track(goal.points, np.array([after.row(frame)]))[0]
        return np.concatenate(
            [line_segments(corners[[*range(len(corners)), 0]]), [[centre, (*centre[:2], corners[0, 2])]]]
        )

    def dragged(self, move: Floats, turn: float, goal: BalanceGoal, after: Motion) -> Self:
        """Up widens it."""
        return replace(self, margin=float(np.clip(self.margin - 2 * move[2] / after.anatomy.leg_length, 0, 1)))

    def subject(self) -> str:
        return "Balance"


def _seen_limits(motion: Motion, joint: int) -> Limits:
    """The range that the clip uses, in the bone's own Euler order if it has one."""
    mode = motion.skeleton[joint].rotation_mode
    order = mode if len(mode) == 3 else "XYZ"
    angles = rotations.continuous_eulers(motion.channels.rotations[:, joint], order, np.zeros(3))
    return Limits(as_vector(angles.min(axis=0)), as_vector(angles.max(axis=0)), order)
