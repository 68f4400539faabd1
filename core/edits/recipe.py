"""Recipes: a stack as a JSON file."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import SculptError
from ..kinds import Number, quoted
from ..parameters import Declared, parameter
from ..storage import read_bytes, written_whole
from . import EDITS
from .edit import Edit

VERSION = 1
CLIP_RATE = Number(1, 2000, "frames a second")
CLIP_RATE_TOOLTIP = "The frame rate at which the clip moves at its true speed. If it is not stated, it is worked out"


@dataclass(frozen=True, kw_only=True)
class Recipe(Declared):
    clip_rate: float | None = parameter(CLIP_RATE, "Clip Rate", CLIP_RATE_TOOLTIP, None)
    edits: tuple[Edit, ...] = parameter(EDITS, "Edits", "The edits, applied from first to last")


def parse_recipe(data: object) -> Recipe:
    if not isinstance(data, dict) or "version" not in data:
        raise SculptError(f'A recipe looks like {{"version": {VERSION}, "edits": [...]}}, and this has no "version".')
    version = data["version"]
    if isinstance(version, bool) or version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        remedy = "Update Motion Sculpt to read it." if newer else f"It must be the number {VERSION}."
        raise SculptError(f'The recipe has "version" {quoted(version)}. {remedy}')
    return Recipe.from_data({key: value for key, value in data.items() if key != "version"})


def load_recipe(path: Path) -> Recipe:
    """Read a recipe in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    content = read_bytes(path)
    try:
        recipe = parse_recipe(json.loads(content, object_pairs_hook=_without_repeats))
        return _with_files(recipe, lambda name: os.path.normpath(path.absolute().parent / name.replace("\\", "/")))
    except UnicodeDecodeError:
        problem = "It is not Unicode text. Save it as UTF-8."
    except json.JSONDecodeError as error:
        problem = f"It is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
    except (RecursionError, ValueError):
        problem = "It is nested too deeply, or holds a number that is too long, to be a recipe."
    except SculptError as error:
        problem = str(error)
    raise SculptError(f"{path}: {problem}")


def save_recipe(recipe: Recipe, path: Path) -> None:
    recipe = _with_files(recipe, lambda name: _relative(name, path.absolute().parent))
    text = json.dumps({"version": VERSION, **recipe.to_data()}, indent=2, ensure_ascii=False)
    with written_whole(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _with_files(recipe: Recipe, change: Callable[[str], str]) -> Recipe:
    return recipe.with_clips(lambda clip: clip._replace(name=change(clip.name)) if clip.where == "file" else clip)


def _relative(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix()
    except ValueError:  # it is on another drive
        return name


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise SculptError(f"{quoted(key)} is given twice in one object. Remove one of them.")
        data[key] = value
    return data
