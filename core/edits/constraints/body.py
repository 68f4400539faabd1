"""The joint limit and balance constraints."""

from dataclasses import replace
from typing import Self

import numpy as np

from ...errors import SculptError
from ...kinematics.forward_kinematics import forward_kinematics
from ...kinematics.skeleton import Limits
from ...math import rotations
from ...math.arrays import UP, Floats, Vector, as_vector, line_segments, norm, smoothstep
from ...math.filters import gaussian_smooth
from ...model.masses import mass_points
from ...model.motion import Motion
from ...schema.kinds import Number, Triple
from ...schema.parameters import parameter
from ...solver.constraints.balance import DIRECTIONS, BalanceGoal
from ...solver.constraints.joint_limit import JointLimitGoal, limited_angles
from ...solver.constraints.term import LEVER
from .constraint import NO_LINES, AngularShortfall, Constraint, ConstraintContext, bone_parameter, range_parameter
from .tuning import TUNING

_ANGLES = Triple("as the bone's own Euler angles, in degrees", False)
_UNSUPPORTED = 1e3  # the support's extent while no foot is planted: too large ever to constrain


class JointLimit(AngularShortfall, Constraint, key="joint_limit", label="Joint Limit"):
    """Keep a joint within limits: those given, or else the rig's own, or else what the clip shows it doing."""

    takes_roles = False

    bone: str = bone_parameter("The bone that is limited")
    low: Vector | None = parameter(_ANGLES, "Least", "The least that it turns about each axis", None)
    high: Vector | None = parameter(_ANGLES, "Most", "The most that it turns about each axis", None)
    margin: float = parameter(Number(-180, 180, "degrees"), "Margin", "Widens the limits, or below 0 narrows them", 0.0)
    range: tuple[int, int] | None = range_parameter()

    def goal(self, context: ConstraintContext) -> JointLimitGoal:
        motion, frames = context.motion, context.motion.span(self.range)
        joint = motion.skeleton.bone(self.bone)
        default = motion.skeleton[joint].limits or _observed_limits(motion, joint)
        low = np.array(default.low if self.low is None else np.radians(self.low))
        high = np.array(default.high if self.high is None else np.radians(self.high))
        if self.low and self.high and (low > high).any():
            raise SculptError(f'A limit of "{self.bone}" has its "low" above its "high". Swap them.')
        low, high = (np.minimum(low, high), high) if self.low is None else (low, np.maximum(low, high))
        margin = np.maximum(np.radians(self.margin), (low - high) / 2)
        limits = Limits(as_vector(low), as_vector(high), default.order)
        source = limited_angles(motion, joint, limits, context.rows(frames))
        return JointLimitGoal(
            frames=frames,
            points=(motion.skeleton.point(joint, 1.0),),
            order=default.order,
            source=source,
            low=context.faded(np.minimum(source, low - margin), low - margin),
            high=context.faded(np.maximum(source, high + margin), high + margin),
        )

    def handle_positions(self, goal: JointLimitGoal, result: Motion) -> Floats:
        point = result.skeleton.point(goal.points[0].joint, 0.5)
        return result.track([point], result.rows(*goal.frames))[:, 0]

    def outline(self, goal: JointLimitGoal, result: Motion, frame: int) -> Floats:
        """A fan for each Euler axis, showing the angle between its limits."""
        joint, row = goal.points[0].joint, frame - goal.frames[0]
        channels = result.channels.take(np.array([result.row(frame)]))
        pose = forward_kinematics(result.skeleton, channels)
        angles = rotations.nearest_euler(channels.rotations[0, joint], goal.order, goal.source[row])
        sweep = np.linspace(np.maximum(goal.low[row], angles - np.pi), np.minimum(goal.high[row], angles + np.pi), 17)
        matrices = rotations.to_matrix(rotations.from_euler(np.where(np.eye(3)[:, None], sweep, angles), goal.order))
        # Rotation about Y, the bone's length, is drawn with its X axis at half size.
        spokes = np.stack([matrices[0, ..., 1], matrices[1, ..., 0] / 2, matrices[2, ..., 1]])
        spokes = spokes @ pose.rotation_axes([joint])[0, 0].T
        spokes *= LEVER * result.leg_length / norm(spokes[0, 0])
        return line_segments(pose.heads[0, joint] + np.pad(spokes, ((0, 0), (1, 1), (0, 0)))).reshape(-1, 2, 3)

    def dragged(self, move: Floats, angle: float, goal: JointLimitGoal, result: Motion) -> Self:
        """Dragging up widens the limits."""
        return replace(self, margin=float(np.clip(self.margin + 90 * move[2] / result.leg_length, -180, 180)))

    def subject(self) -> str:
        return f'The limit on "{self.bone}"'


