"""One file's worth of work, as plain data that can go to another process."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

Report = dict[str, Any]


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

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Job":
        return Job(**{**data, **{name: Path(data[name]) for name in ("recipe", "source", "output")}})

    def to_data(self) -> dict[str, Any]:
        """Paths are absolute, since a worker may run in any folder."""
        return {name: str(own.absolute()) if isinstance(own, Path) else own for name, own in asdict(self).items()}

    def report(self, **known: object) -> Report:
        """With every key, of which those that are not `known` say that nothing was done."""
        empty: Report = {"action": None, "output": None, "error": None, "warnings": [], "edits": []}
        return {"input": str(self.source), **empty, "slide": None, "unmet": [], "skipped": False, **known}
