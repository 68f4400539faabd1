"""Recipes: a stack as a JSON file."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import SculptError
from ..io.files import atomic_write
from ..io.json_parsing import lower_keys, normalize_json, normalize_settings, unique_keys
from ..io.text import read_text
from ..limits import MAX_RECIPE_EDITS, MAX_RECIPE_MEGABYTES
from ..schema.kinds import ClipName, Number, quoted
from ..schema.parameters import Declared, parameter
from . import EDITS
from .edit import Edit

VERSION = 1
CLIP_RATE = Number(1, 2000, "frames a second")
CLIP_RATE_TOOLTIP = "The frame rate at which the clip moves at its true speed. If it is not stated, it is worked out"


class Recipe(Declared):
    clip_rate: float | None = parameter(CLIP_RATE, "Clip Rate", CLIP_RATE_TOOLTIP, None)
    edits: tuple[Edit, ...] = parameter(EDITS, "Edits", "The edits, applied from first to last")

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
    text, notes = read_text(path, MAX_RECIPE_MEGABYTES, code_page)
    folder = path.absolute().parent
    try:
        recipe = parse_recipe(json.loads(normalize_json(text), object_pairs_hook=unique_keys))
        return _map_file_names(recipe, lambda name: os.path.normpath(folder / name.replace("\\", "/"))), notes
    except json.JSONDecodeError as error:
        remedy = "It is cut short: save it again." if error.pos >= len(text) else "Correct it there."
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        problem = f"It is not valid JSON at line {error.lineno}, column {error.colno}: {cause}. {remedy}"
    except ValueError:
        problem = "It holds a number that is too long. Shorten it."
    except SculptError as error:
        problem = str(error)
    raise SculptError(f"{path}: {problem}")


def recipe_data(recipe: Recipe) -> dict[str, Any]:
    return {"version": VERSION, **recipe.to_data()}


def save_recipe(recipe: Recipe, path: Path) -> None:
    recipe = _map_file_names(recipe, lambda name: _relative_path(name, path.absolute().parent))
    text = json.dumps(recipe_data(recipe), indent=2, ensure_ascii=False)
    with atomic_write(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def _map_file_names(recipe: Recipe, change: Callable[[str], str]) -> Recipe:
    return recipe.with_clips(lambda clip: clip._replace(name=change(clip.name)) if clip.where == "file" else clip)


def _relative_path(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix()
    except ValueError:  # on Windows, the file is on another drive
        return name
