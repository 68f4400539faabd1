"""Access to an action's F-curves, with slots (Blender 4.4 and later) or without."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Action, FCurve, Object, Scene

from ...core.errors import SculptError
from ..rig.armature import TRANSFORM_PROPERTIES, bone_in, pose_bones

_DEFAULT_FRAME_END = 250  # Blender's default, which importers leave as it is
_POSE_SUFFIXES = (".location", ".rotation_quaternion", ".rotation_euler", ".rotation_axis_angle")
_MIN_MATCHING_BONES = 0.8  # fraction of an action's bones that the rig must have
HAS_SLOTS = bpy.app.version >= (4, 4)


@dataclass(frozen=True)
class Channelbag:
    """The F-curves of one slot of an action. `slot` is the slot's identifier, or "" before Blender 4.4."""

    action: Action
    slot: str

    def __iter__(self) -> Iterator[FCurve]:
        container = self._container()
        return iter(container.fcurves if container else ())

    def frame_range(self) -> tuple[int, int]:
        """The action's manual range if it has one, or else the range of this slot's keys."""
        if self.action.use_frame_range:
            return round(self.action.frame_start), round(self.action.frame_end)
        ends = [fcurve.keyframe_points[end].co.x for fcurve in self if fcurve.keyframe_points for end in (0, -1)]
        return (round(min(ends)), round(max(ends))) if ends else (0, 0)

    def new_fcurve(self, data_path: str, index: int, group: str) -> FCurve:
        container = self._container()
        fcurve: FCurve = container.fcurves.new(data_path, index=index)
        fcurve.group = container.groups.get(group) or container.groups.new(group)
        return fcurve

    def fcurve_finder(self) -> Callable[[str, int], FCurve]:
        """A function from data path and array index to F-curve, for many look-ups in a row."""
        fcurves = self._container().fcurves
        return lambda data_path, index: fcurves.find(data_path, index=index)

    def remove_fcurve(self, fcurve: FCurve) -> None:
        self._container().fcurves.remove(fcurve)

    def assign_to(self, owner: Any) -> None:
        animation = owner.animation_data or owner.animation_data_create()
        animation.action = self.action
        if slot := self._slot():
            animation.action_slot = slot

    def tag_update(self, rig: Object) -> None:
        """Make Blender evaluate the rig again, after keys were written."""
        self.action.update_tag()
        rig.update_tag(refresh={"TIME"})

    def is_same_slot(self, other: "Channelbag") -> bool:
        return bool(self._slot() == other._slot())

    def _slot(self) -> Any:
        slots: Any = self.action.slots if HAS_SLOTS else ()
        # A file saved before 4.4 names no slot, and gets a single one when it is opened.
        if len(slots) == 1:
            return slots[0]
        return next((slot for slot in slots if slot.identifier == self.slot), None)

    def _container(self) -> Any:
        """The owner of `fcurves` and `groups`: the action before Blender 4.4, else the slot's channelbag or None."""
        if not HAS_SLOTS:
            return self.action
        slot = self._slot()
        layers: Any = self.action.layers
        return layers[0].strips[0].channelbag(slot) if slot and layers and layers[0].strips else None


def playing(rig: Object) -> Channelbag:
    """The rig's active action and slot. Raises if there is none that can be edited."""
    animation = rig.animation_data
    if animation is None or animation.action is None:
        strips = animation and any(track.strips for track in animation.nla_tracks)
        remedy = "NLA strips are not edited: choose a strip's action" if strips else "Press Retarget, or choose one"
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
    channelbag: Channelbag = playing_or_none(rig)
    return channelbag


def playing_or_none(owner: Any) -> Any:
    """The active action and slot of any data-block, as a `Channelbag`, or None."""
    animation = getattr(owner, "animation_data", None)
    if animation is None or animation.action is None or (HAS_SLOTS and animation.action_slot is None):
        return None
    return Channelbag(animation.action, animation.action_slot.identifier if HAS_SLOTS else "")


def assign_new_action(rig: Object, name: str) -> Channelbag:
    """Makes the rig play a new, empty action."""
    action: Any = bpy.data.actions.new(name)
    slot = action.slots.new("OBJECT", rig.name) if HAS_SLOTS else None
    if slot:
        action.layers.new("Layer").strips.new(type="KEYFRAME").channelbag(slot, ensure=True)
    channelbag = Channelbag(action, slot.identifier if slot else "")
    channelbag.assign_to(rig)
    return channelbag


@contextmanager
def keeping_action_and_pose(rig: Object) -> Iterator[None]:
    """Restores both afterwards, since Blender leaves a channel at the value that was last played on it."""
    before, owners = playing_or_none(rig), (rig, *pose_bones(rig))
    pose = [(owner, name, getattr(owner, name)[:]) for owner in owners for name in TRANSFORM_PROPERTIES]
    try:
        yield
    finally:
        if before:
            before.assign_to(rig)
        elif rig.animation_data:
            rig.animation_data.action = None
        for owner, name, value in pose:
            setattr(owner, name, value)


def channelbag_for(rig: Object, action: Action) -> Channelbag:
    """The slot of `action` that the rig would play."""
    current = playing_or_none(rig)
    channelbag = Channelbag(action, current.slot if current else "")
    if not HAS_SLOTS or any(channelbag):
        return channelbag
    return next(filter(posed_bones, (Channelbag(action, slot.identifier) for slot in action.slots)), channelbag)


def can_play(rig: Object, channelbag: Channelbag) -> bool:
    """Whether the F-curves animate the rig. A few may be for missing bones, as deleted bones leave theirs behind."""
    if not rig.pose:
        return any(f".{fcurve.data_path}" in _POSE_SUFFIXES for fcurve in channelbag) and not posed_bones(channelbag)
    bones = posed_bones(channelbag)
    return len(bones.intersection(bone.name for bone in rig.pose.bones)) > _MIN_MATCHING_BONES * len(bones)


def posed_bones(channelbag: Channelbag) -> set[str]:
    paths = {fcurve.data_path for fcurve in channelbag}
    return {bone_in(path) for path in paths if path.endswith(_POSE_SUFFIXES)} - {""}


def fps_of(scene: Scene) -> float:
    """Frames a second."""
    return scene.render.fps / scene.render.fps_base


def set_fps(scene: Scene, fps: float) -> None:
    scene.render.fps, scene.render.fps_base = round(fps), round(fps) / fps


def update_scene_end(scene: Scene, old_end: int, new_end: int) -> None:
    """Set the scene's end to `new_end` if it was `old_end`, is Blender's default, or would now cut the action short."""
    if new_end != old_end and (scene.frame_end in (old_end, _DEFAULT_FRAME_END) or old_end < scene.frame_end < new_end):
        scene.frame_end = new_end