class Balance(Constraint, key="balance", label="Balance"):
    """Keep the centre of mass over the planted feet. In a stride it may be as far out as it was."""

    margin: float = parameter(Number(0, 1), "Margin", "At 0 it may go to the edge of the feet, at 1 nowhere", 0.2)
    range: tuple[int, int] | None = range_parameter()

    def goal(self, context: ConstraintContext) -> BalanceGoal:
        motion, frames, character = context.motion, context.motion.span(self.range), context.motion.character
        if not motion.contacts:
            raise SculptError("The clip has no footplants to balance on. Add some, or use Foot Lock.")
        points, mass_fractions = mass_points(character)
        centres = mass_fractions @ motion.track(points) / motion.leg_length
        soles = [motion.track(list(limb.sole.values())) / motion.leg_length for limb in character.limbs]
        # The support polygon, as its extent along each of `DIRECTIONS`, then shrunk towards its centre by the margin.
        extent = np.full((len(motion), len(DIRECTIONS)), -_UNSUPPORTED)
        for plant in motion.footplants:
            rows = context.rows((plant.start, plant.end))
            sole_extent = (soles[plant.limb][rows] @ DIRECTIONS.T).max(axis=1) + TUNING.sole_margin
            extent[rows] = np.maximum(extent[rows], sole_extent)
        middle = 2 * (extent @ DIRECTIONS / len(DIRECTIONS)) @ DIRECTIONS.T
        extent = np.where(extent == -_UNSUPPORTED, _UNSUPPORTED, extent + self.margin * (middle - extent))

        # Static balance does not hold in a stride, so there the polygon grows to include the input's centre of mass.
        heels = [sole[:, 0] for sole, limb in zip(soles, character.limbs, strict=True) if limb.is_leg]
        speeds = norm(np.gradient(np.stack([centres, *heels]), axis=1)).max(axis=0) * motion.fps
        speeds = gaussian_smooth(speeds, TUNING.striding_smoothing_seconds * motion.fps)
        slack = 1 - context.influence * (1 - smoothstep(2 * speeds / TUNING.striding_speed - 1))
        extent += slack[:, None] * np.maximum(centres @ DIRECTIONS.T - extent, 0)
        return BalanceGoal(
            frames=frames, points=points, mass_weights=mass_fractions, support=extent[context.rows(frames)]
        )

    def handle_positions(self, goal: BalanceGoal, result: Motion) -> Floats:
        return goal.mass_weights @ result.track(goal.points, result.rows(*goal.frames))

    def outline(self, goal: BalanceGoal, result: Motion, frame: int) -> Floats:
        """The support polygon, and a plumb line from the centre of mass."""
        extent, character = goal.support[frame - goal.frames[0]], result.character
        if (extent >= _UNSUPPORTED).any():
            return NO_LINES
        # Each corner is where two neighbouring sides meet the ground plane.
        normals = np.stack([DIRECTIONS, np.roll(DIRECTIONS, 1, axis=0), np.broadcast_to(UP, DIRECTIONS.shape)], axis=1)
        lowest_heel = min(result.position(leg.sole["heel"], frame)[2] for leg in character.legs)
        extent, ground = extent * result.leg_length, lowest_heel - result.floor + result.ground
        offsets = np.stack([extent, np.roll(extent, 1), np.full(len(extent), ground)], axis=1)
        corners = np.linalg.solve(normals, offsets[..., None])[..., 0]
        centre = goal.mass_weights @ result.track(goal.points, np.array([result.row(frame)]))[0]
        plumb_line = [centre, (*centre[:2], corners[0, 2])]
        return np.concatenate([line_segments(corners[[*range(len(corners)), 0]]), [plumb_line]])

    def dragged(self, move: Floats, angle: float, goal: BalanceGoal, result: Motion) -> Self:
        """Dragging up widens the support."""
        return replace(self, margin=float(np.clip(self.margin - 2 * move[2] / result.leg_length, 0, 1)))

    def subject(self) -> str:
        return "Balance"


def _observed_limits(motion: Motion, joint: int) -> Limits:
    """The range of Euler angles that the clip uses, in the bone's rotation order if it has one."""
    mode = motion.skeleton[joint].rotation_mode
    order = mode if len(mode) == 3 else "XYZ"
    angles = rotations.continuous_eulers(motion.channels.rotations[:, joint], order, np.zeros(3))
    return Limits(as_vector(angles.min(axis=0)), as_vector(angles.max(axis=0)), order)
