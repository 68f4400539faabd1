"""What is known about an armature before its character is found."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..kinematics.skeleton import OBJECT, Skeleton
from ..math.arrays import Bools, Floats, Ints, determinants
from .bone_names import NameClues, read_names

MAX_INFLUENCES = 4
_MIN_MARKED_BONES = 8  # with this many named as deforming, the other bones are taken not to deform


@dataclass(frozen=True, eq=False)
class Skin:
    """Vertices of the meshes that the armature moves, or a sample of them."""

    positions: Floats = field(default_factory=lambda: np.empty((0, 3)))  # in armature space, in the rest pose
    joints: Ints = field(default_factory=lambda: np.empty(0, int))  # the joint with the most weight
    rigid: Bools = field(default_factory=lambda: np.empty(0, bool))  # of a mesh parented to a bone, such as a prop
    weighted: frozenset[int] = frozenset()  # every joint that has any weight
    # (vertices, MAX_INFLUENCES): the joints with the most weight, the heaviest first, and weights that add up to 1
    influences: Ints = field(default_factory=lambda: np.empty((0, MAX_INFLUENCES), int))
    weights: Floats = field(default_factory=lambda: np.empty((0, MAX_INFLUENCES)))


@dataclass(frozen=True, eq=False)
class Evidence:
    skeleton: Skeleton
    armature_to_world: Floats  # (4, 4)
    poses: Floats  # (poses, joints, 4, 4), bone to world, sampled from the rig's actions; there may be none
    deforms: Bools  # (joints,): Blender's Deform setting
    skin: Skin = field(default_factory=Skin)

    @cached_property
    def names(self) -> list[NameClues]:
        return read_names(self.skeleton)

    @cached_property
    def rest(self) -> Floats:
        """(joints, 4, 4): the rest pose, bone to world."""
        return np.asarray(self.armature_to_world @ self.skeleton.rest_to_armature)

    @cached_property
    def poses_or_rest(self) -> Floats:
        return self.poses if len(self.poses) else self.rest[None]

    @cached_property
    def is_mechanism(self) -> Bools:
        """(joints,): whether a bone's settings or name say that it is no part of the body. Skin overrules a name."""
        marked = np.array([name.is_deforming for name in self.names])
        by_name = ~marked if marked.sum() >= _MIN_MARKED_BONES else np.array([name.is_helper for name in self.names])
        mechanism = (by_name & ~self._is_weighted) | (~self.deforms & self.deforms.any())
        mechanism[OBJECT] = True
        return np.asarray(mechanism)

    @cached_property
    def is_flesh(self) -> Bools:
        """(joints,): whether a bone moves skin or, on a rig with no skin, may be meant to."""
        return ~self.is_mechanism & (self._is_weighted | (not self.skin.weighted))

    @property
    def is_mirrored(self) -> bool:
        return bool(determinants(self.armature_to_world[:3, :3]) < 0)

    def mirrored(self) -> "Evidence":
        """The same rig, reflected in the world."""
        flip = np.diag([-1.0, 1.0, 1.0, 1.0])
        return replace(self, armature_to_world=flip @ self.armature_to_world, poses=flip @ self.poses)

    @property
    def _is_weighted(self) -> Bools:
        return np.isin(np.arange(len(self.skeleton)), list(self.skin.weighted))
