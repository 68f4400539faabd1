"""The record of finished jobs in an output folder, which lets a later run skip them."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.edits.recipe import Recipe, recipe_data
from ..core.io.files import write_errors
from ..core.io.gltf import sidecar_files
from .job import Job, Report

_FILE_NAME = ".motion-sculpt.jsonl"


class Ledger:
    """A line is appended for each file written, so a killed run loses only the clips in progress."""

    def __init__(self, folder: Path, recipe: Recipe) -> None:
        self._folder, self._recipe = folder, recipe
        self._entries: dict[str, Any] = {}
        with suppress(OSError):
            for line in (folder / _FILE_NAME).read_bytes().splitlines():
                with suppress(ValueError, LookupError, TypeError):  # the job of a truncated line is simply redone
                    entry = json.loads(line)
                    self._entries[entry["output"]] = {key: entry[key] for key in ("input", "stamp", "reports")}

    @property
    def outputs(self) -> set[Path]:
        """The files that earlier runs wrote, except those that overwrote their input."""
        outputs = (((self._folder / name).resolve(), entry["input"]) for name, entry in self._entries.items())
        return {output for output, source in outputs if str(output) != source}

    def source_of(self, job: Job) -> Path | None:
        """The clip from which a run last made this job's output."""
        entry = self._entries.get(self._name(job))
        return Path(entry["input"]) if entry else None

    def reports(self, job: Job) -> list[Report] | None:
        """The last run's reports, if the clip, the recipe, the options and the output are all unchanged."""
        entry = self._entries.get(self._name(job))
        if not entry or entry["stamp"] != self._fingerprint(job):
            return None
        skipped = {"skipped": True} | ({} if job.onto and job.onto.more_clips else {"input": str(job.source)})
        return [report | skipped | {"output": report["output"] and str(job.output)} for report in entry["reports"]]

    def add(self, job: Job, reports: list[Report]) -> None:
        entry = {"output": self._name(job), "input": str(job.source.resolve()), "stamp": self._fingerprint(job)}
        with write_errors(self._folder / _FILE_NAME), (self._folder / _FILE_NAME).open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps(entry | {'reports': reports})}")

    def _name(self, job: Job) -> str:
        return job.output.relative_to(self._folder).as_posix()

    def _fingerprint(self, job: Job) -> str:
        options = {key: value for key, value in job.to_data().items() if key not in ("recipe", "source", "output")}
        # So that a run from before these options existed still counts as done.
        options = {
            key: value for key, value in options.items() if value is not None or key not in ("character", "onto")
        }
        corrections = [Path(name) for name in (job.character, self._recipe.character) if isinstance(name, str | Path)]
        files = _with_buffers(
            [job.source, job.output, *self._recipe.files(), *corrections, *(job.onto.files() if job.onto else ())]
        )
        state = [recipe_data(self._recipe), options, str(job.source.resolve()), *map(_size_and_mtime, files)]
        return hashlib.sha256(json.dumps(state).encode()).hexdigest()


def _with_buffers(files: Iterable[Path]) -> Iterable[Path]:
    for path in files:
        yield path
        with suppress(OSError, ValueError, AttributeError):
            yield from sidecar_files(path) if path.suffix.lower() == ".gltf" else ()


def _size_and_mtime(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return None
