"""The work on one file, as plain data that can be sent to another process."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..core.character.correction import Correction
from ..core.edits.recipe import Recipe, load_recipe_with_notes
from ..core.io.json_files import load_correction

Report = dict[str, Any]
_PATHS = ("recipe", "source", "output", "character", "file", "correction", "match")


@dataclass(frozen=True)
class Onto:
    """What `retarget` has and `apply` has not."""

    file: Path  # the character's
    armature: str | None = None
    correction: Path | None = None
    match: Path | None = None
    action: str | None = None  # of each clip's file
    keep_footprints: bool = False
    more_clips: tuple[Path, ...] = ()  # that go into the same output as the job's source

    def files(self) -> list[Path]:
        return [path for path in (self.file, self.correction, self.match, *self.more_clips) if path]


@dataclass(frozen=True)
class Job:
    recipe: Path | None
    source: Path
    output: Path
    armature: str | None = None
    clip_rate: float | None = None
    up_axis: str | None = None
    code_page: str | None = None
    overwrite: bool = False
    tolerance: float = 0.0
    all_actions: bool = False
    character: Path | None = None
    onto: Onto | None = None

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Job":
        fields = _with_paths(data)
        if onto := data.get("onto"):
            fields["onto"] = Onto(**_with_paths(onto) | {"more_clips": tuple(map(Path, onto["more_clips"]))})
        return Job(**fields)

    def to_data(self) -> dict[str, Any]:
        """Paths are absolute, since a worker may run in any folder."""
        data: dict[str, Any] = json.loads(json.dumps(asdict(self), default=lambda path: str(path.absolute())))
        return data

    def load_recipe(self) -> tuple[Recipe, list[str]]:
        """The recipe, which is empty if there is none, and a note if its encoding had to be guessed."""
        return load_recipe_with_notes(self.recipe, self.code_page) if self.recipe else (Recipe(edits=()), [])

    def correction(self, recipe: Recipe) -> Correction | None:
        """That of --character, or else the recipe's."""
        return load_correction(self.character, self.code_page) if self.character else recipe.correction()

    def report(self, **values: object) -> Report:
        """A report with every key. Keys missing from `values` get the defaults of a job that did nothing."""
        empty: Report = {"action": None, "output": None, "error": None, "warnings": [], "edits": []}
        return {"input": str(self.source), **empty, "slide": None, "unmet": [], "skipped": False, **values}


def _with_paths(data: dict[str, Any]) -> dict[str, Any]:
    return data | {name: Path(data[name]) for name in _PATHS if data.get(name)}
