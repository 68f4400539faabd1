"""Reading and writing files so that a failure has a plain message and leaves no half-written file."""

import filecmp
import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import SculptError


def read_bytes(path: Path, count: int = -1, *, max_megabytes: int | None = None) -> bytes:
    try:
        if max_megabytes is not None and path.stat().st_size > max_megabytes * 10**6:
            raise SculptError(f"{path} is larger than the limit of {max_megabytes:,} MB. Split it into smaller files.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise SculptError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Creates the file's folder, and turns an OSError into a `SculptError`."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise SculptError(f"{path} cannot be written: {error.strerror}. Choose another path.") from None


@contextmanager
def atomic_write(path: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yields a temporary path. If the block succeeds, that file and its sidecar files are moved into place.

    Nothing is moved if that would change one of `inputs`.
    """
    with write_errors(path), _folder_beside(path) as folder:
        temporary = folder / path.name
        yield temporary
        if not temporary.is_file():
            raise SculptError(f"{path} was not written, and no reason was given. Try another format or path.")
        # The main file goes last, so that it never refers to a missing sidecar.
        sidecars = sorted(file for file in folder.rglob("*") if file.is_file() and file != temporary)
        moves = {file: path.parent / file.relative_to(folder) for file in [*sidecars, temporary]}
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


def relative_path(path: Path | str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on Windows, the file is on another drive
        return str(path)


def temporary_name(path: Path) -> Path:
    """An unused, hidden path in the same folder."""
    return path.parent / f".motion_sculpt_{secrets.token_hex(8)}"


@contextmanager
def _folder_beside(path: Path) -> Iterator[Path]:
    """A temporary folder with ordinary permissions. On Windows, files from `tempfile`'s would stay private."""
    (folder := temporary_name(path)).mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def require_not_input(output: Path, inputs: Collection[Path]) -> None:
    """Links and other spellings of a path count as the same file."""
    for source in inputs:
        with suppress(OSError, ValueError):  # either file may not exist
            if output.samefile(source):
                problem = f"{output} is an input, which is never overwritten unless you give --overwrite."
                raise SculptError(f"{problem} Give --out another path.")
