"""`Declared` dataclasses, whose fields generate the recipe reader, the Blender properties and the reference page."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, Self, dataclass_transform

from ..errors import SculptError, suggest
from .kinds import ClipName, Kind, ObjectName, quoted
from .portable_values import PortableValue, parse_portable, portable_hint


@dataclass(frozen=True)
class Items(Kind):
    """A list of `Declared` objects. If `types` has several classes, a recipe names each item's class in "type"."""

    noun: str
    types: tuple[type["Declared"], ...]

    def describe(self) -> str:
        return f"a list of {self.noun}{'es' if self.noun.endswith(('s', 'x')) else 's'}"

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
        return [({"type": item.key} if len(self.types) > 1 else {}) | item.to_data() for item in value]

    def type_named(self, key: object) -> type["Declared"]:
        by_key = {declared.key: declared for declared in self.types}
        if not isinstance(key, str) or key not in by_key:
            problem = 'It needs a "type".' if key is None else f"There is no {self.noun} of type {quoted(key)}."
            raise SculptError(f"{problem} {suggest(str(key), by_key)}")
        return by_key[key]

    def _parse_item(self, item: object) -> "Declared":
        if not isinstance(item, Mapping):
            raise SculptError(f"It must be an object, not {quoted(item)}.")
        declared = self.type_named(item.get("type", self.types[0].key if len(self.types) == 1 else None))
        return declared.from_data({key: item[key] for key in item if key != "type"})


@dataclass(frozen=True)
class Parameter:
    """`default` is MISSING where a value is required, and None where it may be left unset."""

    name: str
    kind: Kind
    label: str
    tooltip: str
    default: Any
    shown_if: tuple[str, object] | None  # another parameter, and the value, values or truthiness it must have
    folded: bool  # collapsed in the panel, since it takes room and is seldom needed
    advanced: bool  # shown under More

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def optional(self) -> bool:
        return self.default is None


def parameter(
    kind: Kind,
    label: str,
    tooltip: str,
    default: object = MISSING,
    *,
    shown_if: tuple[str, object] | None = None,
    folded: bool = False,
    advanced: bool = False,
) -> Any:
    """Declare a field of a `Declared` class. `Parameter` explains the arguments."""
    unnamed = Parameter("", kind, label, tooltip, default, shown_if, folded, advanced)
    return field(default=default, metadata={"parameter": unnamed})


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class Declared:
    """A set of parameters, validated on construction. Every subclass is a frozen, keyword-only dataclass.

    A `PortableValue` may stand in for a value, and must be resolved against a clip before use.
    """

    key: ClassVar[str]  # its "type" in recipes and in .blend files, so it can never change
    label: ClassVar[str]
    takes_roles: ClassVar[bool] = True  # whether a body role may name its bone; False if values are in bone space

    def __init_subclass__(cls, key: str = "", label: str = "") -> None:
        if key:
            cls.key, cls.label = key, label
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for declared in self.parameters():
            value = getattr(self, declared.name)
            parsed = declared.kind.parse(value)
            if parsed is None and value is not None:
                parsed = parse_portable(declared.kind, value)
            if parsed is None and not (value is None and declared.optional):
                problem = f'"{declared.name}" must be {declared.kind.describe()}, not {quoted(value)}.'
                raise SculptError(problem + portable_hint(declared.kind, value))
            object.__setattr__(self, declared.name, parsed)

    @classmethod
    @cache
    def parameters(cls) -> tuple[Parameter, ...]:
        return tuple(replace(item.metadata["parameter"], name=item.name) for item in fields(cls))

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

    def with_clips(self, change: Callable[[ClipName], ClipName]) -> Self:
        """A copy with `change` applied to every other clip that is named here, at any depth."""
        changed: dict[str, Any] = {}
        for declared in self.parameters():
            value = getattr(self, declared.name)
            if isinstance(declared.kind, Items):
                changed[declared.name] = tuple(item.with_clips(change) for item in value)
            elif isinstance(value, ClipName):
                changed[declared.name] = change(value)
        return replace(self, **changed)

    def references(self) -> Iterator[ClipName | ObjectName]:
        """Every other clip and every object that is named here, at any depth."""
        for declared in self.parameters():
            value = getattr(self, declared.name)
            if isinstance(declared.kind, Items):
                yield from (name for item in value for name in item.references())
            elif isinstance(value, Declared):
                yield from value.references()
            elif isinstance(value, ClipName | ObjectName):
                yield value

    def to_data(self) -> dict[str, object]:
        """The parameters that differ from their defaults."""
        values = ((declared, getattr(self, declared.name)) for declared in self.parameters())
        return {
            declared.name: value.data if isinstance(value, PortableValue) else declared.kind.dump(value)
            for declared, value in values
            if value != declared.default
        }
