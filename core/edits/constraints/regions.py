"""The region and obstacle constraints, which keep the body outside or inside a solid."""

from dataclasses import replace

import numpy as np

from ...errors import SculptError
from ...kinematics.skeleton import Point
from ...math import rotations
from ...math.arrays import UP, Bools, Floats, Vector, norm
from ...math.height_layers import HeightLayers
from ...math.signed_distance import Solid
from ...model.motion import Motion
from ...model.scenery import MovingObject
from ...model.skin_spheres import skin_spheres, world_radii
from ...schema.kinds import BoneNames, Choice, Flag, Number, ObjectName, SceneObject, Triple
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
from .object_solid import bounding_solid, mesh_solid
from .tuning import TUNING

_SHAPE = {
    "box": ("Box", "A box, or the object's own shape if it is a mesh"),
    "sphere": ("Sphere", "A sphere, as wide as the largest side"),
    "floor": ("Floor", "All that lies below the centre, or below the top of the object"),
}
_SIDE = {"outside": ("Keep Out", "The skin stays outside it"), "inside": ("Keep In", "The skin stays inside it")}


class SolidConstraint(OffsetDrag, Constraint):
    object: ObjectName | None = parameter(
        SceneObject("any"), "Object", "An object that gives its place, size and shape", None
    )
    use_mesh: bool = parameter(
        Flag(), "Use Its Mesh", "Use the object's faces in place of its bounding box", True, shown_if=("object", True)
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
        if self.object:
            item: MovingObject = context.workspace.input(self.object)
            mesh = mesh_solid(item, frames, leg) if self.use_mesh and shape == "box" else None
            solid = mesh or bounding_solid(item, shape, frames, leg)
        else:
            axes = np.tile(np.eye(3), (count, 1, 1))
            solid = Solid(shape, np.tile(self.centre, (count, 1)) / leg, axes, np.array(self.size) / 2 / leg)
        return replace(
            solid,
            centres=solid.centres + np.divide(self.offset, leg),
            axes=rotations.to_matrix(rotations.from_vector(np.radians(self.turn) * UP)) @ solid.axes,
            half_extents=np.full(3, solid.half_extents.max()) if shape == "sphere" else solid.half_extents,
        )


class Region(SolidConstraint, key="region", label="Region"):
    """Keep the skin above a floor, or out of a box, a sphere or a mesh, or inside one."""

    shape: str = parameter(Choice(_SHAPE), "Shape", "Its shape", "box")
    side: str = parameter(Choice(_SIDE), "Side", "Which side of its surface the skin stays on", "outside")
    margin: float = parameter(Number(0, 1e6, "Blender units"), "Margin", "How far from its surface the skin stays", 0.0)
    bones: tuple[str, ...] | None = parameter(
        BoneNames(), "Only These Bones", "The bones whose skin it holds. If unset, the whole body", None
    )

    def goal(self, context: ConstraintContext) -> RegionGoal:
        motion, frames, leg = context.motion, context.motion.span(self.range), context.motion.leg_length
        solid, side = self.solid(context, self.shape, frames), 1.0 if self.side == "outside" else -1.0
        if side < 0 and self.object and solid.mesh and not solid.mesh.has_inside:
            remedy = 'Close its holes, or turn off "use_mesh" to stay within its bounding box.'
            raise SculptError(f'"{self.object.name}" is an open mesh, with no inside to stay in. {remedy}')
        joints = [motion.skeleton.bone(name) for name in self.bones] if self.bones else None
        is_convex = not solid.mesh and (side < 0 or self.shape == "floor")  # the space that the skin stays in
        spheres, rows = skin_spheres(motion, joints, ends_only=is_convex), context.rows(frames)
        points = tuple(sphere.centre for sphere in spheres)
        positions, radii = motion.track(points, rows) / leg, world_radii(motion, spheres, frames[0]) / leg
        # A sole sinks into the ground a little as it rolls. Lifting it would fight its footplant.
        sunk = np.clip(motion.ground / leg + radii - positions[..., 2], 0, TUNING.max_sole_sink) * _on_feet(
            motion, points
        )
        margins = self.margin / leg + radii - sunk
        source = side * solid.signed_distance(positions, margins.max() if side > 0 else np.inf)[0]
        bound = context.faded(np.minimum(source, margins), margins)
        return RegionGoal(
            frames=frames, points=points, solid=solid, side=side, margins=bound, violated=source < bound - 1e-9
        )

    def handle_positions(self, goal: RegionGoal, result: Motion) -> Floats:
        return goal.solid.centres * result.leg_length

    def outline(self, goal: RegionGoal, result: Motion, frame: int) -> Floats:
        return goal.solid.wireframe(frame - goal.frames[0]) * result.leg_length

    def subject(self) -> str:
        name = f'"{self.object.name}"' if self.object and self.shape == "box" else f"the {self.shape}"
        return f"Keeping {'out of' if self.side == 'outside' else 'in'} {name}"


class Obstacle(SolidConstraint, key="obstacle", label="Obstacle"):
    """A box or a mesh to step over. Feet rise above it, and a footplant that would be on it moves clear."""

    def goal(self, context: ConstraintContext) -> ObstacleGoal:
        motion, leg, (start, end) = context.motion, context.motion.leg_length, context.motion.span(self.range)
        if not motion.contacts:
            raise SculptError("The clip has no footplants, so it cannot step over anything. Use a region.")
        solid, ground = self.solid(context, "box", (start, start)), motion.ground / leg
        layers = HeightLayers(solid, ceiling=ground + TUNING.obstacle_ceiling)
        joints = tuple(point for limb in motion.character.legs for point in limb.sole.values())
        distances = layers.distances(motion.track(joints, context.rows((start, end))) / leg).min(axis=(1, 2))
        near = start + np.flatnonzero(distances <= max(TUNING.obstacle_radius, distances.min()))
        limbs = {contact.limb for contact in motion.contacts}
        steps = np.array([between_plants(motion, limb, near[0], near[-1]) for limb in limbs])
        skin = tuple(point for sole in motion.character.soles for point in sole) or joints
        on_skin, at_joints = np.split(
            motion.track(skin + joints, context.rows((start, end))) / leg, [len(skin)], axis=1
        )
        overhangs = norm((on_skin[:, :, None] - at_joints[:, None])[..., :2]).min(axis=2)
        return ObstacleGoal(
            frames=(int(steps.min()), int(steps.max())),
            points=skin,
            solid=solid,
            layers=layers,
            ground=ground,
            foot_radius=float(np.median(overhangs, axis=0).max()),
            influence=context.influence,
        )

    def handle_positions(self, goal: ObstacleGoal, result: Motion) -> Floats:
        return np.asarray(goal.solid.centres[0] * result.leg_length)

    def outline(self, goal: ObstacleGoal, result: Motion, frame: int) -> Floats:
        return goal.solid.wireframe(0) * result.leg_length

    def subject(self) -> str:
        return "Stepping over the obstacle"


def _on_feet(motion: Motion, points: tuple[Point, ...]) -> Bools:
    """(points,): whether each point is on a foot or a toe."""
    feet = {leg.foot for leg in motion.character.legs}
    return np.array([not feet.isdisjoint(motion.skeleton.lineage(point.joint)) for point in points])
