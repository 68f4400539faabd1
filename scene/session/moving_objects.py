"""Other objects, as Blender moves them."""

from contextlib import suppress

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import SculptError, suggest
from ...core.math.arrays import Floats
from ...core.model.scenery import MovingObject
from ..action.reading import digest, digest_keys, read_all_keys
from ..action.slots import playing
from ..rig.armature import TRANSFORMS, may_move, pose_bones, visit


class SceneMover(MovingObject):
    """It steps through the scene when first asked. It holds a name, since references die on undo."""

    def __init__(self, item: Object) -> None:
        self._name, corners = item.name, np.array(item.bound_box)
        size = item.empty_display_size if item.type == "EMPTY" else 0.0
        self.bounds = np.array([corners.min(axis=0) - size, corners.max(axis=0) + size])
        self._known: dict[tuple[int, str], Floats] = {}

    def transforms(self, frames: tuple[int, int], bone: str = "", at: float = 0.0) -> Floats:
        item, wanted = bpy.data.objects[self._name], range(frames[0], frames[1] + 1)
        names = [own.name for own in pose_bones(item)]
        if bone and bone not in names:
            remedy = suggest(bone, names) if names else "Leave the bone's name empty."
            raise SculptError(f'"{item.name}" has no bone "{bone}". {remedy}')
        missing = [frame for frame in wanted if (frame, bone) not in self._known]
        for frame in visit(bpy.context.scene, missing) if missing and may_move(item) else missing:
            self._known[frame, bone] = np.array(
                item.matrix_world @ item.pose.bones[bone].matrix if bone else item.matrix_world
            )
        along = np.eye(4)
        along[1, 3] = at * item.pose.bones[bone].bone.length if bone else 0.0
        return np.array([self._known[frame, bone] for frame in wanted]) @ along


def fingerprint(item: Object, rig: Object) -> str:
    """A text that changes when the object's keys or place do, or its parents'. It must not hang from `rig`."""
    parts: list[object] = [item.name, [corner[:] for corner in item.bound_box] * (not item.modifiers and not item.pose)]
    bpy.context.view_layer.update()
    own: Object | None = item
    while own:
        if own == rig:
            raise SculptError(f'"{item.name}" moves with "{rig.name}" itself. Choose an object that does not.')
        keys = {}
        with suppress(SculptError):  # it has no action
            keys = read_all_keys(playing(own))
        # A keyed value follows the current frame.
        owners = [("", own), *((f"{bone.path_from_id()}.", bone) for bone in pose_bones(own))]
        parts += [
            value
            for prefix, owner in owners
            for name in TRANSFORMS
            for axis, value in enumerate(getattr(owner, name))
            if (prefix + name, axis) not in keys
        ]
        parts.append(digest_keys(keys))
        own = own.parent
    return digest(repr(parts), [])
