"""The work on one file, as plain data that can be sent to another process."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..core.character.correction import Correction
from ..core.edits.recipe import Recipe
from ..core.io.json_files import load_correction

Report = dict[str, Any]
_PATHS = ("recipe", "source", "output", "character")


@dataclass(frozen=True)
class Job:
    recipe: Path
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

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Job":
        return Job(**{**data, **{name: Path(data[name]) for name in _PATHS if data.get(name)}})

    def to_data(self) -> dict[str, Any]:
        """Paths are absolute, since a worker may run in any folder."""
        fields = asdict(self).items()
        return {name: str(value.absolute()) if isinstance(value, Path) else value for name, value in fields}

    def correction(self, recipe: Recipe) -> Correction | None:
        """That of --character, or else the recipe's."""
        return load_correction(self.character, self.code_page) if self.character else recipe.correction()

    def report(self, **values: object) -> Report:
        """A report with every key. Keys missing from `values` get the defaults of a job that did nothing."""
        empty: Report = {"action": None, "output": None, "error": None, "warnings": [], "edits": []}
        return {"input": str(self.source), **empty, "slide": None, "unmet": [], "skipped": False, **values}
