"""What carries a rig about: its parents, its constraints, and drivers or other NLA layers that move the object."""

from collections.abc import Collection, Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.io.fcurves import rotation_modes
from ...core.math import rotations
from ...core.math.arrays import Floats
from ..rig.armature import DEFAULT_VALUES, Address, delta_transform, may_move, step_through_frames
from .strips import StripTiming

_ROUNDING = 2e-6  # relative; Blender's matrices have 32 bits


class Carrier:
    """The transform from the space of the object's own keys to the world, on any frame of an action.

    Each frame is evaluated on first request. It holds no Blender data, which undo would free.
    """

    def __init__(self, rig: Object, timing: StripTiming, foreign: Collection[Address] = ()) -> None:
        """`foreign` are the channels that something other than the action animates."""
        self.timing, self._rig_id = timing, rig.session_uid
        self._foreign = {(path, axis) for path, axis in foreign if path in DEFAULT_VALUES}
        self._is_constrained = bool(self._foreign) or any(constraint.enabled for constraint in rig.constraints)
        # Blender never evaluates an object that is in no scene.
        self.may_move = bool(rig.users_scene) and (self._is_constrained or may_move(rig.parent))
        self._cache: dict[int, Floats] = {}

    def parent_to_world(self, frames: Sequence[int]) -> Floats:
        """(frames, 4, 4). One that differs only by rounding is exactly constant."""
        rig = next(item for item in bpy.data.objects if item.session_uid == self._rig_id)
        if not self.may_move:
            return np.tile(self.now(rig), (len(frames), 1, 1))
        missing = [frame for frame in frames if frame not in self._cache]
        if missing:
            steps = step_through_frames(bpy.context.scene, [self.timing.to_scene(frame) for frame in missing])
            self._cache |= dict(zip(missing, [self.now(rig) for _ in steps], strict=True))
        matrices = np.array([self._cache[frame] for frame in frames])
        is_still = np.ptp(matrices, axis=0).max() < _ROUNDING * np.abs(matrices).max()
        return matrices[np.zeros(len(frames), int)] if is_still else matrices

    def now(self, rig: Object) -> Floats:
        """(4, 4), as Blender last evaluated it."""
        parent = rig.parent
        if not rig.users_scene:
            return np.array(_unevaluated_parent_to_world(rig))
        if self._is_constrained or (parent and (rig.parent_type != "OBJECT" or parent.type == "CURVE")):
            return np.asarray(np.array(rig.matrix_world) @ np.linalg.pinv(self._own_transform(rig)))
        return np.array(parent.matrix_world @ rig.matrix_parent_inverse) if parent else np.eye(4)

    def _own_transform(self, rig: Object) -> Floats:
        """The object's `matrix_basis`, with its foreign channels at their defaults."""

        def values(name: str) -> Floats:
            pairs = enumerate(zip(getattr(rig, name), DEFAULT_VALUES[name], strict=True))
            return np.array([default if (name, axis) in self._foreign else value for axis, (value, default) in pairs])

        rotation = rotation_modes.decode(values(rotation_modes.property_of(rig.rotation_mode)), rig.rotation_mode)
        matrix = delta_transform(rig)
        matrix[:3, :3] = matrix[:3, :3] @ rotations.to_matrix(rotation) * values("scale") * rig.delta_scale[:]
        matrix[:3, 3] += values("location")
        return matrix


def _unevaluated_parent_to_world(item: Object) -> Matrix:
    if item.parent is None:
        return Matrix.Identity(4)
    return _unevaluated_parent_to_world(item.parent) @ item.parent.matrix_basis @ item.matrix_parent_inverse
