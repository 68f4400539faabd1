"""The entries of the Constrain menu, each of which builds a constraint from a click or two in the viewport."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...math.arrays import Vector, as_vector, unit
from ...model.motion import Motion
from ...schema.kinds import ObjectName
from .body import Balance, JointLimit
from .constraint import ZERO, Constraint
from .distance import Distance
from .footplant import FootplantMove
from .gaze_plan import line_of_sight
from .grab import Grab
from .look_at import LookAt
from .orientation import Orientation
from .points import Follow, OnPath, Position, SamePlace
from .regions import Obstacle, Region


class Clicks(NamedTuple):
    """What the user clicked, and on which frame of which motion."""

    motion: Motion
    frame: int
    bone: str = ""
    other_bone: str = ""
    object: str = ""
    place: Vector = ZERO

    def span(self, seconds: float) -> tuple[int, int]:
        """A frame range of this duration, centred on the clicked frame."""
        half = max(1, round(seconds * self.motion.fps / 2))
        return max(self.frame - half, self.motion.first_frame), min(self.frame + half, self.motion.last_frame)

    def object_name(self, form: str) -> ObjectName | None:
        return ObjectName(form, self.object) if self.object else None

    def world_size(self, *leg_lengths: float) -> Vector:
        return as_vector(np.multiply(leg_lengths, self.motion.leg_length))

    def above(self, leg_lengths: float) -> Vector:
        return as_vector(np.add(self.place, self.world_size(0, 0, leg_lengths)))


class ClickTool(NamedTuple):
    label: str
    tooltip: str
    clicks_needed: tuple[
        str, ...
    ]  # the clicks that it needs: "bone", "other_bone", "object", "prop", "curve" or "place"
    make: Callable[[Clicks], Constraint]


def _region(shape: str, height: float) -> Callable[[Clicks], Region]:
    size = (3.0 if shape == "floor" else 0.5,) * 3
    return lambda clicks: Region(
        shape=shape, object=clicks.object_name("any"), centre=clicks.above(height), size=clicks.world_size(*size)
    )


def _obstacle(clicks: Clicks) -> Obstacle:
    """A hurdle at right angles to the character's path."""
    motion = clicks.motion
    path = motion.track([motion.skeleton.point(motion.character.root)])[:, 0, :2]
    row, margin = int(np.argmin(np.linalg.norm(path - clicks.place[:2], axis=1))), round(0.5 * motion.fps)
    x, y = path[min(row + margin, len(path) - 1)] - path[max(row - margin, 0)]
    turn = 0.0 if clicks.object else round(float(np.degrees(np.arctan2(-x, y))))
    return Obstacle(
        object=clicks.object_name("any"), centre=clicks.above(0.075), size=clicks.world_size(1, 0.1, 0.15), turn=turn
    )


def _look_ahead(clicks: Clicks) -> LookAt:
    """A target in front of the face, to be dragged from there."""
    motion, head = clicks.motion, clicks.motion.character.head
    if head is None:
        return LookAt()  # which says what is missing
    eye, ahead = (motion.position(point, clicks.frame) for point in line_of_sight(motion, head))
    return LookAt(target=as_vector(eye + 1.5 * motion.leg_length * unit(ahead - eye)), range=clicks.span(1.0))


def _same_place(clicks: Clicks) -> SamePlace:
    earlier, later = clicks.span(0.8)
    return SamePlace(bone=clicks.bone, frame=clicks.frame, other_frame=earlier if earlier < clicks.frame else later)


CLICK_TOOLS = {
    "position": ClickTool(
        "Position", "Pin a bone on this frame", ("bone",), lambda c: Position(bone=c.bone, frame=c.frame)
    ),
    "handhold": ClickTool(
        "Handhold",
        "Hold a bone in one place for a while",
        ("bone",),
        lambda c: Position(bone=c.bone, frame=c.frame, range=c.span(0.4)),
    ),
    "orientation": ClickTool(
        "Orientation", "Turn a bone on this frame", ("bone",), lambda c: Orientation(bone=c.bone, frame=c.frame)
    ),
    "follow": ClickTool(
        "Follow",
        "Keep a bone on an object, or on a bone of another character",
        ("bone", "object"),
        lambda c: Follow(bone=c.bone, object=c.object_name("any"), object_bone=c.other_bone, range=c.span(0.4)),
    ),
    "on_path": ClickTool(
        "On a Path",
        "Take a bone along a curve",
        ("bone", "curve"),
        lambda c: OnPath(bone=c.bone, curve=c.object_name("curve"), range=c.span(1.0)),
    ),
    "distance": ClickTool(
        "Distance",
        "Keep two bones a fixed distance apart",
        ("bone", "other_bone"),
        lambda c: Distance(bones=(c.bone, c.other_bone), range=c.span(1.0)),
    ),
    "same_place": ClickTool("Same Place", "Bring a bone back to where it is on another frame", ("bone",), _same_place),
    "floating": ClickTool(
        "Floating Footplant",
        "Let a planted foot's step move with the body",
        ("bone",),
        lambda c: FootplantMove(bone=c.bone, frame=c.frame, floating=True),
    ),
    "obstacle": ClickTool("Obstacle", "Put something in the way, to be stepped over", ("place",), _obstacle),
    "box": ClickTool("Box", "Keep the body out of a box or a mesh, or in it", ("place",), _region("box", 1.9)),
    "sphere": ClickTool("Sphere", "Keep the body out of a sphere, or in it", ("place",), _region("sphere", 1.9)),
    "floor": ClickTool("Floor", "Keep the whole body above a floor", ("place",), _region("floor", 0.0)),
    "joint_limit": ClickTool("Joint Limit", "Keep a joint within limits", ("bone",), lambda c: JointLimit(bone=c.bone)),
    "balance": ClickTool("Balance", "Keep the centre of mass over the feet", (), lambda _: Balance()),
    "look_at": ClickTool(
        "Look At",
        "Follow an object, or a bone of another character, with the head",
        ("object",),
        lambda c: (
            LookAt(object=c.object_name("any"), object_bone=c.other_bone, range=c.span(2.0))
            if c.object
            else _look_ahead(c)
        ),
    ),
    "look_at_point": ClickTool("Look At a Point", "Follow a point that you drag with the head", (), _look_ahead),
    "grab": ClickTool(
        "Grab",
        "Put a palm on a prop and hold it",
        ("bone", "prop"),
        lambda c: Grab(bone=c.bone, object=c.object_name("any"), range=c.span(0.4)),
    ),
}
