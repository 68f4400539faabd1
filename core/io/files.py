"""Reading and writing files so that a failure has a plain message and leaves no half-written file."""

import filecmp
import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import SculptError


def read_bytes(path: Path, count: int = -1, *, most_megabytes: int | None = None) -> bytes:
    try:
        if most_megabytes is not None and path.stat().st_size > most_megabytes * 10**6:
            raise SculptError(f"{path} is larger than the limit of {most_megabytes:,} MB. Split it into smaller files.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise SculptError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Makes the file's folder, and explains a failure to write."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise SculptError(f"{path} cannot be written: {error.strerror}. Choose another path.") from None


@contextmanager
def written_whole(path: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Gives a path to write to. Once that has worked, it and any files beside it move into place.

    Nothing moves if that would change one of `inputs`.
    """
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".motion_sculpt_") as folder:
        draft = Path(folder, path.name)
        yield draft
        if not draft.is_file():
            raise SculptError(f"{path} was not written, and no reason was given. Try another format or path.")
        # The main file goes last, so that it never names a file that is not there yet.
        beside = sorted(file for file in Path(folder).rglob("*") if file.is_file() and file != draft)
        moves = {file: path.parent / file.relative_to(folder) for file in [*beside, draft]}
        for written, final in moves.items():
            if final.is_dir():
                raise SculptError(f"{final} cannot be written: it is a folder. Choose another path.")
            if not (final.exists() and filecmp.cmp(written, final, shallow=False)):
                require_not_input(final, inputs)
            with written.open("rb+") as file:
                os.fsync(file.fileno())
        for written, final in moves.items():
            final.parent.mkdir(parents=True, exist_ok=True)
            written.replace(final)


def require_not_input(output: Path, inputs: Collection[Path]) -> None:
    """Links and other spellings of a path count as the same file."""
    for own in inputs:
        with suppress(OSError, ValueError):  # one of them is not there
            if output.samefile(own):
                raise SculptError(
                    f"{output} is an input, which is never overwritten unless you give --overwrite. "
                    "Give --out another path."
                )
