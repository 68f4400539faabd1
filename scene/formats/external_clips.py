"""Clips from other files, each imported once as an armature that is in no scene.

A saved stack therefore needs no other file, and evaluating it never runs an importer.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import ID, Action, Context, Object

from ...core.schema.kinds import ClipName
from ..action.slots import channelbag_for, playing, playing_or_none
from ..rig.armature import with_parents
from .importing import append_clip, reading_errors

# Custom properties of an imported armature.
FILE = "motion_sculpt_file"
FPS = "motion_sculpt_fps"
_MODIFIED = "motion_sculpt_modified"
_RETARGETED = "motion_sculpt_retargeted"  # on an armature that no recipe refers to, and on each of its actions


def ensure_imported(context: Context, name: ClipName, up_axis: str | None = None, code_page: str | None = None) -> None:
    """Import a file's clip, unless an up-to-date copy is already in the open file and nothing is stated about it."""
    path, old = Path(name.name), imported_rig_of(name)
    if old and (
        not path.exists() or (old.get(_MODIFIED) == str(path.stat().st_mtime_ns) and not (up_axis or code_page))
    ):
        return
    with reading_errors(path), undo_import(context) as kept:
        rig, fps, _ = append_clip(context, path, up_axis=up_axis, code_page=code_page)
        rig[FILE], rig[FPS], rig[_MODIFIED] = name.name, fps, str(path.stat().st_mtime_ns)
        playing(rig).action.property_unset("motion_sculpt")
        playing(rig).action.name = path.stem
        kept.append(rig)
    if old:
        playing(old).action.user_remap(playing(rig).action)
        old.user_remap(rig)
        bpy.data.objects.remove(old)


@contextmanager
def importing_for_retarget(
    context: Context, path: Path, armature: str | None, up_axis: str | None, code_page: str | None
) -> Iterator[tuple[Object, list[Action], list[str]]]:
    """Yields the file's armature with its meshes, the file's actions, and notes.

    Afterwards only the armature is left, with the actions that are then still in the list.
    """
    known = {action.session_uid for action in bpy.data.actions}
    with reading_errors(path), undo_import(context) as kept:
        rig, fps, notes = append_clip(context, path, armature, up_axis=up_axis, code_page=code_page)
        rig[FILE], rig[FPS], rig[_RETARGETED] = str(path), fps, True
        actions = [action for action in bpy.data.actions if action.session_uid not in known]
        yield rig, actions, notes
        for action in actions:
            action.property_unset("motion_sculpt")
            action[_RETARGETED], action.use_fake_user = True, False
        channelbag_for(rig, actions[0]).assign_to(rig)
        for track in list(rig.animation_data.nla_tracks):
            rig.animation_data.nla_tracks.remove(track)
        kept += [rig, *actions]


def discard_unused(rig: Object, actions: Collection[Action]) -> None:
    """Remove what `importing_for_retarget` has left, unless something now refers to it."""
    unused = [] if rig.users else [rig, rig.data]
    bpy.data.batch_remove([*unused, *(action for action in actions if unused or not action.users)])


def discard_orphans() -> None:
    """Remove the clips imported for a retarget that nothing refers to any more. glTF would export their actions."""
    rigs = [item for item in bpy.data.objects if item.get(_RETARGETED) and not item.users]
    bpy.data.batch_remove([*rigs, *(rig.data for rig in rigs if rig.data)])
    bpy.data.batch_remove([action for action in bpy.data.actions if action.get(_RETARGETED) and not action.users])


def discard_all() -> None:
    """Remove every imported clip, so that exporters do not write it."""
    bpy.data.batch_remove([*imported_actions(), *(item for item in bpy.data.objects if item.get(FILE))])


def imported_actions() -> list[Action]:
    played = {playing(rig).action for rig in imported_rigs()}
    return [action for action in bpy.data.actions if action in played or action.get(_RETARGETED)]


def imported_rigs() -> list[Object]:
    """The imported armatures that still have their action."""
    return [item for item in bpy.data.objects if item.get(FILE) and playing_or_none(item)]


def imported_rig_of(name: ClipName) -> Object | None:
    rigs = (item for item in imported_rigs() if not item.get(_RETARGETED))
    return next((item for item in rigs if name.where == "file" and item.get(FILE) == name.name), None)


@contextmanager
def undo_import(context: Context) -> Iterator[list[ID]]:
    """Undo everything that an import does, except for the armatures and actions added to the yielded list."""
    scene, layer = context.scene, context.view_layer
    kept: list[ID] = []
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
        rigs, needed = [item for item in kept if isinstance(item, Object)], {item.session_uid for item in kept}
        needed |= {part.session_uid for rig in rigs for part in (rig.data, playing(rig).action, *with_parents(rig))}
        for item in (item for rig in rigs for item in with_parents(rig)):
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
