"""Boxes that read the body and the scene, and those that hold unknowns."""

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
    return setup.motion.skeleton.bone(bone) if bone else setup.motion.anatomy.root


def _direction(stage: GraphContext, start: Point, end: Point) -> Value:
    along = stage.place(end) - stage.place(start)
    return along / length(along)[:, None]


class Input(Box):
    category: ClassVar[str] = "Input"


class BonePoint(Input, key="point", label="Point"):
    """Where a point of a bone is, in the world."""

    bone: str = _bone()
    at: float = parameter(Number(0, 1), "Along Bone", "0 is its head, and 1 its tail", 0.0)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3, 1)

    def points(self, setup: GraphSetup) -> list[Point]:
        return [setup.motion.skeleton.point(_joint(setup, self.bone), self.at)]

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return Signal(stage.place(*self.points(stage.setup)))


class BoneAxis(Input, key="axis", label="Orientation"):
    """Which way one of a bone's own axes points, in the world. Y runs along the bone."""

    bone: str = _bone()
    axis: str = parameter(Choice(_AXES), "Axis", "Which of its axes", "y")

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3)

    def points(self, setup: GraphSetup) -> list[Point]:
        joint = _joint(setup, self.bone)
        return [Point(joint), Point(joint, as_vector(np.eye(3)["xyz".index(self.axis)]))]

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return Signal(_direction(stage, *self.points(stage.setup)))


class JointAngle(Input, key="angle", label="Joint Angle"):
    """The radians by which a bone is turned from its rest pose, about one of its own axes."""

    bone: str = _bone()
    axis: str = parameter(Choice(_AXES), "About", "Which of its axes", "x")

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(1)

    def points(self, setup: GraphSetup) -> list[Point]:
        """The bone's head and an axis across the turn, and then its head and two such axes as they are at rest."""
        joint, across = _joint(setup, self.bone), np.roll(np.eye(3), -1 - "xyz".index(self.axis), axis=0)[:2]
        bone = setup.motion.skeleton[joint]
        if bone.parent < 0:
            raise SculptError("An object has no joint. Use Orientation.")
        at_rest = (
            np.concatenate([np.zeros((1, 3)), across]) @ bone.rest_to_parent[:3, :3].T + bone.rest_to_parent[:3, 3]
        )
        return [
            Point(joint),
            Point(joint, as_vector(across[0])),
            *(Point(bone.parent, as_vector(own)) for own in at_rest),
        ]

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        head, tip, start, first, second = self.points(stage.setup)
        now = _direction(stage, head, tip)
        return Signal(np.arctan2(*(dot(now, _direction(stage, start, own))[:, None] for own in (second, first))))


class CentreOfMass(Input, key="centre", label="Centre of Mass"):
    """Where the body's centre of mass is, in the world."""

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return ValueType(3, 1)

    def points(self, setup: GraphSetup) -> list[Point]:
        return [end for own in setup.segments for end in (own.start, own.end)]

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        shares = np.array([own.mass * share for own in stage.setup.segments for share in (1 - own.at, own.at)])
        places = map(stage.place, self.points(stage.setup))
        return Signal(sum(place * share for place, share in zip(places, shares / shares.sum(), strict=True)))


class Torque(Input, key="torque", label="Muscle Torque"):
    """The torque of a bone's muscle, as a vector in the world, in body weights times Blender units."""

    bone: str = _bone()

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        _joint(setup, self.bone)
        if "torque" not in setup.offers:
            raise SculptError("Only a Synthesize edit has muscles. Use the graph there, or delete this box.")
        return ValueType(3, 1)

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return stage.torque(_joint(stage.setup, self.bone))


class ContactForce(Input, key="force", label="Contact Force"):
    """What the ground pushes with, in body weights."""

    bone: str = _bone("The bone that is pushed. If empty, the whole body")

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        _joint(setup, self.bone)
        if ("torque" if self.bone else "force") not in setup.offers:
            edits = "a Synthesize edit knows each bone's" if self.bone else "Synthesize and Make Physical know the"
            raise SculptError(f"Only {edits} force. Use the graph there, or delete this box.")
        return ValueType(3)

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        return stage.force(_joint(stage.setup, self.bone) if self.bone else None)


class OtherObject(Input, key="object", label="Object"):
    """Where another object is, in the world."""

    object: ObjectName | None = parameter(SceneObject("any"), "Object", "The object", None)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        if self.object is None:
            raise SculptError("It has no object. Choose one.")
        return ValueType(3, 1)

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        assert self.object is not None
        return Signal(stage.object_places(self.object))


class Unknown(Input, key="unknown", label="Unknown"):
    """A value for the solver to find."""

    couples: ClassVar[bool] = True

    guess: Any = socket("Guess", "Where the solver starts. A vector makes it a vector")
    varies: bool = parameter(Flag(), "Varies with Time", "It has a value on every frame, and not one for all", False)

    def form(self, setup: GraphSetup, *inputs: ValueType) -> ValueType:
        return inputs[0]

    def signal(self, stage: GraphContext, *inputs: Signal) -> Signal:
        """The first guess. The program adds the rest."""
        return inputs[0]
