"""Recipes: a stack as a JSON file."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..character.correction import Correction, CorrectionKind
from ..errors import SculptError
from ..io.files import relative_path
from ..io.json_files import load_correction, load_json, save_json
from ..io.json_parsing import lower_keys, normalize_settings
from ..limits import MAX_RECIPE_EDITS
from ..schema.kinds import Choice, ClipName, Number, quoted
from ..schema.parameters import Declared, parameter
from . import EDITS
from .edit import Edit

VERSION = 1
CLIP_RATE = Number(1, 2000, "frames a second")
CLIP_RATE_TOOLTIP = "The frame rate at which the clip moves at its true speed. If it is not stated, it is worked out"
GROUND = Choice(
    {
        "world": ("World", "The feet stand on the scene's floor, and a moving parent carries the body along"),
        "auto": ("Automatic", "Whichever of the world and the parent the feet stand stiller on"),
        "parent": ("Parent", "The feet stand on what carries the rig, as on a ship's deck"),
    }
)
GROUND_TOOLTIP = "What the feet stand on, if a parent or a constraint moves the rig"


class Recipe(Declared):
    clip_rate: float | None = parameter(CLIP_RATE, "Clip Rate", CLIP_RATE_TOOLTIP, None)
    ground: str | None = parameter(GROUND, "Ground", GROUND_TOOLTIP, None)
    character: Correction | str | None = parameter(
        CorrectionKind(), "Character", "A correction of the rig's character, which replaces any that it has", None
    )
    edits: tuple[Edit, ...] = parameter(EDITS, "Edits", "The edits, applied from first to last")

    def correction(self) -> Correction | None:
        return load_correction(Path(self.character)) if isinstance(self.character, str) else self.character

    def files(self) -> list[Path]:
        """The files of the other clips that the edits refer to."""
        clips = [name for name in self.references() if isinstance(name, ClipName)]
        return sorted({Path(clip.name) for clip in clips if clip.where == "file"})


def parse_recipe(data: object) -> Recipe:
    """A recipe from decoded JSON. Keys, types and choices may be in any letter case; names must match exactly."""
    data = lower_keys(data) if isinstance(data, dict) else data
    if not isinstance(data, dict) or "version" not in data:
        raise SculptError(f'A recipe looks like {{"version": {VERSION}, "edits": [...]}}, and this has no "version".')
    version = data["version"]
    if isinstance(version, bool) or version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        remedy = "Update Motion Sculpt to read it." if newer else f"It must be the number {VERSION}."
        raise SculptError(f'The recipe has "version" {quoted(version)}. {remedy}')
    if isinstance(edits := data.get("edits"), list) and len(edits) > MAX_RECIPE_EDITS:
        raise SculptError(f"It has {len(edits):,} edits, and the limit is {MAX_RECIPE_EDITS}. Split it into several.")
    return Recipe.from_data(normalize_settings(Recipe, {key: data[key] for key in data if key != "version"}))


def load_recipe(path: Path) -> Recipe:
    return load_recipe_with_notes(path)[0]


def load_recipe_with_notes(path: Path, code_page: str | None = None) -> tuple[Recipe, list[str]]:
    """The recipe, and a note if its encoding had to be guessed."""
    recipe, notes = load_json(path, parse_recipe, code_page)
    folder = path.absolute().parent
    return _map_file_names(recipe, lambda name: os.path.normpath(folder / name.replace("\\", "/"))), notes


def recipe_data(recipe: Recipe) -> dict[str, Any]:
    return {"version": VERSION, **recipe.to_data()}


def save_recipe(recipe: Recipe, path: Path) -> None:
    save_json(recipe_data(_map_file_names(recipe, lambda name: relative_path(name, path.absolute().parent))), path)


def _map_file_names(recipe: Recipe, change: Callable[[str], str]) -> Recipe:
    if isinstance(recipe.character, str):
        recipe = replace(recipe, character=change(recipe.character))
    return recipe.with_clips(lambda clip: clip._replace(name=change(clip.name)) if clip.where == "file" else clip)
