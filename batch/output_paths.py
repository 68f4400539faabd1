"""Expands files, folders and patterns into clips, and gives each a unique output path."""

import glob
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path

from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.io.formats import FORMATS
from .ledger import Ledger


def is_one_file(inputs: Sequence[Path]) -> bool:
    return len(inputs) == 1 and not inputs[0].is_dir() and not _is_pattern(inputs[0])


def plan_outputs(inputs: Sequence[Path], out: Path, suffix: str | None, ignored: Collection[Path]) -> dict[Path, Path]:
    """Each clip's output in the folder `out`. `ignored`, the outputs of earlier runs, are not taken as clips.

    Clips keep their path relative to their folder or pattern. Those with the same name get parent folders added.
    """
    names: dict[Path, Path] = {}
    seen: set[Path] = set()
    for given in inputs:
        found = list(_find_clips(given, out.resolve(), ignored))
        if not found:
            raise SculptError(f"There are no clips in {given}. They end in one of: {', '.join(FORMATS)}.")
        for source, name in found:
            if source.resolve() not in seen:
                seen.add(source.resolve())
                names[source] = name
    return {source: out / name for source, name in _unique_names(names, suffix).items()}


def _is_pattern(path: Path) -> bool:
    return not os.path.lexists(path) and glob.escape(str(path)) != str(path)


def _find_clips(given: Path, out: Path, ignored: Collection[Path]) -> Iterator[tuple[Path, Path]]:
    """Yields each clip and its relative output path. A file named explicitly is never filtered out."""
    if is_one_file([given]):
        yield given, Path(given.name)
        return
    top = next(path for path in (given, *given.parents) if not _is_pattern(path))
    found = glob.glob(str(given.relative_to(top)), root_dir=top, recursive=True)  # noqa: PTH207
    matches = [top / name for name in found]
    outputs_in = cache(lambda folder: Ledger(folder, Recipe(edits=())).outputs)  # of earlier runs into subfolders
    for path in sorted({file for match in matches for file in (match.rglob("*") if match.is_dir() else [match])}):
        name, resolved = path.relative_to(top), path.resolve()
        hidden = any(part.startswith(".") for part in name.parts)
        is_output = resolved in ignored or (resolved.is_relative_to(out) and not top.resolve().is_relative_to(out))
        is_output = is_output or any(resolved in outputs_in(top / folder) for folder in name.parents[:-1])
        if path.suffix.lower() in FORMATS and not (path.is_dir() or hidden or is_output):
            yield path, name


def _unique_names(names: dict[Path, Path], suffix: str | None) -> dict[Path, Path]:
    """Resolve clashes by adding parent folders, then the old format, then "_2". Case is ignored, as on Windows."""

    def duplicates(outputs: dict[Path, Path]) -> list[Path]:
        counts = Counter(str(name).casefold() for name in outputs.values())
        return [source for source, name in outputs.items() if counts[str(name).casefold()] > 1]

    while longer := {
        source: Path(*parts[-len(names[source].parts) - 1 :])
        for source in duplicates(names)
        if len(parts := source.resolve().parts[1:]) > len(names[source].parts) and _has_namesake(source, names)
    }:
        names |= longer
    outputs = {source: name.with_suffix(suffix or name.suffix) for source, name in names.items()}
    for source in duplicates(outputs) if suffix else ():
        outputs[source] = outputs[source].with_stem(f"{source.stem}_{source.suffix[1:]}")
    while clashing := duplicates(outputs):
        outputs[clashing[-1]] = outputs[clashing[-1]].with_stem(f"{outputs[clashing[-1]].stem}_2")
    return outputs


def _has_namesake(source: Path, names: dict[Path, Path]) -> bool:
    """Whether a clip in another folder has the same name, so that parent folders would tell them apart."""
    name, folder = str(names[source]).casefold(), source.resolve().parent
    return any(str(names[other]).casefold() == name and other.resolve().parent != folder for other in names)
