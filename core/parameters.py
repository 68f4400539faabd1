"""Parameters, declared once.

The recipe reader, the Blender properties and the reference page are all made from the fields of
`Declared` dataclasses.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Self

from .arrays import Vector
from .errors import SculptError, suggest

LAST_FRAME = 1_048_574  # Blender's own limit, either side of zero
_FARTHEST = 1e9


class Kind(ABC):
    """A type of value, with its range and unit."""

    @abstractmethod
    def describe(self) -> str:
        """What a value must be, to follow the words "must be"."""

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

    def describe(self) -> str:
        return f"a number from {self.least:g} to {self.most:g} {self.unit}".strip()

    def parse(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        return float(value) if self.least <= value <= self.most else None


class Frame(Kind):
    def describe(self) -> str:
        return "a whole frame number"

    def parse(self, value: object) -> int | None:
        number = Number(-LAST_FRAME, LAST_FRAME).parse(value)
        return int(number) if number is not None and number.is_integer() else None


class FrameRange(Kind):
    def describe(self) -> str:
        return "[first, last], two frames in rising order"

    def parse(self, value: object) -> tuple[int, int] | None:
        frames = _parse_each(Frame(), value)
        return (frames[0], frames[1]) if frames and len(frames) == 2 and frames[0] < frames[1] else None


class WorldVector(Kind):
    def describe(self) -> str:
        return "[x, y, z] in world space, in Blender units"

    def parse(self, value: object) -> Vector | None:
        parts = _parse_each(Number(-_FARTHEST, _FARTHEST), value)
        return (parts[0], parts[1], parts[2]) if parts and len(parts) == 3 else None


class BoneName(Kind):
    def describe(self) -> str:
        return "a bone's name"

    def parse(self, value: object) -> str | None:
        # Blender stores names as UTF-8 that ends at the first zero.
        storable = isinstance(value, str) and not any(char == "\0" or "\ud800" <= char <= "\udfff" for char in value)
        return str(value) if storable else None


class BoneNames(Kind):
    def describe(self) -> str:
        return "a list of bone names"

    def parse(self, value: object) -> tuple[str, ...] | None:
        return _parse_each(BoneName(), value)


@dataclass(frozen=True)
class Items(Kind):
    """A list of declared things, which a recipe tells apart by their "type"."""

    noun: str
    types: tuple[type["Declared"], ...]

    def describe(self) -> str:
        return f"a list of {self.noun}s"

    def parse(self, value: object) -> tuple["Declared", ...] | None:
        if not isinstance(value, list | tuple):
            return None
        items = []
        for number, item in enumerate(value, 1):
            try:
                items.append(item if isinstance(item, self.types) else self._parse_item(item))
            except SculptError as error:
                raise SculptError(f"{self.noun.capitalize()} {number}: {error}") from None
        return tuple(items)

    def dump(self, value: tuple["Declared", ...]) -> list[dict[str, object]]:
        return [{"type": item.key, **item.to_data()} for item in value]

    def type_named(self, key: object) -> type["Declared"]:
        by_key = {declared.key: declared for declared in self.types}
        if not isinstance(key, str) or key not in by_key:
            problem = 'It needs a "type".' if key is None else f"There is no {self.noun} of type {quoted(key)}."
            raise SculptError(f"{problem} {suggest(str(key), by_key)}")
        return by_key[key]

    def _parse_item(self, item: object) -> "Declared":
        if not isinstance(item, Mapping):
            raise SculptError(f'It must be an object with a "type", not {quoted(item)}.')
        return self.type_named(item.get("type")).from_data({key: item[key] for key in item if key != "type"})


@dataclass(frozen=True)
class Parameter:
    """`default` is MISSING where a value is required, and None where it may be left unset."""

    name: str
    kind: Kind
    label: str
    tooltip: str
    default: Any

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def optional(self) -> bool:
        return self.default is None


def parameter(kind: Kind, label: str, tooltip: str, default: object = MISSING) -> Any:
    """A dataclass field of a `Declared` class."""
    return field(default=default, metadata={"kind": kind, "label": label, "tooltip": tooltip})


@dataclass(frozen=True, kw_only=True)
class Declared:
    """A frozen set of parameters, which are checked as it is made."""

    key: ClassVar[str]  # its "type" in recipes and in .blend files, so it can never change
    label: ClassVar[str]

    def __post_init__(self) -> None:
        for declared in self.parameters():
            value = getattr(self, declared.name)
            parsed = declared.kind.parse(value)
            if parsed is None and not (value is None and declared.optional):
                raise SculptError(f'"{declared.name}" must be {declared.kind.describe()}, not {quoted(value)}.')
            object.__setattr__(self, declared.name, parsed)

    @classmethod
    def parameters(cls) -> list[Parameter]:
        return [Parameter(name=item.name, default=item.default, **item.metadata) for item in fields(cls)]

    @classmethod
    def from_data(cls, data: Mapping[str, object]) -> Self:
        known = {declared.name: declared for declared in cls.parameters()}
        for name in data:
            if name not in known:
                raise SculptError(f"There is no setting {quoted(name)}. {suggest(name, known)}")
        for name, declared in known.items():
            if declared.required and name not in data:
                raise SculptError(f'It needs "{name}": {declared.kind.describe()}.')
        return cls(**data)

    def to_data(self) -> dict[str, object]:
        """The parameters that differ from their defaults."""
        values = ((declared, getattr(self, declared.name)) for declared in self.parameters())
        return {declared.name: declared.kind.dump(value) for declared, value in values if value != declared.default}


def quoted(value: object) -> str:
    """A value as a recipe would spell it, cut short."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else text[:57] + "..."


def _parse_each(kind: Kind, value: object) -> tuple[Any, ...] | None:
    if not isinstance(value, list | tuple):
        return None
    parsed = tuple(kind.parse(item) for item in value)
    return None if None in parsed else parsed
