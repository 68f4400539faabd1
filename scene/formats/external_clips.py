"""Clips from other files.

Each is brought into the .blend once, as an armature that is in no scene. So a saved stack needs no
other file, and evaluating it never runs an importer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Context, Object

from ...core.schema.kinds import ClipName
from ..action.slots import played_by, playing
from .importing import import_beside, reading_errors

# Custom properties of such an armature.
FILE, FPS, _MODIFIED = "motion_sculpt_file", "motion_sculpt_fps", "motion_sculpt_modified"


def fetch(context: Context, name: ClipName) -> None:
    """Make sure that a file's clip is in this one, and as new as that file."""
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
