"""Recipes: a stack as a JSON file."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..boxes.graph import Graph, GraphKind
from ..errors import SculptError
from ..kinds import Choice, ClipName, Kind, Number, OtherClip, quoted
from ..limits import MOST_RECIPE_DEPTH, MOST_RECIPE_EDITS, MOST_RECIPE_MEGABYTES
from ..parameters import Declared, Items, parameter
from ..storage import written_whole
from ..text import read_text
from . import EDITS
from .edit import Edit

VERSION = 1
CLIP_RATE = Number(1, 2000, "frames a second")
CLIP_RATE_TOOLTIP = "The frame rate at which the clip moves at its true speed. If it is not stated, it is worked out"
# A string may be unclosed, so that the search never has to go back over one.
_JSON_PART = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]|\b(?:true|false|null)\b', re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class Recipe(Declared):
    clip_rate: float | None = parameter(CLIP_RATE, "Clip Rate", CLIP_RATE_TOOLTIP, None)
    edits: tuple[Edit, ...] = parameter(EDITS, "Edits", "The edits, applied from first to last")

    def files(self) -> list[Path]:
        """Those of the other clips that it names."""
        return sorted(
            {Path(own.name) for own in self.references() if isinstance(own, ClipName) and own.where == "file"}
        )


def parse_recipe(data: object) -> Recipe:
    """Keys, types and choices may be in any letter case. Names may not."""
    data = _lower_keys(data) if isinstance(data, dict) else data
    if not isinstance(data, dict) or "version" not in data:
        raise SculptError(f'A recipe looks like {{"version": {VERSION}, "edits": [...]}}, and this has no "version".')
    version = data["version"]
    if isinstance(version, bool) or version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        remedy = "Update Motion Sculpt to read it." if newer else f"It must be the number {VERSION}."
        raise SculptError(f'The recipe has "version" {quoted(version)}. {remedy}')
    if isinstance(edits := data.get("edits"), list) and len(edits) > MOST_RECIPE_EDITS:
        raise SculptError(f"It has {len(edits):,} edits, and the limit is {MOST_RECIPE_EDITS}. Split it into several.")
    return Recipe.from_data(_respelt_settings(Recipe, {key: data[key] for key in data if key != "version"}))


def load_recipe(path: Path) -> Recipe:
    return load_recipe_with_notes(path)[0]


def load_recipe_with_notes(path: Path, code_page: str | None = None) -> tuple[Recipe, list[str]]:
    """The recipe, and a note if its encoding had to be guessed."""
    text, notes = read_text(path, MOST_RECIPE_MEGABYTES, code_page)
    folder = path.absolute().parent
    try:
        recipe = parse_recipe(json.loads(_plain_json(text), object_pairs_hook=_without_repeats))
        return _with_files(recipe, lambda name: os.path.normpath(folder / name.replace("\\", "/"))), notes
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
    recipe = _with_files(recipe, lambda name: _relative(name, path.absolute().parent))
    text = json.dumps(recipe_data(recipe), indent=2, ensure_ascii=False)
    with written_whole(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _plain_json(text: str) -> str:
    """The text with true, false and null in lower case, if it is not nested too deeply."""
    depth = 0

    def plain(part: re.Match[str]) -> str:
        nonlocal depth
        depth += (part[0] in "[{") - (part[0] in "]}")
        if depth > MOST_RECIPE_DEPTH:
            line = text.count("\n", 0, part.start()) + 1
            raise SculptError(
                f"It is nested too deeply at line {line}: the limit is {MOST_RECIPE_DEPTH} levels. Check its brackets."
            )
        return part[0] if part[0].startswith('"') else part[0].lower()

    return _JSON_PART.sub(plain, text)


def _respelt_settings(declared: type[Declared], data: dict[str, Any]) -> dict[str, Any]:
    kinds = {own.name: own.kind for own in declared.parameters()}
    return {key: _respelt(kinds.get(key), value) for key, value in data.items()}


def _respelt(kind: Kind | None, value: Any) -> Any:
    """The value with its keywords in their declared case. What is wrong is left for the parser to name."""
    if isinstance(kind, Choice) and isinstance(value, str):
        return next((option for option in kind.options if option.lower() == value.lower()), value)
    if isinstance(kind, OtherClip) and isinstance(value, dict):
        return _lower_keys(value)
    if isinstance(kind, GraphKind) and isinstance(value, dict):
        return _respelt_settings(Graph, _lower_keys(value))
    if isinstance(kind, Items) and isinstance(value, list):
        return [_respelt_item(kind, _lower_keys(item)) if isinstance(item, dict) else item for item in value]
    return value


def _respelt_item(kind: Items, item: dict[str, Any]) -> dict[str, Any]:
    if "type" not in item:
        return _respelt_settings(kind.types[0], item)
    declared = next((own for own in kind.types if own.key == str(item["type"]).lower()), None)
    return _respelt_settings(declared, item | {"type": declared.key}) if declared else item


def _lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return _without_repeats([(key.lower(), value) for key, value in data.items()])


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
