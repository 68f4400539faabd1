"""The outermost vertices of a character's skin on each bone, which are the ones that can touch the floor."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np

from ..character.evidence import Skin
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import Point, Skeleton
from ..math.arrays import Bools, Floats, Ints, as_vector, unit
from ..model.motion import Motion

_DIRECTIONS = unit(np.array([step for step in product((-2.0, -1.0, 0.0, 1.0, 2.0), repeat=3) if 2 in np.abs(step)]))


class Outline(NamedTuple):
    """It is empty for a character with no skin, whose capsules and soles then stand in."""

    positions: Floats = np.empty((0, 3))  # in armature space, in the rest pose
    joints: Ints = np.empty((0, 1), int)  # (vertices, influences), the heaviest first
    weights: Floats = np.empty((0, 1))

    @property
    def is_empty(self) -> bool:
        return not len(self.positions)

    def take(self, kept: Bools) -> "Outline":
        return Outline(self.positions[kept], self.joints[kept], self.weights[kept])

    def on(self, joints: Collection[int]) -> Bools:
        """(vertices,): those that go mostly with one of these joints."""
        return np.isin(self.joints[:, 0], list(joints))

    def below(self, skeleton: Skeleton, top: int) -> Bools:
        """As `on`, for a joint and its descendants."""
        return self.on([joint for joint in range(len(skeleton)) if top in skeleton.lineage(joint)])

    def heights(self, motion: Motion) -> Floats:
        """(frames, vertices), in world units, by linear blend skinning."""
        kept = motion.skeleton.with_ancestors(np.unique(self.joints).tolist())
        pose = forward_kinematics(motion.skeleton.part(kept), motion.channels.take(slice(None), kept))
        to_height = np.einsum(
            "fja,jab->fjb", pose.bone_to_world[:, :, 2], np.linalg.inv(motion.skeleton.rest_to_armature[kept])
        )
        weights = (self.weights[..., None] * (self.joints[..., None] == kept)).sum(axis=1)
        weighted = weights[..., None] * np.c_[self.positions, np.ones(len(weights))][:, None]
        return np.asarray(np.tensordot(to_height, weighted, axes=([1, 2], [1, 2])))

    def points(self, skeleton: Skeleton) -> list[Point]:
        """Each vertex as a point of its heaviest joint alone."""
        pairs = zip(self.joints[:, 0].tolist(), self.positions, strict=True)
        return [
            Point(joint, as_vector(np.linalg.solve(skeleton.rest_to_armature[joint], (*at, 1.0))))
            for joint, at in pairs
        ]


def skin_outline(skin: Skin, rig: Skeleton, body: Skeleton) -> Outline:
    """The support points of each joint's vertices, in about a hundred directions. `skin` is numbered as the `rig`."""
    # A mesh that is parented to a bone is a prop, unless the whole body is made of such.
    is_body, corners = ~skin.rigid | skin.rigid.all(), [np.empty(0, int)]
    for joint in np.unique(skin.joints[is_body]):
        own = np.flatnonzero(is_body & (skin.joints == joint))
        corners.append(own[np.unique((skin.positions[own] @ _DIRECTIONS.T).argmax(axis=0))])
    in_body = np.array(
        [
            next((body.bones[rig[j].name] for j in rig.lineage(joint)[:0:-1] if rig[j].name in body.bones), 0)
            for joint in range(len(rig))
        ]
    )
    kept = np.concatenate(corners)
    return Outline(skin.positions[kept], in_body[skin.influences[kept]], skin.weights[kept])
