"""Motion Sculpt for scripts. Everything here is public, and docs/scripting.md describes it.

`rig` is an armature or another animated object, and by default the active one.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Vector

from .core.character.correction import Correction
from .core.edits.recipe import Recipe, load_recipe, parse_recipe, recipe_data
from .core.errors import SculptError
from .core.io.formats import format_of
from .core.io.json_files import load_correction
from .core.retarget.bone_match import parse_match
from .core.retarget.retargeting import RetargetOptions
from .registration import ensure_loaded
from .scene.editing import apply_recipe, characters, exporting, inspection, library, retargeting
from .scene.formats import importing
from .scene.rig import armature
from .scene.session import lifecycle, sessions

__all__ = [
    "SculptError",
    "apply",
    "apply_to_actions",
    "bake",
    "correct_character",
    "inspect",
    "open_clip",
    "recipe_of",
    "retarget",
    "revert",
    "save_clip",
]

_Path = str | PathLike[str]


def open_clip(path: _Path, armature: str | None = None) -> Object:
    """Replace the open file by a .blend, .bvh, .fbx, .glb or .gltf. Returns its rig, which is made active."""
    ensure_loaded()
    rig = bpy.context.view_layer.objects.active = importing.open_clip(Path(path), armature)[0]
    return rig


def save_clip(path: _Path, rig: Object | None = None) -> list[str]:
    """Returns warnings. Any format but .blend bakes the rig's results and deletes their sources."""
    rig, path = _rig(rig), Path(path)
    others = [] if format_of(path) == ".bvh" else library.other_results(rig)
    return exporting.save_clip(bpy.context, rig, path, others=others)


def inspect(rig: Object | None = None) -> dict[str, Any]:
    """The rig's character, and its action's contacts, flights and path handles, as `inspect --json` prints them."""
    return inspection.rig_report(bpy.context, _rig(rig))[0]


def correct_character(correction: dict[str, Any] | _Path, rig: Object | None = None) -> list[str]:
    """Replace the rig's correction by this one, or by a file's. `{}` clears it. Returns warnings."""
    return characters.correct(bpy.context, _rig(rig), _correction(correction))


def apply(recipe: dict[str, Any] | _Path, rig: Object | None = None) -> dict[str, Any]:
    """Add the edits of a recipe, or of a recipe file, to the stack. After a `SculptError` nothing has changed."""
    return apply_recipe.apply_and_report(bpy.context, _rig(rig), _recipe(recipe))


def apply_to_actions(
    recipe: dict[str, Any] | _Path, rig: Object | None = None, actions: Iterable[str] | None = None
) -> list[dict[str, Any]]:
    """`apply` on the named actions, or on all that the rig can play. A failed action's report has an "error"."""
    rig, actions = _rig(rig), [actions] if isinstance(actions, str) else actions
    channelbags = (
        list(library.playable_actions(rig).values()) if actions is None else library.actions_named(rig, actions)
    )
    return [
        {"action": channelbag.action.name, "result": None, "error": str(outcome)}
        if isinstance(outcome, SculptError)
        else {**outcome, "result": channelbag.action.name, "error": None}
        for channelbag, outcome in library.apply_to_actions(bpy.context, rig, _recipe(recipe), channelbags)
    ]


def retarget(
    clip: Object | _Path,
    rig: Object | None = None,
    *,
    action: str | None = None,
    keep_footprints: bool = False,
    match: Mapping[str, str | None] | None = None,
) -> dict[str, Any]:
    """Put a file's clip, or another armature's, on the rig, as the source of a new stack.

    `match` gives the clip's bone, or None, for any of the rig's bones. After a `SculptError` nothing has changed.
    """
    rig, options = _rig(rig), RetargetOptions(keep_footprints, parse_match({} if match is None else match))
    if isinstance(clip, Object):
        return retargeting.retarget_armature(bpy.context, rig, clip, options, action)
    if not isinstance(clip, str | PathLike):
        raise SculptError(f"`clip` must be a file's path or an armature, not {clip!r}.")
    ((_, outcome),) = retargeting.retarget_file(bpy.context, rig, retargeting.ClipFile(Path(clip), action), options)
    if isinstance(outcome, SculptError):
        raise outcome
    return outcome


def recipe_of(rig: Object | None = None, *, portable: bool = False) -> dict[str, Any]:
    """The rig's stack as a recipe. A `portable` one suits other clips and rigs."""
    return recipe_data(lifecycle.as_recipe(bpy.context, _rig(rig), portable=portable))


def bake(
    rig: Object | None = None, tolerance: float = 0.0, *, as_layer: bool = False, replace_source: bool = False
) -> None:
    """Keep the result as an ordinary action. With a `tolerance`, keys are reduced to within that distance.

    `as_layer` keeps only the change, on a Combine track of the NLA above the source. `replace_source` deletes the
    source and gives the result its name.
    """
    if as_layer and (tolerance or replace_source):
        raise SculptError("A Combine layer needs its source and all its keys. Give `as_layer` alone.")
    if as_layer:
        lifecycle.bake_as_layer(bpy.context, _rig(rig))
    else:
        lifecycle.bake(bpy.context, _rig(rig), tolerance, replace_source=replace_source)


def revert(rig: Object | None = None) -> None:
    """Drop the edits, and play the source again."""
    lifecycle.revert(bpy.context, _rig(rig))


def _rig(rig: Object | None) -> Object:
    if not isinstance(rig, Object | None):
        remedy = "Give bpy.data.objects[name], or what open_clip returns."
        raise SculptError(f"`rig` must be an object, not {rig!r}. {remedy}")
    ensure_loaded()
    sessions.finalize_drafts(bpy.context)
    bpy.context.view_layer.update()
    return rig or armature.require_rig(bpy.context)


def _correction(given: dict[str, Any] | _Path) -> Correction:
    return load_correction(Path(given)) if isinstance(given, str | PathLike) else Correction.from_data(_plain(given))


def _recipe(recipe: dict[str, Any] | _Path) -> Recipe:
    return load_recipe(Path(recipe)) if isinstance(recipe, str | PathLike) else parse_recipe(_plain(recipe))


def _plain(value: Any) -> Any:
    """Data with numpy's and mathutils' numbers and vectors as Python's own."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | Vector) or type(value) is tuple:
        return [_plain(item) for item in value[:]]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
