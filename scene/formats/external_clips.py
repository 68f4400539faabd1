"""Clips from other files, each imported once as an armature that is in no scene.

A saved stack therefore needs no other file, and evaluating it never runs an importer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Context, Object

from ...core.schema.kinds import ClipName
from ..action.slots import playing, playing_or_none
from .importing import append_clip, reading_errors

# Custom properties of an imported armature.
FILE = "motion_sculpt_file"
FPS = "motion_sculpt_fps"
_MODIFIED = "motion_sculpt_modified"


def ensure_imported(context: Context, name: ClipName) -> None:
    """Import a file's clip, unless an up-to-date copy is already in the open file."""
    path, old = Path(name.name), imported_rig_of(name)
    if old and (not path.exists() or old.get(_MODIFIED) == str(path.stat().st_mtime_ns)):
        return
    with reading_errors(path), _undo_import(context) as kept:
        rig, fps = append_clip(context, path)
        rig[FILE], rig[FPS], rig[_MODIFIED] = name.name, fps, str(path.stat().st_mtime_ns)
        playing(rig).action.property_unset("motion_sculpt")
        playing(rig).action.name = path.stem
        kept.append(rig)
    if old:
        playing(old).action.user_remap(playing(rig).action)
        old.user_remap(rig)
        bpy.data.objects.remove(old)


def discard_all() -> None:
    """Remove every imported clip, so that exporters do not write it."""
    actions = [playing(rig).action for rig in imported_rigs()]
    bpy.data.batch_remove([*actions, *(item for item in bpy.data.objects if item.get(FILE))])


def imported_rigs() -> list[Object]:
    """The imported armatures that still have their action."""
    return [item for item in bpy.data.objects if item.get(FILE) and playing_or_none(item)]


def imported_rig_of(name: ClipName) -> Object | None:
    return next((item for item in imported_rigs() if name.where == "file" and item.get(FILE) == name.name), None)


@contextmanager
def _undo_import(context: Context) -> Iterator[list[Object]]:
    """Undo everything that an import does, except for the armatures added to the yielded list and their data."""
    scene, layer = context.scene, context.view_layer
    kept: list[Object] = []
    members = (getattr(bpy.data, name) for name in dir(bpy.data))
    id_lists = [member for member in members if isinstance(member, bpy.types.bpy_prop_collection)]
    before = {item.session_uid for ids in id_lists for item in ids}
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
        bpy.data.batch_remove([item for ids in id_lists for item in ids if item.session_uid not in before | needed])
        scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end, scene.frame_current = timing
        layer.update()
        for item in layer.objects:
            item.select_set(item in selected)
        layer.objects.active = active
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


def _with_parents(item: Object | None) -> list[Object]:
    return [item, *_with_parents(item.parent)] if item else []
