"""An arm, a leg or a wing, as a chain of joints."""

from dataclasses import dataclass
from typing import NamedTuple

from ..math.arrays import Vector
from .skeleton import JointIndex, Point


class Finger(NamedTuple):
    name: str  # "thumb", "index", "middle", "ring" or "little"
    joints: tuple[JointIndex, ...]  # from the hand to the tip


@dataclass(frozen=True)
class Limb:
    """Two long segments, then a hand or a foot."""

    kind: str  # "leg", "arm" or "wing"
    side: str  # "left" or "right"
    pair: int  # 0 for the hind legs, 1 for the arms or forelegs, and from 2 for any others
    joints: tuple[JointIndex, ...]  # from where the limb leaves the trunk to its tip
    upper: JointIndex  # hip or shoulder
    middle: JointIndex  # knee or elbow
    end: JointIndex  # ankle or wrist
    foot: JointIndex  # the joint that touches the ground: `end`, or the paw below an animal's hock
    toe: Point | None = None
    hinge: Vector | None = None  # the axis that bends `middle` further, in its rotation space
    fingers: tuple[Finger, ...] = ()
    twists: tuple[JointIndex, ...] = ()  # twist bones, in the chain or beside it

    @property
    def is_leg(self) -> bool:
        return self.kind == "leg"

    @property
    def sole(self) -> dict[str, Point]:
        """The joints at which contacts are measured. The heel is measured at the ankle."""
        return {"heel": Point(self.foot)} | ({"toe": self.toe} if self.toe else {})
