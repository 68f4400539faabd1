"""What has been done in an output folder, so that running again skips it."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.edits.recipe import Recipe, recipe_data
from ..core.io.files import writing
from ..core.io.gltf import files_beside
from .job import Job, Report

NAME = ".motion-sculpt.jsonl"


class Ledger:
    """A line is added for each file that is written, so a run that is killed loses nothing but the clips in hand."""

    def __init__(self, folder: Path, recipe: Recipe) -> None:
        self._folder, self._recipe = folder, recipe
        self._entries: dict[str, Any] = {}
        with suppress(OSError):
            for line in (folder / NAME).read_bytes().splitlines():
                with suppress(ValueError, LookupError, TypeError):  # a line that is cut short is only work to do again
                    entry = json.loads(line)
                    self._entries[entry["output"]] = {key: entry[key] for key in ("input", "stamp", "reports")}

    @property
    def outputs(self) -> set[Path]:
        """Those that are not their own inputs."""
        outputs = (((self._folder / name).resolve(), entry["input"]) for name, entry in self._entries.items())
        return {output for output, source in outputs if str(output) != source}

    def source_of(self, job: Job) -> Path | None:
        """The clip from which a run last made this job's output."""
        entry = self._entries.get(self._name(job))
        return Path(entry["input"]) if entry else None

    def reports(self, job: Job) -> list[Report] | None:
        """Those of the last run, if the clip, the recipe, the options and the output are all as they were."""
        entry = self._entries.get(self._name(job))
        if not entry or entry["stamp"] != self._stamp(job):
            return None
        return [
            own | {"input": str(job.source), "output": own["output"] and str(job.output), "skipped": True}
            for own in entry["reports"]
        ]

    def add(self, job: Job, reports: list[Report]) -> None:
        entry = {"output": self._name(job), "input": str(job.source.resolve()), "stamp": self._stamp(job)}
        with writing(self._folder / NAME), (self._folder / NAME).open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps(entry | {'reports': reports})}")

    def _name(self, job: Job) -> str:
        return job.output.relative_to(self._folder).as_posix()

    def _stamp(self, job: Job) -> str:
        options = {name: own for name, own in job.to_data().items() if name not in ("recipe", "source", "output")}
        files = [job.source, job.output, *self._recipe.files()]
        state = [recipe_data(self._recipe), options, str(job.source.resolve()), *map(_state, _with_buffers(files))]
        return hashlib.sha256(json.dumps(state).encode()).hexdigest()


def _with_buffers(files: Iterable[Path]) -> Iterable[Path]:
    for path in files:
        yield path
        with suppress(OSError, ValueError, AttributeError):
            yield from files_beside(path) if path.suffix.lower() == ".gltf" else ()


def _state(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return None
