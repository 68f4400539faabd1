"""The kinds of value that a parameter can hold, each with its validation and its JSON form."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ..math.arrays import Vector

LAST_FRAME = 1_048_574  # Blender's own limit, either side of zero
_MAX_COORDINATE = 1e9


class Kind(ABC):
    """A type of value, with its range and unit."""

    @abstractmethod
    def describe(self) -> str:
        """The valid values, worded to follow "must be" in an error message."""

    @abstractmethod
    def parse(self, value: object) -> object | None:
        """The value in its immutable form, or None if it is not of this kind."""

    def dump(self, value: Any) -> object:
        """The value as plain JSON data."""
        return list(value) if isinstance(value, tuple) else value


class Flag(Kind):
    def describe(self) -> str:
        return "true or false"

    def parse(self, value: object) -> bool | None:
        return value if isinstance(value, bool) else None


@dataclass(frozen=True)
class Number(Kind):
    least: float
    most: float
    unit: str = ""
    usual: float | None = None  # the value that the panel starts from when an unset parameter is switched on

    def describe(self) -> str:
        return f"a number from {self.least:g} to {self.most:g} {self.unit}".strip()

    def parse(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        return float(value) if self.least <= value <= self.most else None


@dataclass(frozen=True)
class Count(Kind):
    least: int
    most: int

    def describe(self) -> str:
        return f"a whole number from {self.least} to {self.most}"

    def parse(self, value: object) -> int | None:
        number = Number(self.least, self.most).parse(value)
        return int(number) if number is not None and number.is_integer() else None


@dataclass(frozen=True)
class Frame(Count):
    least: int = -LAST_FRAME
    most: int = LAST_FRAME

    def describe(self) -> str:
        return "a whole frame number"


class OtherFrame(Frame):
    """A frame of another clip."""


@dataclass(frozen=True)
class SourceFrame(Number):
    """A frame of the source clip, before any retiming. A slowed clip shows fractional ones."""

    least: float = -LAST_FRAME
    most: float = LAST_FRAME

    def describe(self) -> str:
        return "a frame number of the source clip, which may be fractional"


class HandleIndex(Count):
    """The index of one of a path's handles."""


@dataclass(frozen=True)
class FrameRange(Kind):
    single: bool = False  # whether it may be one frame long

    def describe(self) -> str:
        return "[first, last], two frames in rising order" + " or the same" * self.single

    def parse(self, value: object) -> tuple[int, int] | None:
        frames = _parse_each(Frame(), value)
        return (frames[0], frames[1]) if frames and len(frames) == 2 and frames[0] < frames[1] + self.single else None


@dataclass(frozen=True)
class Triple(Kind):
    unit: str = "in world space, in Blender units"
    is_length: bool = True
    is_position: bool = False  # a position, as opposed to an offset or a size

    def describe(self) -> str:
        return f"[x, y, z] {self.unit}"

    def parse(self, value: object) -> Vector | None:
        parts = _parse_each(Number(-_MAX_COORDINATE, _MAX_COORDINATE), value)
        return (parts[0], parts[1], parts[2]) if parts and len(parts) == 3 else None


@dataclass(frozen=True)
class Choice(Kind):
    """`options` maps each recipe value to its label and tooltip. Only append to it: .blend files store indices."""

    options: Mapping[str, tuple[str, str]]

    def describe(self) -> str:
        return "one of " + ", ".join(map(quoted, self.options))

    def parse(self, value: object) -> str | None:
        return value if isinstance(value, str) and value in self.options else None


class Gains(Kind):
    """One gain for each frequency band. Trailing 1s are dropped, since 1 is the default."""

    MAX_BANDS = 20
    EACH = Number(-100, 100)

    def describe(self) -> str:
        return f"a list of up to {self.MAX_BANDS} numbers from -100 to 100, finest band first"

    def parse(self, value: object) -> tuple[float, ...] | None:
        gains = _parse_each(self.EACH, value)
        if gains is None or len(gains) > self.MAX_BANDS:
            return None
        return gains[: max((band + 1 for band, gain in enumerate(gains) if gain != 1), default=0)]


class CurvePoints(Kind):
    def describe(self) -> str:
        return "a list of two or more [x, y] points, with x rising from -1 to 1 and y from -10 to 10"

    def parse(self, value: object) -> tuple[tuple[float, float], ...] | None:
        points = [_parse_each(Number(-10, 10), point) for point in value] if isinstance(value, list | tuple) else []
        pairs = tuple((point[0], point[1]) for point in points if point and len(point) == 2 and abs(point[0]) <= 1)
        rising = all(before[0] < after[0] for before, after in pairwise(pairs))
        return pairs if rising and len(pairs) == len(points) >= 2 else None

    def dump(self, value: tuple[tuple[float, float], ...]) -> list[list[float]]:
        return [list(point) for point in value]


class ClipName(NamedTuple):
    """Another clip: `where` is "action" or "file"."""

    where: str
    name: str


class OtherClip(Kind):
    def describe(self) -> str:
        return '{"action": NAME} or {"file": PATH}, relative to the recipe'

    def parse(self, value: object) -> ClipName | None:
        if isinstance(value, Mapping) and len(value) == 1:
            value = ClipName(*next(iter(value.items())))
        if isinstance(value, ClipName) and value.where in ("action", "file") and BoneName().parse(value.name):
            return value
        return None

    def dump(self, value: ClipName) -> dict[str, str]:
        return {value.where: value.name}


class ObjectName(NamedTuple):
    """A scene object's name, and the `form` to read it in, as in `SceneObject`."""

    form: str
    name: str


@dataclass(frozen=True)
class SceneObject(Kind):
    """`form` is "curve", "mesh" or "any"."""

    form: str

    def describe(self) -> str:
        return f"the name of {'an' if self.form == 'any' else f'a {self.form}'} object in the clip's scene"

    def parse(self, value: object) -> ObjectName | None:
        name = BoneName().parse(value.name if isinstance(value, ObjectName) else value)
        return ObjectName(self.form, name) if name else None

    def dump(self, value: ObjectName) -> str:
        return value.name


class BoneName(Kind):
    def describe(self) -> str:
        return "a bone's name"

    def parse(self, value: object) -> str | None:
        # Blender stores names as zero-terminated UTF-8, which can hold neither a zero nor a lone surrogate.
        storable = isinstance(value, str) and not any(char == "\0" or "\ud800" <= char <= "\udfff" for char in value)
        return str(value) if storable else None


class OtherBone(BoneName):
    """A bone of another armature."""


class BoneNames(Kind):
    def describe(self) -> str:
        return "a list of bone names"

    def parse(self, value: object) -> tuple[str, ...] | None:
        return _parse_each(BoneName(), value)


class BonePair(Kind):
    def describe(self) -> str:
        return "a list of two bone names"

    def parse(self, value: object) -> tuple[str, ...] | None:
        names = BoneNames().parse(value)
        return names if names and len(names) == 2 else None


def quoted(value: object) -> str:
    """A value as JSON for an error message, cut to 60 characters."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else text[:57] + "..."


def _parse_each(kind: Kind, value: object) -> tuple[Any, ...] | None:
    if not isinstance(value, list | tuple):
        return None
    parsed = tuple(kind.parse(item) for item in value)
    return None if None in parsed else parsed
