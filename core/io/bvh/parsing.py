"""Reads BVH text strictly. Blender's importer takes short rows and missing frames in silence."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import SculptError, suggest
from ...limits import require_within_limits
from ...math.arrays import Floats
from ...schema.kinds import quoted
from .take import POSITIONS, ROTATIONS, SCALES, Node, Take

_CHANNELS = {name.lower(): name for name in POSITIONS + ROTATIONS + SCALES}
_LARGEST = 1e9
_REMEDY = "Correct that line, or export the clip again."
_COMMENT = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_WORD = re.compile(r"[{}:]|[^\s{}:]+")
_NAME = re.compile(r"[^\n]*?(?=[^\S\n]*\{?[^\S\n]*$|\s\{\s)", re.MULTILINE)


def parse_bvh(text: str, path: Path) -> Take:
    """`text` has plain line feeds. `path` is for messages."""
    words = _Words(_COMMENT.sub("", text), path)
    if not words.accept("HIERARCHY"):
        raise SculptError(f"{path}, line {words.line}: it is not a BVH clip, which opens with HIERARCHY. {_REMEDY}")
    nodes = _hierarchy(words)
    width = sum(len(node.channels) for node in nodes)
    if not width:
        raise words.error("no joint has CHANNELS, so nothing moves.", "Export the clip with its animation.")
    words.expect("Frames", ":")
    frames, place = words.count("the number of frames"), f"{path}, line {words.line}"
    require_within_limits(f"{place}: the clip", frames, sum(node.name is not None for node in nodes))
    words.expect("Frame", "Time", ":")
    frame_time = _plain(words.take("the Frame Time"))
    if not (_is_number(frame_time) and 1e-4 <= float(frame_time) <= 1):
        raise words.error(f"the Frame Time is {quoted(frame_time)}. It must be one frame's seconds, from 0.0001 to 1.")

    rows = [(number, row) for number, row in enumerate(words.rest().split("\n"), words.line) if row.strip()]
    values = [_frame(row, width, path, number) for number, row in rows[:frames]]
    if frames != len(rows):
        raise SculptError(
            f"{place}: it says it has {frames} frames, but holds {len(rows)}. Export it again, or correct Frames."
        )
    if not frames:
        raise SculptError(f"{place}: it has no frames. Export the clip with its animation.")
    return Take(tuple(nodes), frame_time, np.array(values))


class _Words:
    """The header, a word at a time, since exporters break its lines in different places."""

    def __init__(self, text: str, path: Path) -> None:
        self.path, self.line, self._text, self._at = path, 1, text, 0

    def take(self, wanted: str) -> str:
        found = _WORD.search(self._text, self._at)
        if found is None:
            raise self.error(f"the file ends where {wanted} should be.", "It is cut short: copy or export it again.")
        self.line += self._text.count("\n", self._at, found.start())
        self._at = found.end()
        return found[0]

    def accept(self, keyword: str) -> bool:
        found = _WORD.search(self._text, self._at)
        return found is not None and found[0].lower() == keyword.lower() and bool(self.take(keyword))

    def expect(self, *keywords: str) -> None:
        for keyword in keywords:
            if (word := self.take(f'"{keyword}"')).lower() != keyword.lower():
                raise self.error(f'{quoted(word)} is where "{keyword}" should be.')

    def name(self) -> str:
        """The rest of the line, up to any opening brace."""
        found = _NAME.match(self._text, self._at)
        assert found
        self._at = found.end()
        return found[0].strip()

    def number(self, wanted: str) -> float:
        if not _is_number(_plain(word := self.take(wanted))):
            raise self.error(f"{quoted(word)} is where {wanted} should be.")
        return float(_plain(word))

    def count(self, wanted: str) -> int:
        if not (word := self.take(wanted)).isdecimal() or len(word) > 18:
            raise self.error(f"{quoted(word)} is where {wanted} should be.")
        return int(word)

    def rest(self) -> str:
        return self._text[self._at :]

    def error(self, problem: str, remedy: str = _REMEDY) -> SculptError:
        return SculptError(f"{self.path}, line {self.line}: {problem} {remedy}")


def _hierarchy(words: _Words) -> list[Node]:
    """Reads up to and including the word MOTION."""
    nodes: list[Node] = []
    unclosed: list[int] = []
    joints = 0
    while True:
        parent = unclosed[-1] if unclosed else None
        wanted = 'JOINT, End Site or "}"' if unclosed else "MOTION" if nodes else "ROOT"
        word = words.take(wanted)
        keyword = word.lower()
        if keyword in ("root", "joint") and (unclosed or keyword == "root" or not nodes):
            joints += 1
            require_within_limits(f"{words.path}, line {words.line}: the clip", 0, joints)
            unclosed.append(len(nodes))
            nodes.append(_joint(words, parent))
        elif keyword == "end" and unclosed:
            words.expect("Site")
            words.name()
            nodes.append(_opening(words, None, parent))
            words.expect("}")
        elif keyword == "}" and unclosed:
            unclosed.pop()
        elif keyword == "motion" and nodes and not unclosed:
            return nodes
        elif nodes and keyword in ("motion", "}", "joint", "end"):
            raise words.error(f"{quoted(word)} is out of place, so there is a brace too many or too few above it.")
        else:
            raise words.error(f"{quoted(word)} is where {wanted} should be.")


def _joint(words: _Words, parent: int | None) -> Node:
    if not (name := words.name()) or "\0" in name:
        raise words.error("the joint needs a name.")
    node = _opening(words, name, parent)
    channels: list[str] = []
    count = words.count("the number of channels") if words.accept("CHANNELS") else 0
    for _ in range(count):
        word = words.take("a channel")
        if (channel := _CHANNELS.get(word.lower())) is None:
            raise words.error(
                f"{quoted(name)} has {count} CHANNELS, and {quoted(word)} is not one.",
                suggest(word, POSITIONS + ROTATIONS),
            )
        if channel in channels:
            raise words.error(f"{quoted(name)} has the channel {channel} twice.")
        channels.append(channel)
    return replace(node, channels=tuple(channels))


def _opening(words: _Words, name: str | None, parent: int | None) -> Node:
    words.expect("{", "OFFSET")
    x, y, z = (words.number("one of the OFFSET's three numbers") for _ in range(3))
    return Node(name, parent, (x, y, z), ())


def _frame(row: str, width: int, path: Path, line: int) -> Floats:
    words = _plain(row).split()
    with suppress(ValueError):
        values = np.array(words, float)
        if len(values) == width and np.abs(values).max() <= _LARGEST:
            return values
    if len(words) != width:
        problem = f"this has {len(words)}"
    else:
        column = next(column for column, word in enumerate(words) if not _is_number(word))
        problem = f"number {column + 1} is {quoted(row.split()[column])}"
    raise SculptError(f"{path}, line {line}: a frame must be {width} numbers, and {problem}. {_REMEDY}")


def _plain(numbers: str) -> str:
    return numbers.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _is_number(word: str) -> bool:
    try:
        return abs(float(word)) <= _LARGEST
    except ValueError:
        return False
