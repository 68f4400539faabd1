"""Opens a clip in any supported format, through Blender's own importers."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Object

from ..core.bvh_text import clean_bvh
from ..core.errors import SculptError, suggest
from ..core.gltf import key_rate
from ..core.storage import read_bytes
from .actions import playing

FORMATS = (".blend", ".bvh", ".fbx", ".glb", ".gltf")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise SculptError(f"{path} is not of a supported type. Use one of: {', '.join(FORMATS)}.")
    return path.suffix.lower()


def empty_file() -> None:
    # Unlike loading factory settings, this leaves add-ons enabled, this one included.
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_clip(path: Path, armature: str | None = None) -> tuple[Object, list[str]]:
    """Replace the open file by this one. Returns its animated armature, and notes for the user."""
    kind = format_of(path)
    with reading_errors(path):
        if kind == ".blend":
            bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False)
        else:
            empty_file()
            _import(path)
    rig, notes = _choose_rig(path, bpy.context.scene.objects, armature)
    if kind != ".blend":
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = playing(rig).frame_range()
    return rig, notes


def import_beside(context: Context, path: Path) -> tuple[Object, float]:
    """Add a file's contents to the open file. Returns its animated armature and its frame rate."""
    scene, known = context.scene, {item.session_uid for item in bpy.data.objects}
    if format_of(path) == ".blend":
        # Blender will not append from the file that is open, but it will from a copy.
        with tempfile.TemporaryDirectory() as folder:
            is_open = bool(bpy.data.filepath) and path.resolve() == Path(bpy.data.filepath).resolve()
            libraries: Any = bpy.data.libraries
            with libraries.load(str(shutil.copy(path, folder) if is_open else path)) as (stored, wanted):
                wanted.scenes = stored.scenes[:1]
        scene = wanted.scenes[0]
    else:
        _import(path)
    rig, _ = _choose_rig(path, [item for item in scene.objects if item.session_uid not in known], None)
    return rig, scene.render.fps / scene.render.fps_base


@contextmanager
def reading_errors(path: Path) -> Iterator[None]:
    kind = format_of(path)
    if not read_bytes(path, 1):
        raise SculptError(f"{path} is empty. Export the clip again.")
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise SculptError(
            f"Blender cannot read {path} ({last_line(error)}). Check that it is a whole {kind} file."
        ) from None


def last_line(error: Exception) -> str:
    """An operator's error ends with its cause, after any traceback."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
    return lines[-1].removeprefix("Error: ").strip() if lines else "no reason given"


def _choose_rig(path: Path, objects: Iterable[Object], name: str | None) -> tuple[Object, list[str]]:
    rigs = {item.name: item for item in objects if item.type == "ARMATURE"}
    if not rigs:
        raise SculptError(f"{path} has no armature. Motion Sculpt edits the actions of armatures.")
    if name is not None:
        if name not in rigs:
            raise SculptError(f'{path} has no armature "{name}". {suggest(name, rigs)}')
        return rigs[name], []
    animated = [rig for rig in rigs.values() if rig.animation_data and rig.animation_data.action]
    active = bpy.context.view_layer.objects.active
    rig = active if active in animated else (animated or list(rigs.values()))[0]
    playing(rig)
    notes = [f'{len(animated)} armatures are animated, and "{rig.name}" is used. Choose with --armature.']
    return rig, notes if len(animated) > 1 else []


def _import(path: Path) -> None:
    {".bvh": _import_bvh, ".fbx": _import_fbx}.get(format_of(path), _import_gltf)(path.absolute())


def _import_bvh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, path.name)
        clean.write_text(clean_bvh(path), encoding="utf-8")
        bpy.ops.import_anim.bvh(filepath=str(clean), update_scene_fps=True)
    # A frame time of .0083333 means 120 frames a second, not 120.0005.
    render = bpy.context.scene.render
    if abs(render.fps_base - 1) < 2e-4:
        render.fps_base = 1


def _import_fbx(path: Path) -> None:
    bpy.ops.import_scene.fbx(filepath=str(path))


def _import_gltf(path: Path) -> None:
    """glTF counts in seconds, so the frame rate has to be set first."""
    render = bpy.context.scene.render
    render.fps, render.fps_base = key_rate(path) or render.fps, 1
    bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)
