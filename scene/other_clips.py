"""The other clips that edits name.

A clip from a file is brought into the .blend once, as an armature that is in no scene. So a saved
stack needs no other file, and evaluating it never runs an importer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import bpy
from bpy.types import Action, Context, Object

from ..core.errors import SculptError, listed, suggest
from ..core.kinds import ClipName
from .actions import HAS_SLOTS, Track, played_by, playing
from .importing import import_beside, reading_errors
from .rigs import bone_in, pose_bones

_POSING = (".location", ".rotation_quaternion", ".rotation_euler", ".rotation_axis_angle")
# Custom properties of such an armature.
FILE, FPS, _MODIFIED = "motion_sculpt_file", "motion_sculpt_fps", "motion_sculpt_modified"


def fetch(context: Context, name: ClipName) -> None:
    """Make sure that a clip is in this file, and as new as the file that it comes from."""
    if name.where == "action":
        action_of(name)
        return
    path, old = Path(name.name), holder_of(name)
    if old and (not path.exists() or old.get(_MODIFIED) == str(path.stat().st_mtime_ns)):
        return
    with reading_errors(path), _leaving_no_trace(context) as kept:
        rig, fps = import_beside(context, path)
        rig[FILE], rig[FPS], rig[_MODIFIED] = name.name, fps, str(path.stat().st_mtime_ns)
        playing(rig).action.property_unset("motion_sculpt")
        playing(rig).action.name = path.stem
        kept.append(rig)
    if old:
        playing(old).action.user_remap(playing(rig).action)
        old.user_remap(rig)
        bpy.data.objects.remove(old)


def discard_all() -> None:
    """Remove every clip that was brought in, so that an exporter does not take it along."""
    actions = [playing(holder).action for holder in holders()]
    bpy.data.batch_remove([*actions, *(item for item in bpy.data.objects if item.get(FILE))])


def holders() -> list[Object]:
    """The armatures that files were brought in as. One whose action has been deleted holds nothing."""
    return [item for item in bpy.data.objects if item.get(FILE) and played_by(item)]


def holder_of(name: ClipName) -> Object | None:
    """The armature that a file was brought in as."""
    return next((item for item in holders() if name.where == "file" and item.get(FILE) == name.name), None)


def action_of(name: ClipName) -> Action:
    if holder := holder_of(name):
        return playing(holder).action
    if name.where == "file" or name.name not in bpy.data.actions:
        raise SculptError(f'There is no action "{name.name}". {suggest(name.name, bpy.data.actions.keys())}')
    return bpy.data.actions[name.name]


def performer(rig: Object, name: ClipName) -> tuple[Object, Track]:
    """The armature that plays another clip: its own if it has one, or else this one."""
    action = action_of(name)
    if action == playing(rig).action:
        raise SculptError(f'"{action.name}" is the result of these edits. Choose another action.')
    for item in bpy.data.objects:
        played = item.animation_data.action if item.type == rig.type and item.animation_data else None
        if played and action in (played, cast(Any, played).motion_sculpt.source):
            return item, Track(action, playing(item).slot)
    track = track_on(rig, action)
    missing = _posed_bones(track).difference(bone.name for bone in pose_bones(rig))
    if missing:
        raise SculptError(
            f'"{action.name}" is for a different skeleton: this rig has no {listed(sorted(missing))}. '
            "Retarget it first."
        )
    return rig, track


def track_on(rig: Object, action: Action) -> Track:
    """The action's slot that the rig would play."""
    track = Track(action, playing(rig).slot)
    if not HAS_SLOTS or any(track):
        return track
    return next(filter(_posed_bones, (Track(action, slot.identifier) for slot in action.slots)), track)


def can_play(rig: Object, track: Track) -> bool:
    """Whether it moves the rig, and few bones that the rig lacks. An action often has curves of deleted bones."""
    if not rig.pose:
        return any(f".{fcurve.data_path}" in _POSING for fcurve in track) and not _posed_bones(track)
    bones = _posed_bones(track)
    return len(bones.intersection(bone.name for bone in rig.pose.bones)) > 0.8 * len(bones)


def _posed_bones(track: Track) -> set[str]:
    return {bone_in(fcurve.data_path) for fcurve in track if fcurve.data_path.endswith(_POSING)} - {""}


@contextmanager
def _leaving_no_trace(context: Context) -> Iterator[list[Object]]:
    """Undo all that an import does, apart from the armatures put in the list and what they need."""
    scene, layer = context.scene, context.view_layer
    kept: list[Object] = []
    kinds = [
        getattr(bpy.data, name)
        for name in dir(bpy.data)
        if isinstance(getattr(bpy.data, name), bpy.types.bpy_prop_collection)
    ]
    before = {item.session_uid for kind in kinds for item in kind}
    active, selected = layer.objects.active, [item for item in layer.objects if item.select_get()]
    mode = active.mode if active else "OBJECT"
    timing = scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end, scene.frame_current
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield kept
    finally:
        needed = {part.session_uid for rig in kept for part in (rig.data, playing(rig).action, *_with_parents(rig))}
        for item in (item for rig in kept for item in _with_parents(rig)):
            for collection in item.users_collection:
                collection.objects.unlink(item)
            needed |= {item.data.session_uid} if item.data else set()
        bpy.data.batch_remove([item for kind in kinds for item in kind if item.session_uid not in before | needed])
        scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end, scene.frame_current = timing
        layer.update()
        for item in layer.objects:
            item.select_set(item in selected)
        layer.objects.active = active
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


def _with_parents(item: Object | None) -> list[Object]:
    return [item, *_with_parents(item.parent)] if item else []
