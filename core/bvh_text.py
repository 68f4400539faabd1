"""Checks a BVH file's text, and puts it in the one form that Blender's importer reads reliably."""

import json
import re
from pathlib import Path

import numpy as np

from .errors import SculptError
from .storage import read_bytes

_MOTION = re.compile(r"^\s*MOTION\s+Frames\s*:\s*(\S+)\s+Frame\s+Time\s*:\s*(\S+)", re.IGNORECASE | re.MULTILINE)
_CHANNELS = re.compile(r"^\s*CHANNELS\s+(\d+)", re.IGNORECASE | re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def clean_bvh(path: Path) -> str:
    """The file's text. The importer takes short rows and missing frames in silence, so this does not."""
    text = _decode(read_bytes(path), path).replace("\r\n", "\n").replace("\r", "\n").strip("\x1a \t\n")
    header = _MOTION.search(text)
    if header is None or not text.upper().startswith("HIERARCHY"):
        raise SculptError(f"{path} is not a BVH clip: it needs HIERARCHY first, then MOTION, Frames and Frame Time.")
    hierarchy = re.sub(r"(?im)^\s*OFFSET\b.*", lambda line: _with_points(line[0]), text[: header.start()])
    if hierarchy.count("{") != hierarchy.count("}"):
        raise SculptError(f"{path} has a brace too many or too few in its HIERARCHY. Export the clip again.")
    width = sum(map(int, _CHANNELS.findall(hierarchy)))
    frames, frame_time = header[1], _with_points(header[2])
    if not _all_numbers([frame_time]) or float(frame_time) <= 0:
        raise SculptError(f'{path} has the Frame Time "{frame_time}". It must be the seconds that one frame lasts.')

    rows = []
    for number, line in enumerate(text[header.end() :].split("\n"), text.count("\n", 0, header.end()) + 1):
        if values := _with_points(line).split():
            if len(values) != width or not _all_numbers(values):
                raise SculptError(f"{path}, line {number}: a frame must be {width} numbers. Export the clip again.")
            rows.append(" ".join(values))
    if not frames.isdecimal() or int(frames) != len(rows):
        raise SculptError(
            f"{path} says it has {frames} frames, but holds {len(rows)}. Export it again, or correct Frames."
        )
    return "\n".join([hierarchy, "MOTION", f"Frames: {frames}", f"Frame Time: {frame_time}", *rows, ""])


def _decode(content: bytes, path: Path) -> str:
    try:
        # JSON's rule serves for any text that opens with ASCII letters.
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        raise SculptError(
            f"{path} is not Unicode text, so its bone names would be guesses. Save it as UTF-8."
        ) from None


def _with_points(numbers: str) -> str:
    return _DECIMAL_COMMA.sub(".", numbers) if "," in numbers else numbers


def _all_numbers(values: list[str]) -> bool:
    try:
        return bool(np.isfinite(np.array(values, float)).all())
    except ValueError:
        return False
