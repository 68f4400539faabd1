"""Recipes: a stack as a JSON file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import SculptError
from ..parameters import Declared, Number, parameter, quoted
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
        return parse_recipe(json.loads(content, object_pairs_hook=_without_repeats))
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
    text = json.dumps({"version": VERSION, **recipe.to_data()}, indent=2, ensure_ascii=False)
    with written_whole(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise SculptError(f"{quoted(key)} is given twice in one object. Remove one of them.")
        data[key] = value
    return data
