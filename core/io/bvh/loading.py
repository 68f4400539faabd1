"""Loads a BVH file: decodes its text, parses it and detects its up axis."""

from dataclasses import replace
from pathlib import Path

from ...limits import MAX_BVH_MEGABYTES
from ..text import read_text
from .parsing import parse_bvh
from .take import Take
from .up_axis import detect_up_axis


def load_bvh(path: Path, up: str | None = None, code_page: str | None = None) -> tuple[Take, list[str]]:
    """The take, and notes on what was guessed. `up` is "Y", "Z", or None to detect it."""
    text, notes = read_text(path, MAX_BVH_MEGABYTES, code_page)
    take, miscount = parse_bvh(text, path)
    notes += miscount
    take = replace(take, up=up or detect_up_axis(take))
    if up is None and take.up == "Z":
        notes.append(f"{path} seems to be Z up, and is stood upright. If it is Y up, give --up-axis Y.")
    return take, notes
