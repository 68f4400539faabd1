"""An arm or a leg, as a chain of joints."""

from dataclasses import dataclass

from ..math.arrays import Vector
from .skeleton import Point


@dataclass(frozen=True)
class Limb:
    """An arm or a leg: two long segments, then a hand or a foot.

    `upper`, `middle` and `end` are hip, knee and ankle, or shoulder, elbow and wrist. `foot` is
    the joint that comes down on the ground: `end`, or the paw below an animal's hock. `joints`
    runs from where the limb leaves the trunk to its tip.
    """

    joints: tuple[int, ...]
    upper: int
    middle: int
    end: int
    foot: int
    toe: Point | None
    length: float  # from `upper` to `foot`, in world units
    hinge: Vector | None  # the axis that bends `middle` further, in its rotation space
    is_leg: bool

    @property
    def sole(self) -> dict[str, Point]:
        """The points that can touch the ground. The heel is measured at the ankle."""
        return {"heel": Point(self.foot)} | ({"toe": self.toe} if self.toe else {})
