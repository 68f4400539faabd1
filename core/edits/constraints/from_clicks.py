"""The constraint that a click or two in the viewport makes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...math.arrays import Vector, as_vector
from ...model.motion import Motion
from ...schema.kinds import ObjectName
from .body import Balance, JointLimit
from .constraint import ZERO, Constraint
from .distance import Distance
from .footplant import FootplantMove
from .orientation import Orientation
from .points import Follow, OnPath, Position, SamePlace
from .regions import Obstacle, Region


class Clicks(NamedTuple):
    """What was pointed at, on which frame of which motion."""

    motion: Motion
    frame: int
    bone: str = ""
    other_bone: str = ""
    object: str = ""
    place: Vector = ZERO

    def around(self, seconds: float) -> tuple[int, int]:
        half = max(1, round(seconds * self.motion.fps / 2))
        return max(self.frame - half, self.motion.first_frame), min(self.frame + half, self.motion.last_frame)

    def named(self, form: str) -> ObjectName | None:
        return ObjectName(form, self.object) if self.object else None

    def sized(self, *legs: float) -> Vector:
        return as_vector(np.multiply(legs, self.motion.anatomy.leg_length))

    def above(self, legs: float) -> Vector:
        return as_vector(np.add(self.place, self.sized(0, 0, legs)))


class Start(NamedTuple):
    """`asks` lists the clicks that it needs: "bone", "other_bone", "object", "curve" or "place"."""

    label: str
    tooltip: str
    asks: tuple[str, ...]
    make: Callable[[Clicks], Constraint]


def _region(shape: str, lift: float) -> Callable[[Clicks], Region]:
    size = 3.0 if shape == "floor" else 0.5
    return lambda clicks: Region(
        shape=shape, object=clicks.named("any"), centre=clicks.above(lift), size=clicks.sized(size, size, size)
    )


def _obstacle(clicks: Clicks) -> Obstacle:
    """A hurdle, across the way that the character goes."""
    motion = clicks.motion
    path = motion.track([motion.skeleton.point(motion.anatomy.root)])[:, 0, :2]
    row, margin = int(np.argmin(np.linalg.norm(path - clicks.place[:2], axis=1))), round(0.5 * motion.fps)
    x, y = path[min(row + margin, len(path) - 1)] - path[max(row - margin, 0)]
    turn = 0.0 if clicks.object else round(float(np.degrees(np.arctan2(-x, y))))
    return Obstacle(object=clicks.named("any"), centre=clicks.above(0.075), size=clicks.sized(1, 0.1, 0.15), turn=turn)


def _same_place(clicks: Clicks) -> SamePlace:
    earlier, later = clicks.around(0.8)
    return SamePlace(bone=clicks.bone, frame=clicks.frame, other_frame=earlier if earlier < clicks.frame else later)


STARTS = {
    "position": Start(
        "Position", "Pin a bone on this frame", ("bone",), lambda c: Position(bone=c.bone, frame=c.frame)
    ),
    "handhold": Start(
        "Handhold",
        "Hold a bone in one place for a while",
        ("bone",),
        lambda c: Position(bone=c.bone, frame=c.frame, range=c.around(0.4)),
    ),
    "orientation": Start(
        "Orientation", "Turn a bone on this frame", ("bone",), lambda c: Orientation(bone=c.bone, frame=c.frame)
    ),
    "follow": Start(
        "Follow",
        "Keep a bone on an object, or on a bone of another character",
        ("bone", "object"),
        lambda c: Follow(bone=c.bone, object=c.named("any"), object_bone=c.other_bone, range=c.around(0.4)),
    ),
    "on_path": Start(
        "On a Path",
        "Take a bone along a curve",
        ("bone", "curve"),
        lambda c: OnPath(bone=c.bone, curve=c.named("curve"), range=c.around(1.0)),
    ),
    "distance": Start(
        "Distance",
        "Keep two bones a fixed distance apart",
        ("bone", "other_bone"),
        lambda c: Distance(bones=(c.bone, c.other_bone), range=c.around(1.0)),
    ),
    "same_place": Start("Same Place", "Bring a bone back to where it is on another frame", ("bone",), _same_place),
    "floating": Start(
        "Floating Footplant",
        "Let a planted foot's step move with the body",
        ("bone",),
        lambda c: FootplantMove(bone=c.bone, frame=c.frame, floating=True),
    ),
    "obstacle": Start("Obstacle", "Put something in the way, to be stepped over", ("place",), _obstacle),
    "box": Start("Box", "Keep the body out of a box, or in it", ("place",), _region("box", 1.9)),
    "sphere": Start("Sphere", "Keep the body out of a sphere, or in it", ("place",), _region("sphere", 1.9)),
    "floor": Start("Floor", "Keep the whole body above a floor", ("place",), _region("floor", 0.0)),
    "joint_limit": Start("Joint Limit", "Keep a joint within limits", ("bone",), lambda c: JointLimit(bone=c.bone)),
    "balance": Start("Balance", "Keep the centre of mass over the feet", (), lambda _: Balance()),
}
