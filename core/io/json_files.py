"""Reads and writes the JSON files that users keep: recipes, and corrections of a character."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..character.correction import Correction
from ..errors import SculptError
from ..limits import MAX_RECIPE_MEGABYTES
from .files import atomic_write
from .json_parsing import normalize_json, unique_keys
from .text import read_text

_Parsed = TypeVar("_Parsed")


def load_json(
    path: Path, parse: Callable[[object], _Parsed], code_page: str | None = None
) -> tuple[_Parsed, list[str]]:
    """The parsed file, and a note if its encoding had to be guessed. Any error names the file."""
    text, notes = read_text(path, MAX_RECIPE_MEGABYTES, code_page)
    try:
        return parse(json.loads(normalize_json(text), object_pairs_hook=unique_keys)), notes
    except json.JSONDecodeError as error:
        remedy = "It is cut short: save it again." if error.pos >= len(text) else "Correct it there."
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        problem = f"It is not valid JSON at line {error.lineno}, column {error.colno}: {cause}. {remedy}"
    except ValueError:
        problem = "It holds a number that is too long. Shorten it."
    except SculptError as error:
        problem = str(error)
    raise SculptError(f"{path}: {problem}")


def save_json(data: object, path: Path) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def load_correction(path: Path, code_page: str | None = None) -> Correction:
    return load_json(path, Correction.from_data, code_page)[0]
