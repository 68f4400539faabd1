"""Access to an action's F-curves, with slots (Blender 4.4 and later) or without."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Action, FCurve, Object, Scene

from ...core.errors import SculptError
from ..rig.armature import TRANSFORM_PROPERTIES, bone_in, pose_bones
from . import strips
from .cycles import common_cycle

_DEFAULT_FRAME_END = 250  # Blender's default, which importers leave as it is
_POSE_SUFFIXES = (".location", ".rotation_quaternion", ".rotation_euler", ".rotation_axis_angle")
_MIN_MATCHING_BONES = 0.8  # fraction of an action's bones that the rig must have
HAS_SLOTS = bpy.app.version >= (4, 4)


@dataclass(frozen=True)
class Channelbag:
    """The F-curves of one slot of an action. `slot` is the slot's identifier, or "" before Blender 4.4."""

    action: Action
    slot: str

    @classmethod
    def for_stack(cls, action: Action, stack: Any) -> "Channelbag":
        """The slot that `stack` edits, in its source or its result. Unlike its name, a slot's handle never changes."""
        slots: Any = action.slots if HAS_SLOTS and action else ()
        return cls(action, next((slot.identifier for slot in slots if slot.handle == stack.slot_handle), stack.slot))

    @property
    def slot_handle(self) -> int:
        return int(slot.handle) if (slot := self._slot()) else 0

    def __iter__(self) -> Iterator[FCurve]:
        container = self._container()
        return iter(container.fcurves if container else ())

    def frame_range(self) -> tuple[int, int]:
        """The action's manual range if it has one, or one cycle of curves that all repeat, or the range of the keys."""
        if self.action.use_frame_range:
            return round(self.action.frame_start), round(self.action.frame_end)
        if cycle := common_cycle(self):
            return cycle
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
        """Make this the active action of a data-block."""
        self.put_in(owner.animation_data or owner.animation_data_create())

    def put_in(self, player: Any) -> None:
        """`player` is a data-block's animation data, or an NLA strip."""
        player.action = self.action
        if slot := self._slot():
            player.action_slot = slot

    def tag_update(self, rig: Object | None) -> None:
        """Make Blender evaluate the rig again, after keys were written."""
        self.action.update_tag()
        if rig:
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
    """The action and slot that are edited: those of `edited_strip`, or else the active ones. Raises with none."""
    if channelbag := edited_or_none(rig):
        return channelbag
    player = edited_strip(rig) or rig.animation_data
    if player and player.action:
        raise SculptError(
            f'The action "{player.action.name}" has no slot assigned, so it does not play. '
            "Choose a slot in the Action Editor."
        )
    remedy = "Press Start Sculpting" if strips.playing_strips(rig) else "Press Retarget"
    raise SculptError(f'"{rig.name}" has no action. {remedy}, or choose one in the Action Editor.')


def edited_or_none(rig: Object) -> Channelbag | None:
    return channelbag_in(edited_strip(rig) or rig.animation_data)


def require_animation(rig: Object) -> None:
    if not strips.playing_strips(rig):
        playing(rig)


def edited_strip(rig: Object) -> Any:
    """The NLA strip whose action is edited, or None if the active action is.

    That is the strip in Tweak Mode. Otherwise it is the selected strip if that is being sculpted, or with none selected
    the topmost that is, unless the active action takes precedence.
    """
    animation = rig.animation_data
    if animation is None or not animation.nla_tracks:
        return None
    if not animation.use_tweak_mode and strips.has_stack(animation.action):
        return None
    chosen = strips.chosen_strip(rig)
    if animation.use_tweak_mode:
        return chosen
    candidates = [chosen] if chosen else strips.playing_strips(rig)[::-1]
    strip = next((strip for strip in candidates if strips.has_stack(strip.action)), None)
    return strip if strip and not active_action_takes_precedence(rig) else None


def active_action_takes_precedence(rig: Object) -> bool:
    """Whether it is being sculpted, or replaces the pose that the strips give."""
    animation, active = rig.animation_data, playing_or_none(rig)
    if active is None:
        return False
    poses_rig = any(bone_in(fcurve.data_path) or not rig.pose for fcurve in active)
    return strips.has_stack(active.action) or (animation.action_blend_type == "REPLACE" and poses_rig)


def play(rig: Object, channelbag: Channelbag, strip: Any = None) -> None:
    """Put an action in the place of the one that is edited, or into `strip`."""
    if strip := strip or edited_strip(rig):
        with strips.outside_tweak_mode(rig):
            channelbag.put_in(strip)
    else:
        channelbag.assign_to(rig)


