"""One view of an action's F-curves, whether it has slots (Blender 4.4 and later) or not."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Action, FCurve, Object, Scene

from ...core.errors import SculptError

_DEFAULT_END = 250  # nobody chose this: importers leave it as it is
HAS_SLOTS = bpy.app.version >= (4, 4)


@dataclass(frozen=True)
class Track:
    """The curves of one slot of an action. `slot` is its identifier, or "" without slots."""

    action: Action
    slot: str

    def __iter__(self) -> Iterator[FCurve]:
        holder = self._holder()
        return iter(holder.fcurves if holder else ())

    def frame_range(self) -> tuple[int, int]:
        """The action's manual range if it has one, or else the range of this slot's keys."""
        if self.action.use_frame_range:
            return round(self.action.frame_start), round(self.action.frame_end)
        ends = [fcurve.keyframe_points[end].co.x for fcurve in self if fcurve.keyframe_points for end in (0, -1)]
        return (round(min(ends)), round(max(ends))) if ends else (0, 0)

    def new_fcurve(self, data_path: str, index: int, group: str) -> FCurve:
        holder = self._holder()
        fcurve: FCurve = holder.fcurves.new(data_path, index=index)
        fcurve.group = holder.groups.get(group) or holder.groups.new(group)
        return fcurve

    def finder(self) -> Callable[[str, int], FCurve]:
        """Looks up a curve by its data path and index."""
        fcurves = self._holder().fcurves
        return lambda data_path, index: fcurves.find(data_path, index=index)

    def remove_fcurve(self, fcurve: FCurve) -> None:
        self._holder().fcurves.remove(fcurve)

    def play_on(self, owner: Any) -> None:
        animation = owner.animation_data or owner.animation_data_create()
        animation.action = self.action
        if slot := self._slot():
            animation.action_slot = slot

    def show_changes(self, rig: Object) -> None:
        """Have Blender pose the rig again, after keys were written."""
        self.action.update_tag()
        rig.update_tag(refresh={"TIME"})

    def is_same_slot(self, other: "Track") -> bool:
        return bool(self._slot() == other._slot())

    def _slot(self) -> Any:
        slots: Any = self.action.slots if HAS_SLOTS else ()
        # A file saved before 4.4 names no slot, and gets a single one when it is opened.
        if len(slots) == 1:
            return slots[0]
        return next((slot for slot in slots if slot.identifier == self.slot), None)

    def _holder(self) -> Any:
        """Whatever has `fcurves` and `groups`: the action, its slot's channel bag, or None."""
        if not HAS_SLOTS:
            return self.action
        slot = self._slot()
        layers: Any = self.action.layers
        return layers[0].strips[0].channelbag(slot) if slot and layers and layers[0].strips else None


def playing(rig: Object) -> Track:
    """What the armature plays."""
    animation = rig.animation_data
    if animation is None or animation.action is None:
        strips = animation and any(track.strips for track in animation.nla_tracks)
        remedy = "NLA strips are not edited: choose a strip's action" if strips else "Import a clip, or choose one"
        raise SculptError(f'"{rig.name}" has no action. {remedy} in the Action Editor.')
    if animation.use_tweak_mode:
        raise SculptError(
            "An NLA strip is being tweaked, so scene time is not the action's time. Leave Tweak Mode, choose "
            f'"{animation.action.name}" in the Action Editor, and give the strip the result.'
        )
    if HAS_SLOTS and animation.action_slot is None:
        raise SculptError(
            f'The action "{animation.action.name}" has no slot assigned, so it does not play. '
            "Choose a slot in the Action Editor."
        )
    track: Track = played_by(rig)
    return track


def played_by(owner: Any) -> Any:
    """The track that any data plays, or None."""
    animation = getattr(owner, "animation_data", None)
    if animation is None or animation.action is None or (HAS_SLOTS and animation.action_slot is None):
        return None
    return Track(animation.action, animation.action_slot.identifier if HAS_SLOTS else "")


def rate_of(scene: Scene) -> float:
    """Frames a second."""
    return scene.render.fps / scene.render.fps_base


def follow_end(scene: Scene, before: int, last: int) -> None:
    """If the scene ended where the action did, or after, or was never set, it keeps up with a change of length."""
    if last != before and (scene.frame_end in (before, _DEFAULT_END) or before < scene.frame_end < last):
        scene.frame_end = last
