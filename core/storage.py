"""Reading and writing files so that a failure has a plain message and leaves no half-written file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import SculptError


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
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
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a path to write to. Once that has worked, it and any files beside it move into place."""
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".motion_sculpt_") as folder:
        yield Path(folder, path.name)
        for written in sorted(Path(folder).rglob("*")):
            if written.is_file():
                final = path.parent / written.relative_to(folder)
                final.parent.mkdir(parents=True, exist_ok=True)
                written.replace(final)
