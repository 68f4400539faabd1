"""The parts of a rig that do not change with time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import SculptError, suggest
from ..math.arrays import Floats, Vector

OBJECT = 0
"""The index of the armature object, which is a joint above all the bones."""


class Point(NamedTuple):
    """A place that moves with a joint, in that joint's space. A bone lies along its own Y."""

    joint: int
    local: Vector = (0.0, 0.0, 0.0)


class Limits(NamedTuple):
    """The least and the most of a joint's Euler angles, in radians."""

    low: Vector
    high: Vector
    order: str


@dataclass(frozen=True, eq=False)
class Joint:
    """A bone, or the armature object. The settings have Blender's meanings and spellings.

    `rest_to_parent` (4, 4) places the joint in its parent's space while its channels are at
    rest. For the object it holds the delta location and rotation.
    """

    name: str
    parent: int
    rest_to_parent: Floats = field(repr=False)
    length: float = 0.0
    rotation_mode: str = "QUATERNION"
    connected: bool = False
    inherit_rotation: bool = True
    inherit_scale: str = "FULL"
    local_location: bool = True
    limits: Limits | None = None


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Joints, each after its parent. The first is the object, and has the parent -1.

    `aliases` are further names for joints: those of the controls that move them.
    """

    joints: tuple[Joint, ...]
    delta_scale: Vector = (1.0, 1.0, 1.0)
    aliases: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.joints)

    def __getitem__(self, joint: int) -> Joint:
        return self.joints[joint]

    def bone(self, name: str) -> int:
        """The index of the bone with this name."""
        if name not in self.bones:
            raise SculptError(f'The rig has no bone "{name}". {suggest(name, self.bones)}')
        return self.bones[name]

    def point(self, joint: int, at: float = 0.0) -> Point:
        """The point `at` of the way from a bone's head to its tail."""
        return Point(joint, (0.0, at * self[joint].length, 0.0))

    def lineage(self, joint: int) -> list[int]:
        """The joints from the object down to this one."""
        chain = []
        while joint >= 0:
            chain.append(joint)
            joint = self[joint].parent
        return chain[::-1]

    def with_ancestors(self, joints: Iterable[int]) -> list[int]:
        """These joints and all that carry them, in the skeleton's order."""
        kept = {OBJECT}
        for joint in joints:
            while joint not in kept:
                kept.add(joint)
                joint = self.joints[joint].parent
        return sorted(kept)

    def part(self, joints: list[int]) -> "Skeleton":
        """The skeleton of these joints alone, which must come from `with_ancestors`."""
        if (key := tuple(joints)) not in self._parts:
            renumbered = {-1: -1} | {joint: index for index, joint in enumerate(joints)}
            kept = (replace(self[joint], parent=renumbered[self[joint].parent]) for joint in joints)
            self._parts[key] = replace(self, joints=tuple(kept))
        return self._parts[key]

    @cached_property
    def sliding(self) -> Floats:
        """(joints,): 1 where a joint's location channels have an effect, and else 0."""
        return np.array([not joint.connected for joint in self.joints], float)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.joints]
        for index in range(1, len(self)):
            children[self[index].parent].append(index)
        return children

    @cached_property
    def rest_to_armature(self) -> Floats:
        """(joints, 4, 4): the rest pose."""
        rest = np.tile(np.eye(4), (len(self), 1, 1))
        for index in range(1, len(self)):
            rest[index] = rest[self[index].parent] @ self[index].rest_to_parent
        return rest

    @cached_property
    def _parts(self) -> dict[tuple[int, ...], "Skeleton"]:
        return {}

    @cached_property
    def bones(self) -> Mapping[str, int]:
        """The index for each bone's name and each alias."""
        return dict(self.aliases) | {self[index].name: index for index in range(1, len(self))}
