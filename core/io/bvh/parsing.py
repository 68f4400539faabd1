"""A strict BVH parser. Blender's importer silently accepts short rows and missing frames."""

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
_MAX_MAGNITUDE = 1e9
_REMEDY = "Correct that line, or export the clip again."
_COMMENT = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_TOKEN = re.compile(r"[{}:]|[^\s{}:]+")
_NAME = re.compile(r"[^\n]*?(?=[^\S\n]*\{?[^\S\n]*$|\s\{\s)", re.MULTILINE)


def parse_bvh(text: str, path: Path) -> tuple[Take, list[str]]:
    """The take, and a note if it has more frames than it says. `text` has plain line feeds. `path` is for messages."""
    tokens = _Tokenizer(_COMMENT.sub("", text), path)
    if not tokens.accept("HIERARCHY"):
        raise SculptError(f"{path}, line {tokens.line}: it is not a BVH clip, which opens with HIERARCHY. {_REMEDY}")
    nodes = _parse_hierarchy(tokens)
    width = sum(len(node.channels) for node in nodes)
    if not width:
        raise tokens.error("no joint has CHANNELS, so nothing moves.", "Export the clip with its animation.")
    tokens.expect("Frames", ":")
    frames = tokens.count("the number of frames")
    where = f"{path}, line {tokens.line}"
    joints = sum(node.name is not None for node in nodes)
    require_within_limits(f"{where}: the clip", frames, joints)
    tokens.expect("Frame", "Time", ":")
    frame_time = _normalize_numbers(tokens.take("the Frame Time"))
    if not (_is_number(frame_time) and 1e-4 <= float(frame_time) <= 1):
        raise tokens.error(f"the Frame Time is {quoted(frame_time)}. It must be one frame's seconds, from 0.0001 to 1.")

    rows = [(number, row) for number, row in enumerate(tokens.rest().split("\n"), tokens.line) if row.strip()]
    require_within_limits(f"{where}: the clip", len(rows), joints)
    values = [_parse_frame(row, width, path, number) for number, row in rows]
    miscount = f"{where}: it says it has {frames} frames, but holds {len(rows)}."
    if frames > len(rows):
        raise SculptError(f"{miscount} It is cut short: copy or export it again, or correct Frames.")
    if not rows:
        raise SculptError(f"{where}: it has no frames. Export the clip with its animation.")
    return Take(tuple(nodes), frame_time, np.array(values)), [f"{miscount} All of them are used."] * (
        frames < len(rows)
    )


class _Tokenizer:
    """Reads the header by token, since exporters break its lines differently. `wanted` is for error messages."""

    def __init__(self, text: str, path: Path) -> None:
        self.path, self.line, self._text, self._cursor = path, 1, text, 0

    def take(self, wanted: str) -> str:
        match = _TOKEN.search(self._text, self._cursor)
        if match is None:
            raise self.error(f"the file ends where {wanted} should be.", "It is cut short: copy or export it again.")
        self.line += self._text.count("\n", self._cursor, match.start())
        self._cursor = match.end()
        return match[0]

    def accept(self, keyword: str) -> bool:
        match = _TOKEN.search(self._text, self._cursor)
        return match is not None and match[0].lower() == keyword.lower() and bool(self.take(keyword))

    def expect(self, *keywords: str) -> None:
        for keyword in keywords:
            if (word := self.take(f'"{keyword}"')).lower() != keyword.lower():
                raise self.error(f'{quoted(word)} is where "{keyword}" should be.')

    def name(self) -> str:
        """The rest of the line, up to any opening brace."""
        match = _NAME.match(self._text, self._cursor)
        assert match
        self._cursor = match.end()
        return match[0].strip()

    def number(self, wanted: str) -> float:
        if not _is_number(_normalize_numbers(word := self.take(wanted))):
            raise self.error(f"{quoted(word)} is where {wanted} should be.")
        return float(_normalize_numbers(word))

    def count(self, wanted: str) -> int:
        if not (word := self.take(wanted)).isdecimal() or len(word) > 18:
            raise self.error(f"{quoted(word)} is where {wanted} should be.")
        return int(word)

    def rest(self) -> str:
        return self._text[self._cursor :]

    def error(self, problem: str, remedy: str = _REMEDY) -> SculptError:
        return SculptError(f"{self.path}, line {self.line}: {problem} {remedy}")


def _parse_hierarchy(tokens: _Tokenizer) -> list[Node]:
    """Reads up to and including the word MOTION."""
    nodes: list[Node] = []
    unclosed: list[int] = []
    joints = 0
    while True:
        parent = unclosed[-1] if unclosed else None
        wanted = 'JOINT, End Site or "}"' if unclosed else "MOTION" if nodes else "ROOT"
        word = tokens.take(wanted)
        keyword = word.lower()
        if keyword in ("root", "joint") and (unclosed or keyword == "root" or not nodes):
            joints += 1
            require_within_limits(f"{tokens.path}, line {tokens.line}: the clip", 0, joints)
            unclosed.append(len(nodes))
            nodes.append(_parse_joint(tokens, parent))
        elif keyword == "end" and unclosed:
            tokens.expect("Site")
            tokens.name()
            nodes.append(_parse_offset(tokens, None, parent))
            tokens.expect("}")
        elif keyword == "}" and unclosed:
            unclosed.pop()
        elif keyword == "motion" and nodes and not unclosed:
            return nodes
        elif nodes and keyword in ("motion", "}", "joint", "end"):
            raise tokens.error(f"{quoted(word)} is out of place, so there is a brace too many or too few above it.")
        else:
            raise tokens.error(f"{quoted(word)} is where {wanted} should be.")


def _parse_joint(tokens: _Tokenizer, parent: int | None) -> Node:
    if not (name := tokens.name()) or "\0" in name:
        raise tokens.error("the joint needs a name.")
    node = _parse_offset(tokens, name, parent)
    channels: list[str] = []
    count = tokens.count("the number of channels") if tokens.accept("CHANNELS") else 0
    for _ in range(count):
        word = tokens.take("a channel")
        if (channel := _CHANNELS.get(word.lower())) is None:
            remedy = suggest(word, POSITIONS + ROTATIONS)
            raise tokens.error(f"{quoted(name)} has {count} CHANNELS, and {quoted(word)} is not one.", remedy)
        if channel in channels:
            raise tokens.error(f"{quoted(name)} has the channel {channel} twice.")
        channels.append(channel)
    return replace(node, channels=tuple(channels))


def _parse_offset(tokens: _Tokenizer, name: str | None, parent: int | None) -> Node:
    tokens.expect("{", "OFFSET")
    x, y, z = (tokens.number("one of the OFFSET's three numbers") for _ in range(3))
    return Node(name, parent, (x, y, z), ())


def _parse_frame(row: str, width: int, path: Path, line: int) -> Floats:
    tokens = _normalize_numbers(row).split()
    with suppress(ValueError):
        values = np.array(tokens, float)
        if len(values) == width and np.abs(values).max() <= _MAX_MAGNITUDE:
            return values
    if len(tokens) != width:
        problem = f"this has {len(tokens)}"
    else:
        column = next(column for column, word in enumerate(tokens) if not _is_number(word))
        problem = f"number {column + 1} is {quoted(row.split()[column])}"
    raise SculptError(f"{path}, line {line}: a frame must be {width} numbers, and {problem}. {_REMEDY}")


def _normalize_numbers(numbers: str) -> str:
    return numbers.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _is_number(word: str) -> bool:
    try:
        return abs(float(word)) <= _MAX_MAGNITUDE
    except ValueError:
        return False
