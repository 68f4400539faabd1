"""Which joints of a skeleton are which parts of a body."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Skeleton

_SOLE_THICKNESS = 0.12  # leg lengths; a floor this close to zero means that the character stands on the grid


@dataclass(frozen=True)
class Anatomy:
    """`root` is the joint that moves the whole body. Lengths and heights are in world units."""

    root: int
    limbs: tuple[Limb, ...]
    head: int | None
    leg_length: float
    floor: float

    @property
    def legs(self) -> list[Limb]:
        return [limb for limb in self.limbs if limb.is_leg]

    @property
    def ground(self) -> float:
        """The ground's height: 0 without legs or if `floor`, measured at the joints, is near 0. Otherwise `floor`."""
        return self.floor if self.legs and abs(self.floor) >= _SOLE_THICKNESS * self.leg_length else 0.0


def hind_legs(skeleton: Skeleton, limbs: Sequence[Limb]) -> list[Limb]:
    """The legs nearest the root: both of a biped's, or the rear pair of four."""
    depths = {limb: len(skeleton.lineage(limb.joints[0])) for limb in limbs if limb.is_leg}
    return [leg for leg, depth in depths.items() if depth == min(depths.values())]
