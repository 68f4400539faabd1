"""The constraint that puts a palm on a prop and keeps it there."""

from dataclasses import replace

import numpy as np

from ...errors import SculptError, join_names
from ...kinematics.forward_kinematics import forward_kinematics
from ...kinematics.limb import Limb
from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import (
    UP,
    Floats,
    Vector,
    as_vector,
    cross,
    distance_to_spans,
    line_segments,
    norm,
    smoothstep,
    unit,
)
from ...math.signed_distance import Solid
from ...model.motion import Motion
from ...model.palm import Palm, find_palm
from ...schema.kinds import Flag, Number, ObjectName, SceneObject
from ...schema.parameters import parameter
from ...solver.constraints.grip import GripGoal
from ...solver.constraints.position import PointGoal
from ...solver.footstep_goals import with_adjacent_cycles
from ...solver.goals import SolveScope
from .constraint import (
    Constraint,
    ConstraintContext,
    OffsetDrag,
    bone_parameter,
    offset_parameter,
    range_parameter,
    turn_parameter,
)
from .finger_curl import curl_fingers
from .grip_choice import ArmReach, choose_grip
from .object_solid import mesh_solid
from .tuning import TUNING


class Grab(OffsetDrag, Constraint, key="grab", label="Grab"):
    """Put a palm on the surface of a prop, facing it, and hold on. The prop is not changed."""

    bone: str = bone_parameter("The hand, or any bone of its arm")
    object: ObjectName | None = parameter(SceneObject("any"), "Prop", "The mesh object that is held", None)
    range: tuple[int, int] | None = range_parameter("The frames on which it is held. If unset, all")
    offset: Vector = offset_parameter("Moves the grip over the prop's surface")
    turn: float = turn_parameter("How far the hand is turned on the surface")
    approach: float = parameter(
        Number(0, 2, "seconds"),
        "Approach",
        "Seconds in which the hand closes in before the range, and lets go after it",
        0.25,
    )
    fingers: bool = parameter(Flag(), "Close Fingers", "Bend the fingers until they touch the prop", True)

    def goal(self, context: ConstraintContext) -> GripGoal:
        motion, held, leg = context.motion, context.motion.span(self.range), context.motion.leg_length
        arm, prop = self._arm(motion), self._prop(context, held)
        assert prop.mesh
        palm = find_palm(motion.skeleton, motion.character, arm)
        tips = palm.centre + palm.length * palm.axes
        points = tuple(Point(palm.joint, as_vector(local)) for local in (palm.centre, *tips))
        source = motion.track(points, context.rows(held)) / leg
        source_axes, middle = unit(source[:, 1:] - source[:, :1]), len(source) // 2

        reach = _arm_reach(motion, arm, palm, source[middle], prop.at_rows(np.array([middle])), held[0] + middle)
        offset = np.divide(self.offset, leg) @ prop.axes[middle]
        point, axes = choose_grip(prop.mesh, reach, offset, float(np.radians(self.turn)))
        positions = context.faded(source[:, 0], prop.centres + prop.axes @ point)
        targets: Floats = axes @ prop.axes.swapaxes(1, 2)
        if context.influence < 1:
            turns = context.influence * rotations.between_axes(source_axes.swapaxes(1, 2), targets.swapaxes(1, 2))
            targets = source_axes @ rotations.to_matrix(rotations.from_vector(turns)).swapaxes(1, 2)

        fingers = curl_fingers(motion.skeleton, palm, prop.mesh, point, axes, reach.palm_length) if self.fingers else {}
        margin = round(self.approach * motion.fps)
        frames = motion.span((held[0] - margin, held[1] + margin))
        nearest = np.clip(np.arange(frames[0], frames[1] + 1), *held) - held[0]
        away = smoothstep(
            distance_to_spans(with_adjacent_cycles(motion, np.array([held])), motion.frames) / (margin + 1)
        )
        plane_axes = (targets[nearest][:, [0, 2, 1]] * [[1], [1], [-1]]).swapaxes(1, 2)
        planes = Solid("floor", positions[nearest], plane_axes, np.ones(3))
        heights = planes.signed_distance(motion.track(points[:2], context.rows(frames)) / leg)[0].min(axis=1)
        clearances = TUNING.approach_height * away[context.rows(frames)]
        return GripGoal(
            frames=frames,
            points=points,
            targets=targets,
            hold=PointGoal(frames=held, points=points[:1], source=source[:, 0], targets=positions),
            planes=planes,
            clearances=context.faded(np.minimum(heights, clearances), clearances),
            finger_joints=tuple(fingers),
            finger_rotations=np.reshape(list(fingers.values()), (-1, 4)),
            finger_weights=context.influence * (1 - away),
        )

    def finished(self, goal: GripGoal, result: Motion, scope: SolveScope) -> Motion:
        """The result with the fingers closed."""
        free = [
            index for index, joint in enumerate(goal.finger_joints) if scope.joints is None or joint in scope.joints
        ]
        if not free:
            return result
        rows, quaternions = np.flatnonzero(goal.finger_weights), result.channels.rotations.copy()
        cells = np.ix_(rows, np.array(goal.finger_joints)[free])
        turns = rotations.to_vector(
            rotations.multiply(goal.finger_rotations[free], rotations.invert(quaternions[cells]))
        )
        quaternions[cells] = rotations.rotate_by(quaternions[cells], goal.finger_weights[rows, None, None] * turns)
        return replace(result, channels=replace(result.channels, rotations=quaternions))

    def shown_frames(self, goal: GripGoal) -> tuple[int, int]:
        return goal.hold.frames

    def handle_positions(self, goal: GripGoal, result: Motion) -> Floats:
        return goal.hold.targets * result.leg_length

    def outline(self, goal: GripGoal, result: Motion, frame: int) -> Floats:
        """The palm's place on the surface, pointed towards the fingers, and a line from there to the palm."""
        row = int(np.clip(frame, *goal.hold.frames)) - goal.hold.frames[0]
        palm, tip = result.track(goal.points[:2], np.array([result.row(frame)]))[0]
        place = goal.hold.targets[row] * result.leg_length
        corners = np.array([(-1, 0, -1), (1, 0, -1), (2, 0, 0), (1, 0, 1), (-1, 0, 1), (-1, 0, -1)]) @ goal.targets[row]
        return np.concatenate([line_segments(place + 0.5 * norm(tip - palm) * corners), [[place, palm]]])

    def subject(self) -> str:
        return f'The grip of "{self.bone}"'

    def remedy(self, goal: GripGoal, frame: int) -> str:
        return "Bring the prop closer, shorten the range, move or turn the grip, or let more of the body move."

    def _arm(self, motion: Motion) -> Limb:
        lineage = motion.skeleton.lineage(motion.skeleton.bone(self.bone))
        arms = [limb for limb in motion.character.limbs if not limb.is_leg]
        for arm in arms:
            if arm.joints[0] in lineage or arm.foot in lineage:
                return arm
        hands = join_names(motion.skeleton[arm.foot].name for arm in arms)
        remedy = (
            f"Choose from: {hands}." if arms else "This character has none: set one under Character, or use Follow."
        )
        raise SculptError(f'"{self.bone}" is not part of an arm, so it cannot grab. {remedy}')

    def _prop(self, context: ConstraintContext, frames: tuple[int, int]) -> Solid:
        if self.object is None:
            raise SculptError(f'"{self.bone}" has nothing to grab. Choose a prop.')
        if prop := mesh_solid(context.workspace.input(self.object), frames, context.motion.leg_length):
            return prop
        raise SculptError(f'"{self.object.name}" has no faces to grab. Choose a mesh, or use Follow.')


