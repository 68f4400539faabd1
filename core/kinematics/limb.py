"""An arm or a leg, as a chain of joints."""

from dataclasses import dataclass

from ..math.arrays import Vector
from .skeleton import Point


@dataclass(frozen=True)
class Limb:
    """Two long segments, then a hand or a foot."""

    joints: tuple[int, ...]  # from where the limb leaves the trunk to its tip
    upper: int  # hip or shoulder
    middle: int  # knee or elbow
    end: int  # ankle or wrist
    foot: int  # the joint that touches the ground: `end`, or the paw below an animal's hock
    toe: Point | None
    length: float  # from `upper` to `foot`, in world units
    hinge: Vector | None  # the axis that bends `middle` further, in its rotation space
    is_leg: bool

    @property
    def sole(self) -> dict[str, Point]:
        """The points that can touch the ground. The heel is measured at the ankle."""
        return {"heel": Point(self.foot)} | ({"toe": self.toe} if self.toe else {})
