"""Opens a clip in any supported format, through Blender's own importers."""

import io
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

import bpy
from bpy.types import ID, Context, Object

from ...core.errors import SculptError, suggest
from ...core.io.bvh.loading import load_bvh
from ...core.io.files import read_bytes
from ...core.io.formats import format_of
from ...core.io.gltf import copyright_of, sidecar_files
from ..action.slots import fps_of, playing, playing_or_none
from ..action.strips import playing_strips
from .bvh import import_take
from .file_rate import recording_file_rate
from .gltf import COPYRIGHT, import_gltf


def empty_file() -> None:
    # Unlike loading factory settings, this leaves add-ons enabled, this one included.
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_clip(
    path: Path, armature: str | None = None, *, up_axis: str | None = None, code_page: str | None = None
) -> tuple[Object, list[str]]:
    """Replace the open file by this one. Returns its armature, an animated one if there is any, and notes for the user.

    `up_axis` and `code_page` are for a BVH file, and are detected if not given.
    """
    suffix, guesses = format_of(path), []
    with reading_errors(path):
        if suffix == ".blend":
            bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False)
        else:
            empty_file()
            guesses = import_file(path, up_axis, code_page)
        if suffix in (".glb", ".gltf"):
            bpy.context.scene[COPYRIGHT] = copyright_of(path)
    rig, notes = _choose_rig(path, list(bpy.context.scene.objects), armature)
    if suffix != ".blend" and (channelbag := playing_or_none(rig)):
        bpy.context.scene.frame_start, bpy.context.scene.frame_end = channelbag.frame_range()
    return rig, guesses + notes


def files_used(path: Path) -> list[Path]:
    """The open clip's file, and the buffers, libraries and images that it needs."""
    sidecars = sidecar_files(path) if format_of(path) in (".glb", ".gltf") else []
    return [path, *sidecars, *map(Path, bpy.utils.blend_paths(absolute=True))]


def append_clip(
    context: Context,
    path: Path,
    armature: str | None = None,
    *,
    up_axis: str | None = None,
    code_page: str | None = None,
) -> tuple[Object, float, list[str]]:
    """Add a file's contents to the open file. Returns its animated armature, its frame rate and notes for the user."""
    guesses = list[str]()
    scene, known = context.scene, {item.session_uid for item in bpy.data.user_map()}
    if format_of(path) == ".blend":
        # Blender will not append from the file that is open, but it will from a copy.
        with tempfile.TemporaryDirectory() as folder:
            is_open = bool(bpy.data.filepath) and path.resolve() == Path(bpy.data.filepath).resolve()
            libraries: Any = bpy.data.libraries
            with libraries.load(str(shutil.copy(path, folder) if is_open else path)) as (stored, wanted):
                wanted.scenes, wanted.actions = stored.scenes[:1], stored.actions
        if not wanted.scenes:
            raise SculptError(f"{path} has no scene. Open it in Blender, put the armature in one, and save it.")
        scene = wanted.scenes[0]
        _remove_scripted_drivers(item for item in bpy.data.user_map() if item.session_uid not in known)
    else:
        guesses = import_file(path, up_axis, code_page)
    rig, notes = _choose_rig(path, [item for item in scene.objects if item.session_uid not in known], armature)
    playing(rig)  # raises if it has no action
    return rig, fps_of(scene), guesses + notes


@contextmanager
def reading_errors(path: Path) -> Iterator[None]:
    """Turns an empty file or an importer's failure into a `SculptError`."""
    suffix = format_of(path)
    if not read_bytes(path, 1):
        raise SculptError(f"{path} is empty. Export the clip again.")
    try:
        with without_traceback():
            yield
    except (RuntimeError, OSError) as error:
        version = f", and from no Blender later than this {bpy.app.version_string}" if suffix == ".blend" else ""
        remedy = f"Check that it is a whole {suffix} file{version}."
        raise SculptError(f"Blender cannot read {path} ({last_line(error)}). {remedy}") from None


@contextmanager
def without_traceback() -> Iterator[None]:
    """Hides the traceback that an importer or exporter prints on failure. On success its stderr is passed on."""
    with redirect_stderr(io.StringIO()) as printed:
        yield
    if printed.getvalue():
        print(printed.getvalue(), end="", file=sys.stderr)


def last_line(error: Exception) -> str:
    """An operator's error ends with its cause, after any traceback."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
    return lines[-1].removeprefix("Error: ").strip() if lines else "no reason given"


def _choose_rig(path: Path, objects: Collection[Object], name: str | None) -> tuple[Object, list[str]]:
    """An armature, or failing that any animated object."""
    animated = [
        item for item in objects if item.animation_data and (item.animation_data.action or playing_strips(item))
    ]
    armatures = [item for item in objects if item.type == "ARMATURE"]
    rigs = {item.name: item for item in (*armatures, *animated)}
    if not rigs:
        raise SculptError(f"{path} has no armature, and no animated object. Motion Sculpt edits their actions.")
    if name is not None:
        if name not in rigs:
            raise SculptError(f'{path} has no armature "{name}". {suggest(name, rigs)}')
        return rigs[name], []
    # With none animated, a character's own rig has the skin, and more bones than the metarig that it was made from.
    skinned = {item.find_armature() for item in objects}
    still = sorted(armatures, key=lambda item: (item not in skinned, -len(item.data.bones)))
    candidates = [item for item in animated if item in armatures] or still[:1]
    candidates = candidates or [item for item in animated if item.type not in ("CAMERA", "LIGHT")] or animated
    active = bpy.context.view_layer.objects.active
    rig = active if active in candidates else candidates[0]
    noun = "armatures" if armatures else "objects"
    notes = [f'{len(candidates)} {noun} are animated, and "{rig.name}" is used. Choose with --armature.']
    return rig, notes if len(candidates) > 1 else []


def _remove_scripted_drivers(appended: Iterable[ID]) -> None:
    """Appended data inherits the open file's trust, so Blender would run its Python drivers."""
    for item in appended:
        if animation := getattr(item, "animation_data", None):
            for fcurve in list(animation.drivers):
                if fcurve.driver.type == "SCRIPTED" and not fcurve.driver.is_simple_expression:
                    animation.drivers.remove(fcurve)


def import_file(path: Path, up_axis: str | None = None, code_page: str | None = None) -> list[str]:
    """Returns notes on what was guessed."""
    notes: list[str] = []
    with recording_file_rate(bpy.context.scene):
        if format_of(path) == ".bvh":
            take, notes = load_bvh(path, up_axis, code_page)
            import_take(take, path.name)
        elif format_of(path) == ".fbx":
            bpy.ops.import_scene.fbx(filepath=str(path.absolute()))
        else:
            import_gltf(path.absolute())
    return notes
