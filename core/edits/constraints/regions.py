"""The region and obstacle constraints, which keep the body outside or inside a solid."""

import numpy as np

from ...errors import SculptError
from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import UP, Floats, Vector, norm, unit
from ...math.signed_distance import Solid
from ...model.motion import Motion
from ...model.scenery import MovingObject
from ...schema.kinds import BoneNames, Choice, Number, ObjectName, SceneObject, Triple
from ...schema.parameters import parameter
from ...solver.constraints.region import RegionGoal
from ...solver.foot_targets import between_plants
from ...solver.footstep_goals import ObstacleGoal
from .constraint import (
    ZERO,
    Constraint,
    ConstraintContext,
    OffsetDrag,
    offset_parameter,
    range_parameter,
    turn_parameter,
)
from .tuning import TUNING

_SHAPE = {
    "box": ("Box", "A box"),
    "sphere": ("Sphere", "A sphere, as wide as the largest side"),
    "floor": ("Floor", "All that lies below the centre, or below the top of the object"),
}
_SIDE = {"outside": ("Keep Out", "The bones stay outside it"), "inside": ("Keep In", "The bones stay inside it")}


class SolidConstraint(OffsetDrag, Constraint):
    object: ObjectName | None = parameter(
        SceneObject("any"), "Object", "An object whose bounds give its place and size", None
    )
    centre: Vector = parameter(Triple(is_position=True), "Centre", "Where it is", ZERO, shown_if=("object", False))
    size: Vector = parameter(
        Triple("along its own axes, in Blender units"), "Size", "Its sides", (1.0, 1.0, 1.0), shown_if=("object", False)
    )
    offset: Vector = offset_parameter()
    turn: float = turn_parameter("How far it is turned about the vertical")
    range: tuple[int, int] | None = range_parameter()

    def solid(self, context: ConstraintContext, shape: str, frames: tuple[int, int]) -> Solid:
        """The solid on each of `frames`, in leg lengths."""
        if min(self.size) <= 0 and not self.object:
            raise SculptError(f'The "size" of a {shape} must be above 0 on every side. Enlarge it.')
        count, leg = frames[1] + 1 - frames[0], context.motion.leg_length
        centres, half_sizes = np.tile(self.centre, (count, 1)), np.array(self.size) / 2
        axes: Floats = np.tile(np.eye(3), (count, 1, 1))
        if self.object:
            scene_object: MovingObject = context.workspace.input(self.object)
            object_to_world, (low, high) = scene_object.transforms(frames), scene_object.bounds
            columns = object_to_world[:, :3, :3].swapaxes(1, 2)
            centres = object_to_world[:, :3] @ np.append(np.where([0, 0, shape == "floor"], high, (low + high) / 2), 1)
            axes, half_sizes = unit(columns).swapaxes(1, 2), norm(columns[0]) * (high - low) / 2
        yaw = rotations.to_matrix(rotations.from_vector(np.radians(self.turn) * UP))
        half_sizes = np.full(3, half_sizes.max()) if shape == "sphere" else half_sizes
        return Solid(shape, (centres + self.offset) / leg, yaw @ axes, half_sizes / leg)


class Region(SolidConstraint, key="region", label="Region"):
    """Keep the body above a floor, or out of a box or a sphere, or inside one."""

    shape: str = parameter(Choice(_SHAPE), "Shape", "Its shape", "box")
    side: str = parameter(Choice(_SIDE), "Side", "Which side of its surface the bones stay on", "outside")
    margin: float = parameter(Number(0, 1e6, "Blender units"), "Margin", "How far from its surface they stay", 0.0)
    bones: tuple[str, ...] | None = parameter(
        BoneNames(), "Only These Bones", "The bones that it holds for. If unset, the main joints of the body", None
    )

    def goal(self, context: ConstraintContext) -> RegionGoal:
        motion, frames, leg = context.motion, context.motion.span(self.range), context.motion.leg_length
        points = tuple(Point(motion.skeleton.bone(name)) for name in self.bones or ()) or _main_points(motion)
        solid, side = self.solid(context, self.shape, frames), 1.0 if self.side == "outside" else -1.0
        source = side * solid.signed_distance(motion.track(points, context.rows(frames)) / leg)[0]
        bound = context.faded(np.minimum(source, self.margin / leg), self.margin / leg)
        return RegionGoal(frames=frames, points=points, solid=solid, side=side, margins=bound, violated=source < bound)

    def handle_positions(self, goal: RegionGoal, result: Motion) -> Floats:
        return goal.solid.centres * result.leg_length

    def outline(self, goal: RegionGoal, result: Motion, frame: int) -> Floats:
        return goal.solid.wireframe(frame - goal.frames[0]) * result.leg_length

    def subject(self) -> str:
        return f"Keeping {'out of' if self.side == 'outside' else 'in'} the {self.shape}"


class Obstacle(SolidConstraint, key="obstacle", label="Obstacle"):
    """A box to step over. Feet rise above it, and a footplant that would be on it moves clear."""

    def goal(self, context: ConstraintContext) -> ObstacleGoal:
        motion, leg, (start, end) = context.motion, context.motion.leg_length, context.motion.span(self.range)
        if not motion.contacts:
            raise SculptError("The clip has no footplants, so it cannot step over anything. Use a region.")
        box = self.solid(context, "box", (start, start))
        points = tuple(point for limb in motion.character.legs for point in limb.sole.values())
        soles = motion.track(points, context.rows((start, end))) / leg
        distances = box.horizontal_distance(soles.reshape(-1, 3)).reshape(len(soles), -1).min(axis=1)
        near = start + np.flatnonzero(distances <= max(TUNING.obstacle_radius, distances.min()))
        limbs = {contact.limb for contact in motion.contacts}
        steps = np.array([between_plants(motion, limb, near[0], near[-1]) for limb in limbs])
        frames, ground = (int(steps.min()), int(steps.max())), motion.ground / leg
        return ObstacleGoal(frames=frames, points=points, box=box, ground=ground, influence=context.influence)

    def handle_positions(self, goal: ObstacleGoal, result: Motion) -> Floats:
        return np.asarray(goal.box.centres[0] * result.leg_length)

    def outline(self, goal: ObstacleGoal, result: Motion, frame: int) -> Floats:
        return goal.box.wireframe(0) * result.leg_length

    def subject(self) -> str:
        return "Stepping over the obstacle"


def _main_points(motion: Motion) -> tuple[Point, ...]:
    character, skeleton = motion.character, motion.skeleton
    if not character.limbs:
        return tuple(map(Point, range(character.root, len(skeleton))))
    points = [Point(character.root)]
    if character.head is not None:
        points += [skeleton.point(character.head, at) for at in (0, 1)]
    for limb in character.limbs:
        points += [Point(limb.upper), Point(limb.middle), *limb.sole.values()]
    return tuple(points)
