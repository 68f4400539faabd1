"""A moving body's capsules, and the pairs of them that must stay apart. Lengths are in leg lengths."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints, as_vector, norm
from ..math.segments import separations
from .character import Capsule, limb_of
from .motion import Motion

_FLOOR_PERCENTILE = 10
_SLIM = 0.7  # of an average body's radii. With no skin to go by, only what any body would strike is avoided


class BodyVolume:
    """`points` are the two ends of each capsule in turn, and `pairs` (pairs, 2) index the capsules."""

    def __init__(self, motion: Motion, *, slim: bool = True) -> None:
        """A body with no skin is taken to be `slim`, or else average."""
        character = motion.character
        tails = {joint for tail in character.tails for joint in tail}
        self.capsules = [capsule for capsule in character.capsules if capsule.joint not in tails and character.limbs]
        self.limbs = [limb_of(motion.skeleton, character, capsule.joint) for capsule in self.capsules]
        self.points = tuple(Point(c.joint, end) for c in self.capsules for end in (c.start, c.end))
        surface = [Point(c.joint, as_vector(np.add(c.start, (c.radius, 0, 0)))) for c in self.capsules]
        self.radii: Floats = norm(motion.track(surface, slice(1)) - motion.track(self.points[::2], slice(1)))[0]
        self.radii *= (_SLIM if slim and not character.is_skinned else 1.0) / motion.leg_length
        parts = list(enumerate(zip(self.capsules, self.limbs, strict=True)))
        pairs = [
            (i, j)
            for (i, first), (j, second) in combinations(parts, 2)
            if _may_strike(*first, *second, character.head) or _may_strike(*second, *first, character.head)
        ]
        self.pairs: Ints = np.array(pairs, int).reshape(-1, 2)

    def segments(self, motion: Motion, rows: Ints | slice = slice(None)) -> Floats:
        """(rows, capsules, 2, 3)."""
        ends = motion.track(self.points, rows) / motion.leg_length
        return ends.reshape(len(ends), -1, 2, 3)

    def gaps(self, motion: Motion, rows: Ints | slice = slice(None)) -> Floats:
        """(rows, pairs): the distance between the two capsules' surfaces, which is negative where they overlap."""
        segments = self.segments(motion, rows)
        distances = norm(separations(segments[:, self.pairs[:, 0]], segments[:, self.pairs[:, 1]])[0])
        return np.asarray(distances - self.radii[self.pairs].sum(axis=1))


@lru_cache(maxsize=4)
def skin_floor(motion: Motion) -> float:
    """The height at which the soles usually are, when they are down."""
    soles = motion.track([point for sole in motion.character.soles for point in sole])[..., 2]
    lowest = np.percentile(soles.min(axis=1), _FLOOR_PERCENTILE) if soles.size else motion.floor
    return float(lowest / motion.leg_length)


def _may_strike(capsule: Capsule, limb: Limb | None, other: Capsule, other_limb: Limb | None, head: int | None) -> bool:
    """An upper arm or a thigh always overlaps the trunk, so only what lies beyond an elbow or a knee counts there."""
    if limb is None or limb == other_limb:
        return False
    if capsule.joint == limb.upper:
        return not limb.is_leg and other.joint == head
    return not limb.is_leg or (other_limb is not None and other_limb.pair == limb.pair)