def playing_or_none(owner: Any) -> Any:
    """The active action and slot of any data-block, as a `Channelbag`, or None."""
    return channelbag_in(getattr(owner, "animation_data", None))


def channelbag_in(player: Any) -> Channelbag | None:
    """The action and slot of some animation data, or of an NLA strip. A lone slot counts even if it is not assigned."""
    if player is None or player.action is None:
        return None
    if not HAS_SLOTS:
        return Channelbag(player.action, "")
    slots = player.action.slots
    slot = player.action_slot or (slots[0] if len(slots) == 1 else None)
    return Channelbag(player.action, slot.identifier) if slot else None


def assign_lone_slot(rig: Object) -> None:
    """Make the edited action play, if it has one slot and that is not assigned."""
    channelbag = playing(rig)
    if HAS_SLOTS and (edited_strip(rig) or rig.animation_data).action_slot is None:
        play(rig, channelbag)


def current_frame(scene: Scene, rig: Object) -> int:
    """The frame of the edited action that the scene is on."""
    return round(strips.timing_of(edited_strip(rig)).to_action(scene.frame_current))


def go_to_frame(scene: Scene, rig: Object, frame: int) -> None:
    """Show a frame of the edited action."""
    if frame != current_frame(scene, rig):
        scene.frame_set(round(strips.timing_of(edited_strip(rig)).to_scene(frame)))


def new_action(rig: Object, name: str) -> Channelbag:
    """An empty action, with a slot for the rig."""
    action: Any = bpy.data.actions.new(name)
    slot = action.slots.new("OBJECT", rig.name) if HAS_SLOTS else None
    if slot:
        action.layers.new("Layer").strips.new(type="KEYFRAME").channelbag(slot, ensure=True)
    return Channelbag(action, slot.identifier if slot else "")


def assign_new_action(rig: Object, name: str) -> Channelbag:
    channelbag = new_action(rig, name)
    channelbag.assign_to(rig)
    return channelbag


@contextmanager
def without_nla(rig: Object) -> Iterator[None]:
    """Inside the block the rig plays only its active action, which may be changed. It is restored afterwards."""
    with strips.outside_tweak_mode(rig):
        animation = rig.animation_data or rig.animation_data_create()
        before, use_nla = channelbag_in(animation), animation.use_nla
        if animation.nla_tracks:
            animation.use_nla = False
        try:
            yield
        finally:
            if before:
                before.assign_to(rig)
            else:
                animation.action = None
            if animation.nla_tracks:
                animation.use_nla = use_nla


@contextmanager
def in_action_time(rig: Object) -> Iterator[None]:
    """If a strip is being sculpted, its action plays alone inside the block, with its own frame numbers."""
    if edited_strip(rig) is None:
        yield
        return
    channelbag = playing(rig)
    with without_nla(rig):
        channelbag.assign_to(rig)
        yield


@contextmanager
def keeping_action_and_pose(rig: Object) -> Iterator[None]:
    """`without_nla`, and the pose is restored too: Blender leaves a channel at the value that was last played on it."""
    owners = (rig, *pose_bones(rig))
    pose = [(owner, name, getattr(owner, name)[:]) for owner in owners for name in TRANSFORM_PROPERTIES]
    try:
        with without_nla(rig):
            yield
    finally:
        for owner, name, value in pose:
            setattr(owner, name, value)


def channelbag_for(rig: Object, action: Action) -> Channelbag:
    """The slot of `action` that the rig would play."""
    current = edited_or_none(rig)
    channelbag = Channelbag(action, current.slot if current else "")
    if not HAS_SLOTS or any(channelbag):
        return Channelbag(action, action.slots[0].identifier) if HAS_SLOTS and len(action.slots) == 1 else channelbag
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


def follow_length(scene: Scene, rig: Object, old_end: int, new_end: int) -> None:
    """After the edited action's length has changed, stretch its strip and move the scene's end.

    The scene's end moves if it was the action's, is Blender's default, or would now cut the action short.
    """
    if new_end == old_end:
        return
    if strip := edited_strip(rig):
        strip_end = round(strip.frame_end)
        strips.stretch_strip(strip, playing(rig).frame_range()[0], old_end, new_end)
        old_end, new_end = strip_end, round(strip.frame_end)
    if scene.frame_end in (old_end, None if strip else _DEFAULT_FRAME_END) or old_end < scene.frame_end < new_end:
        scene.frame_end = new_end