def _arm_reach(motion: Motion, arm: Limb, palm: Palm, palm_points: Floats, prop: Solid, frame: int) -> ArmReach:
    """The arm on one frame, in the space of `prop`. `palm_points` (4, 3) are the goal's points then, in leg lengths."""
    pose = forward_kinematics(motion.skeleton, motion.channels.take(np.array([motion.row(frame)])))
    heads, (along, normal, thumb) = pose.heads[0] / motion.leg_length, palm_points[1:] - palm_points[0]
    shoulder, elbow, wrist = heads[[arm.upper, arm.middle, palm.joint]]
    others = [limb.upper for limb in motion.character.limbs if limb.pair == arm.pair and limb != arm]
    centre, axes, scale = prop.centres[0], prop.axes[0], float(norm(along)) / palm.length
    return ArmReach(
        shoulder=as_vector((shoulder - centre) @ axes),
        hand=as_vector((palm_points[0] - centre) @ axes),
        up=as_vector(UP @ axes),
        outward=as_vector(unit(shoulder - heads[others[0] if others else motion.character.root]) @ axes),
        handedness=float(np.sign(cross(normal @ axes, along @ axes) @ (thumb @ axes))),
        upper_length=float(norm(elbow - shoulder)),
        forearm_length=float(norm(wrist - elbow)),
        palm_length=scale * palm.length,
        palm_centre=(scale * float(palm.centre @ palm.axes[0]), scale * palm.depth),
    )
