"""`Character`: what an armature's bones are as a body. It is the same for all of the armature's actions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..kinematics.joint_ranges import JointRanges
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, JointIndex, Point, Skeleton
from ..math.arrays import Vector
from .roles import limb_role


@dataclass(frozen=True)
class Capsule:
    """The points within `radius` of a line segment that moves with `joint`. Lengths are in that joint's space."""

    name: str  # such as "chest" or "left shin"
    side: str  # "left", "right", or "" on the centre line
    joint: JointIndex
    start: Vector
    end: Vector
    radius: float
    mass: float  # as a fraction of the body's


class Sole(NamedTuple):
    """The underside of a foot."""

    heel: Point
    ball: Point
    tip: Point


class Attachment(NamedTuple):
    """A bone that moves with `carrier`, although it is not that bone's child."""

    joint: JointIndex
    carrier: JointIndex


@dataclass(frozen=True)
class Character:
    """Chains run from the root outwards."""

    root: JointIndex  # the joint that moves the whole body: the hips, if there are legs
    leg_length: float  # hip to foot of the hind legs, in the root's space. Without legs, a like measure of size
    limbs: tuple[Limb, ...] = ()
    root_bone: JointIndex | None = None  # the bone above the hips that can carry the travel
    spine: tuple[JointIndex, ...] = ()
    chest: JointIndex | None = None
    neck: tuple[JointIndex, ...] = ()
    head: JointIndex | None = None
    tails: tuple[tuple[JointIndex, ...], ...] = ()
    helpers: tuple[JointIndex, ...] = ()  # IK targets, poles, controls and other bones that are no part of the body
    detached: tuple[Attachment, ...] = ()  # parts of the body that the armature hangs from some other parent
    copies: tuple[Attachment, ...] = ()  # bones that repeat a bone of a limb
    forward: Vector = (0.0, -1.0, 0.0)  # in armature space, in the rest pose
    up: Vector = (0.0, 0.0, 1.0)
    capsules: tuple[Capsule, ...] = ()
    soles: tuple[Sole, ...] = ()  # one for each of `legs`
    is_skinned: bool = False  # whether the capsules and soles were fitted to a mesh, and not taken from proportions
    joint_ranges: JointRanges = field(default_factory=JointRanges)
    doubts: tuple[str, ...] = ()  # for the user: what was decided on weak evidence

    @property
    def legs(self) -> list[Limb]:
        return [limb for limb in self.limbs if limb.is_leg]

    @property
    def body_joints(self) -> list[int]:
        """The trunk's joints, and the limbs' main joints but for those of the feet."""
        limbs = [joint for limb in self.limbs for joint in (limb.upper, limb.middle, limb.end)[: 3 - limb.is_leg]]
        return [joint for joint in (self.root, *self.spine, self.head, *limbs) if joint is not None and joint != OBJECT]

    def limb(self, side: str, pair: int) -> Limb | None:
        return next((limb for limb in self.limbs if (limb.side, limb.pair) == (side, pair)), None)

    @cached_property
    def roles(self) -> dict[str, int]:
        """The joint of each role that this body has, such as "left foot"."""
        return {role: joint for role, joint in self._all_roles() if joint}  # joint 0 is the object, not a bone

    def _all_roles(self) -> Iterator[tuple[str, int | None]]:
        yield from {"root bone": self.root_bone, "hips": self.root, "spine": next(iter(self.spine), None)}.items()
        yield from {"chest": self.chest, "neck": next(iter(self.neck), None), "head": self.head}.items()
        yield "tail", self.tails[0][0] if self.tails else None
        for limb in sorted(self.limbs, key=lambda limb: (limb.pair, limb.side)):
            toe = limb.toe.joint if limb.toe and limb.toe.joint != limb.foot else None
            for slot, joint in {"upper": limb.upper, "middle": limb.middle, "foot": limb.foot, "toe": toe}.items():
                if role := limb_role(limb, slot):
                    yield role, joint
            yield from ((f"{limb.side} {name}", joints[0]) for name, joints in limb.fingers if limb.pair == 1)


def legs_at_root(skeleton: Skeleton, limbs: Sequence[Limb]) -> list[Limb]:
    """The legs that hang nearest the root: both of a biped's, and mostly the rear pair of four."""
    depths = {limb: len(skeleton.lineage(limb.joints[0])) for limb in limbs if limb.is_leg}
    return [leg for leg, depth in depths.items() if depth == min(depths.values())]


def limb_of(skeleton: Skeleton, character: Character, joint: int) -> Limb | None:
    """The limb that a joint is in, from the hip or shoulder down. None for the trunk, the head and the tails."""
    lineage = skeleton.lineage(joint)
    return next((limb for limb in character.limbs if limb.upper in lineage), None)
