"""Boxes that read the body and the scene, and the box that declares an unknown."""

from typing import Any, ClassVar

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import Point
from ..math.arrays import as_vector
from ..math.autodiff import Value, dot, length
from ..schema.kinds import BoneName, Choice, Flag, Number, ObjectName, SceneObject
from ..schema.parameters import parameter
from .box import Box, GraphContext, GraphSetup, Signal, ValueType, socket

_AXES = {name: (name.upper(), f"The bone's own {name.upper()} axis") for name in "xyz"}


def _bone(tooltip: str = "The bone. If empty, the root") -> Any:
    return parameter(BoneName(), "Bone", tooltip, "")


def _joint(setup: GraphSetup, bone: str) -> int:
    return setup.motion.skeleton.bone(bone) if bone else setup.motion.character.root


def _direction(context: GraphContext, start: Point, end: Point) -> Value:
    offset = context.position(end) - context.position(start)
    return offset / length(offset)[:, None]


class Input(Box):
    category: ClassVar[str] = "Input"


class BonePoint(Input, key="point", label="Point"):
    """Where a point of a bone is, in the world."""

    bone: str = _bone()
    at: float = parameter(Number(0, 1), "Along Bone", "0 is its head, and 1 its tail", 0.0)

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3, 1)

    def points(self, setup: GraphSetup) -> list[Point]:
        return [setup.motion.skeleton.point(_joint(setup, self.bone), self.at)]

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        return Signal(context.position(*self.points(context.setup)))


class BoneAxis(Input, key="axis", label="Orientation"):
    """Which way one of a bone's own axes points, in the world. Y runs along the bone."""

    bone: str = _bone()
    axis: str = parameter(Choice(_AXES), "Axis", "Which of its axes", "y")

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3)

    def points(self, setup: GraphSetup) -> list[Point]:
        joint = _joint(setup, self.bone)
        return [Point(joint), Point(joint, as_vector(np.eye(3)["xyz".index(self.axis)]))]

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        return Signal(_direction(context, *self.points(context.setup)))


class JointAngle(Input, key="angle", label="Joint Angle"):
    """The radians by which a bone is turned from its rest pose, about one of its own axes."""

    bone: str = _bone()
    axis: str = parameter(Choice(_AXES), "About", "Which of its axes", "x")

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(1)

    def points(self, setup: GraphSetup) -> list[Point]:
        """The bone's head and an axis normal to the rotation, then its head and both such axes in the rest pose."""
        joint, normals = _joint(setup, self.bone), np.roll(np.eye(3), -1 - "xyz".index(self.axis), axis=0)[:2]
        bone = setup.motion.skeleton[joint]
        if bone.parent < 0:
            raise SculptError("An object has no joint. Use Orientation.")
        at_rest = np.vstack([np.zeros(3), normals]) @ bone.rest_to_parent[:3, :3].T + bone.rest_to_parent[:3, 3]
        on_parent = [Point(bone.parent, as_vector(position)) for position in at_rest]
        return [Point(joint), Point(joint, as_vector(normals[0])), *on_parent]

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        head, tip, rest_head, *rest_tips = self.points(context.setup)
        posed = _direction(context, head, tip)
        cosine, sine = (dot(posed, _direction(context, rest_head, rest_tip))[:, None] for rest_tip in rest_tips)
        return Signal(np.arctan2(sine, cosine))


class CentreOfMass(Input, key="centre", label="Centre of Mass"):
    """Where the body's centre of mass is, in the world."""

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3, 1)

    def points(self, setup: GraphSetup) -> list[Point]:
        return [end for segment in setup.segments for end in (segment.start, segment.end)]

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        segments, positions = context.setup.segments, map(context.position, self.points(context.setup))
        masses = np.array([segment.mass * weight for segment in segments for weight in (1 - segment.at, segment.at)])
        return Signal(sum(position * mass for position, mass in zip(positions, masses / masses.sum(), strict=True)))


class Torque(Input, key="torque", label="Muscle Torque"):
    """The torque of a bone's muscle, as a vector in the world, in body weights times Blender units."""

    bone: str = _bone()

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        _joint(setup, self.bone)  # raises if there is no such bone
        if "torque" not in setup.offers:
            raise SculptError("Only a Synthesize edit has muscles. Use the graph there, or delete this box.")
        return ValueType(3, 1)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        return context.torque(_joint(context.setup, self.bone))


class ContactForce(Input, key="force", label="Contact Force"):
    """What the ground pushes with, in body weights."""

    bone: str = _bone("The bone that is pushed. If empty, the whole body")

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        _joint(setup, self.bone)  # raises if there is no such bone
        if ("torque" if self.bone else "force") not in setup.offers:
            edits = "a Synthesize edit knows each bone's" if self.bone else "Synthesize and Make Physical know the"
            raise SculptError(f"Only {edits} force. Use the graph there, or delete this box.")
        return ValueType(3)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        return context.force(_joint(context.setup, self.bone) if self.bone else None)


class OtherObject(Input, key="object", label="Object"):
    """Where another object is, in the world."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "The object", None)

    def output_type(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        if self.object is None:
            raise SculptError("It has no object. Choose one.")
        return ValueType(3, 1)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        assert self.object is not None
        return Signal(context.object_positions(self.object))


class Unknown(Input, key="unknown", label="Unknown"):
    """A value for the solver to find."""

    couples: ClassVar[bool] = True

    guess: Any = socket("Guess", "Where the solver starts. A vector makes it a vector")
    varies: bool = parameter(Flag(), "Varies with Time", "It has a value on every frame, and not one for all", False)

    def evaluate(self, context: GraphContext, *inputs: Signal) -> Signal:
        """The initial guess. `CompiledGraph` adds the solver's offset from it."""
        return inputs[0]
