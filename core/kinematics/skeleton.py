"""The parts of a rig that do not change with time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from ..errors import SculptError, suggest
from ..math.arrays import Floats, Vector

OBJECT = 0
"""The index of the armature object, which is a joint above all the bones."""

JointIndex: TypeAlias = Annotated[int, "joint"]
"""Marks a field that holds a joint, so that it can be stored by name and renumbered."""


class Point(NamedTuple):
    """A point fixed to a joint, in that joint's space. A bone lies along its local Y."""

    joint: JointIndex
    local: Vector = (0.0, 0.0, 0.0)


class Limits(NamedTuple):
    """Lower and upper bounds on a joint's Euler angles, in radians."""

    low: Vector
    high: Vector
    order: str


@dataclass(frozen=True, eq=False)
class Joint:
    """A bone, or the armature object. The settings have Blender's meanings and spellings."""

    name: str
    parent: int
    rest_to_parent: Floats = field(repr=False)  # (4, 4); for the object, its delta location and rotation
    length: float = 0.0
    rotation_mode: str = "QUATERNION"
    connected: bool = False
    inherit_rotation: bool = True
    inherit_scale: str = "FULL"
    local_location: bool = True
    limits: Limits | None = None


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Joints, each after its parent. The first is the object, whose parent is -1."""

    joints: tuple[Joint, ...]
    delta_scale: Vector = (1.0, 1.0, 1.0)
    aliases: Mapping[str, int] = field(default_factory=dict)  # a control's name, to the joint that it moves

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
        """The point at the fraction `at` along a bone, from 0 at its head to 1 at its tail."""
        return Point(joint, (0.0, at * self[joint].length, 0.0))

    def lineage(self, joint: int) -> list[int]:
        """The joints from the object down to this one."""
        chain = []
        while joint >= 0:
            chain.append(joint)
            joint = self[joint].parent
        return chain[::-1]

    def with_ancestors(self, joints: Iterable[int]) -> list[int]:
        """These joints and all their ancestors, in the skeleton's order."""
        kept = {OBJECT}
        for joint in joints:
            while joint not in kept:
                kept.add(joint)
                joint = self.joints[joint].parent
        return sorted(kept)

    def part(self, joints: list[int]) -> "Skeleton":
        """The skeleton of only these joints, renumbered in order. `joints` must come from `with_ancestors`."""
        if (key := tuple(joints)) not in self._parts:
            renumbered = {-1: -1} | {joint: index for index, joint in enumerate(joints)}
            kept = (replace(self[joint], parent=renumbered[self[joint].parent]) for joint in joints)
            self._parts[key] = replace(self, joints=tuple(kept))
        return self._parts[key]

    @cached_property
    def movable(self) -> Floats:
        """(joints,): 0 for a connected bone, whose location channels Blender ignores, and otherwise 1."""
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
