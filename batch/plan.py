"""From files, folders and patterns to one output for each clip."""

import glob
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ..core.errors import SculptError
from ..core.io.formats import FORMATS


def is_one_file(inputs: Sequence[Path]) -> bool:
    return len(inputs) == 1 and not inputs[0].is_dir() and not _is_pattern(inputs[0])


def plan(inputs: Sequence[Path], out: Path, suffix: str | None, made: Collection[Path]) -> dict[Path, Path]:
    """Each clip's output in the folder `out`. What earlier runs `made` there is not taken for clips.

    The clips of a folder or a pattern keep their places below it. Any that share a name get more of their path.
    """
    names: dict[Path, Path] = {}
    seen: set[Path] = set()
    for given in inputs:
        found = list(_clips(given, out.resolve(), made))
        if not found:
            raise SculptError(f"There are no clips in {given}. They end in one of: {', '.join(FORMATS)}.")
        for source, name in found:
            if source.resolve() not in seen:
                seen.add(source.resolve())
                names[source] = name
    return {source: out / name for source, name in _apart(names, suffix).items()}


def _is_pattern(path: Path) -> bool:
    return not os.path.lexists(path) and glob.escape(str(path)) != str(path)


def _clips(given: Path, out: Path, made: Collection[Path]) -> Iterator[tuple[Path, Path]]:
    """Each with its name in the output folder. A file that is named is a clip, whatever is wrong with it."""
    if is_one_file([given]):
        yield given, Path(given.name)
        return
    top = next(own for own in (given, *given.parents) if not _is_pattern(own))
    found = glob.glob(str(given.relative_to(top)), root_dir=top, recursive=True)  # noqa: PTH207
    matches = [top / name for name in found]
    for path in sorted({file for match in matches for file in (match.rglob("*") if match.is_dir() else [match])}):
        name, real = path.relative_to(top), path.resolve()
        hidden = any(part.startswith(".") for part in name.parts)
        ours = real in made or (real.is_relative_to(out) and not top.resolve().is_relative_to(out))
        if path.suffix.lower() in FORMATS and not (path.is_dir() or hidden or ours):
            yield path, name


def _apart(names: dict[Path, Path], suffix: str | None) -> dict[Path, Path]:
    """Letter case does not count, since it does not on Windows or macOS."""

    def shared(outputs: dict[Path, Path]) -> list[Path]:
        counts = Counter(str(name).casefold() for name in outputs.values())
        return [source for source, name in outputs.items() if counts[str(name).casefold()] > 1]

    while longer := {
        source: Path(*parts[-len(names[source].parts) - 1 :])
        for source in shared(names)
        if len(parts := source.resolve().parts[1:]) > len(names[source].parts) and _has_namesake(source, names)
    }:
        names |= longer
    outputs = {source: name.with_suffix(suffix or name.suffix) for source, name in names.items()}
    for source in shared(outputs) if suffix else ():
        outputs[source] = outputs[source].with_stem(f"{source.stem}_{source.suffix[1:]}")
    while clashing := shared(outputs):
        outputs[clashing[-1]] = outputs[clashing[-1]].with_stem(f"{outputs[clashing[-1]].stem}_2")
    return outputs


def _has_namesake(source: Path, names: dict[Path, Path]) -> bool:
    """In another folder, so that more of their paths would tell them apart."""
    name, folder = str(names[source]).casefold(), source.resolve().parent
    return any(str(own).casefold() == name and other.resolve().parent != folder for other, own in names.items())
