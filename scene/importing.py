"""Opens a clip in any supported format, through Blender's own importers."""

import tempfile
from pathlib import Path

import bpy
from bpy.types import Object

from ..core.bvh_text import clean_bvh
from ..core.errors import SculptError, suggest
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
    if not read_bytes(path, 1):
        raise SculptError(f"{path} is empty. Export the clip again.")
    try:
        if kind == ".blend":
            bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False)
        else:
            empty_file()
            {".bvh": _import_bvh, ".fbx": _import_fbx}.get(kind, _import_gltf)(path.absolute())
    except RuntimeError as error:
        raise SculptError(
            f"Blender cannot read {path} ({last_line(error)}). Check that it is a whole {kind} file."
        ) from None
    rig, notes = _choose_rig(path, armature)
    if kind != ".blend":
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = playing(rig).frame_range()
    return rig, notes


def last_line(error: Exception) -> str:
    """An operator's error ends with its cause, after any traceback."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
    return lines[-1].removeprefix("Error: ").strip() if lines else "no reason given"


def _choose_rig(path: Path, name: str | None) -> tuple[Object, list[str]]:
    rigs = {item.name: item for item in bpy.context.scene.objects if item.type == "ARMATURE"}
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
    bpy.ops.import_scene.gltf(filepath=str(path))
