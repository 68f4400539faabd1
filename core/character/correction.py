"""The user's corrections to a character, and their JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..errors import SculptError, suggest
from ..model.roles import LIMB_KINDS, ROLES, is_role, other_side
from ..schema.kinds import BoneName, Choice, Flag, Kind, Number, quoted

VERSION = 1
SIZE_FACTOR = Number(0.05, 20, "times")
_FRONT_LIMBS = Choice(dict.fromkeys(LIMB_KINDS, ("", "")))


@dataclass(frozen=True)
class CapsuleSize:
    """Factors for what was fitted."""

    radius: float = 1.0
    length: float = 1.0


@dataclass(frozen=True)
class Correction:
    """Bones are given by name, so that one correction serves every rig with the same names."""

    roles: Mapping[str, str | None] = field(default_factory=dict)  # None where the body has no such part
    parents: Mapping[str, str] = field(default_factory=dict)  # the bone that carries a detached part
    swap_sides: bool = False
    turn_around: bool = False  # the body faces the other way, which exchanges its sides too
    front_limbs: str | None = None  # one of `LIMB_KINDS`
    capsules: Mapping[str, CapsuleSize] = field(default_factory=dict)
    confirmed: bool = False  # the user has checked whatever was in doubt

    @classmethod
    def from_data(cls, data: object) -> "Correction":
        """From decoded JSON. Keys and roles may be in any letter case; bone names must match exactly."""
        values = _settings(data, "A correction", ["version", *(item.name for item in fields(cls))])
        if (version := values.pop("version", VERSION)) != VERSION or isinstance(version, bool):
            newer = isinstance(version, int) and version > VERSION
            remedy = "Update Motion Sculpt to read it." if newer else f"It must be the number {VERSION}."
            raise SculptError(f'The correction has "version" {quoted(version)}. {remedy}')
        roles = _settings(values.get("roles", {}), '"roles"')
        for role in (role for role in roles if not is_role(role)):
            raise SculptError(f"There is no role {quoted(role)}. {suggest(role, ROLES)}")
        parents = _mapping(values.get("parents", {}), '"parents"')
        sizes = _settings(values.get("capsules", {}), '"capsules"')
        front_limbs = values.get("front_limbs")
        front_limbs = front_limbs.lower() if isinstance(front_limbs, str) else front_limbs
        return cls(
            roles={
                role: None if bone in (None, "") else _parse(BoneName(), role, bone) for role, bone in roles.items()
            },
            parents={bone: _parse(BoneName(), bone, parent) for bone, parent in parents.items()},
            front_limbs=None if front_limbs is None else _parse(_FRONT_LIMBS, "front_limbs", front_limbs),
            capsules={name: _capsule_size(name, size) for name, size in sizes.items()},
            swap_sides=_parse(Flag(), "swap_sides", values.get("swap_sides", False)),
            turn_around=_parse(Flag(), "turn_around", values.get("turn_around", False)),
            confirmed=_parse(Flag(), "confirmed", values.get("confirmed", False)),
        )

    def to_data(self) -> dict[str, Any]:
        """Only what is corrected."""
        sizes = {name: {k: v for k, v in vars(size).items() if v != 1} for name, size in self.capsules.items()}
        values = vars(self) | {"capsules": {name: size for name, size in sizes.items() if size}}
        return {"version": VERSION} | {name: value for name, value in values.items() if value}

    def with_sides_exchanged(self, setting: str) -> "Correction":
        """With "swap_sides" or "turn_around" toggled. Bones and sizes that were set stay with their limbs."""
        toggled: dict[str, Any] = {setting: not getattr(self, setting)}
        roles = {other_side(role): bone for role, bone in self.roles.items()}
        return replace(self, roles=roles, capsules={other_side(k): v for k, v in self.capsules.items()}, **toggled)

    def with_bones_renamed(self, names: Mapping[str, str]) -> "Correction":
        roles = {role: bone and names.get(bone, bone) for role, bone in self.roles.items()}
        parents = {names.get(bone, bone): names.get(parent, parent) for bone, parent in self.parents.items()}
        return replace(self, roles=roles, parents=parents)


class CorrectionKind(Kind):
    """A `Correction` as a recipe's parameter, or the path of a file that holds one."""

    def describe(self) -> str:
        return "a character correction, or the path of a file that holds one"

    def parse(self, value: object) -> Correction | str | None:
        if isinstance(value, Mapping):
            return Correction.from_data(value)
        return value if isinstance(value, Correction) else BoneName().parse(value) or None

    def dump(self, value: Correction | str) -> object:
        return value if isinstance(value, str) else value.to_data()


def _capsule_size(name: str, data: object) -> CapsuleSize:
    values = _settings(data, f"The capsule {quoted(name)}", [item.name for item in fields(CapsuleSize)])
    return CapsuleSize(**{key: _parse(SIZE_FACTOR, key, value) for key, value in values.items()})


def _mapping(data: object, subject: str) -> dict[str, Any]:
    if not isinstance(data, Mapping) or not all(isinstance(key, str) for key in data):
        raise SculptError(f"{subject} must be an object, not {quoted(data)}.")
    return dict(data)


def _settings(data: object, subject: str, known: list[str] | None = None) -> dict[str, Any]:
    """An object with its keys in lower case. With `known`, any other key is an error."""
    values: dict[str, Any] = {}
    for given, value in _mapping(data, subject).items():
        if (key := " ".join(given.lower().split())) in values:
            raise SculptError(f"{quoted(key)} is given twice in one object. Remove one of them.")
        if known is not None and key not in known:
            raise SculptError(f"{subject} has no setting {quoted(given)}. {suggest(key, known)}")
        values[key] = value
    return values


def _parse(kind: Kind, key: str, value: object) -> Any:
    if (parsed := kind.parse(value)) is None:
        raise SculptError(f"{quoted(key)} must be {kind.describe()}, not {quoted(value)}.")
    return parsed
