"""JSON as people write it: any letter case passes, but repeated keys and endless nesting do not."""

import re
from typing import Any

from ..errors import SculptError
from ..graph.graph import Graph, GraphKind
from ..limits import MOST_RECIPE_DEPTH
from ..schema.kinds import Choice, Kind, OtherClip, quoted
from ..schema.parameters import Declared, Items

# A string may be unclosed, so that the search never has to go back over one.
_JSON_PART = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]|\b(?:true|false|null)\b', re.IGNORECASE | re.DOTALL)


def plain_json(text: str) -> str:
    """The text with true, false and null in lower case, if it is not nested too deeply."""
    depth = 0

    def plain(part: re.Match[str]) -> str:
        nonlocal depth
        depth += (part[0] in "[{") - (part[0] in "]}")
        if depth > MOST_RECIPE_DEPTH:
            line = text.count("\n", 0, part.start()) + 1
            raise SculptError(
                f"It is nested too deeply at line {line}: the limit is {MOST_RECIPE_DEPTH} levels. Check its brackets."
            )
        return part[0] if part[0].startswith('"') else part[0].lower()

    return _JSON_PART.sub(plain, text)


def respelt_settings(declared: type[Declared], data: dict[str, Any]) -> dict[str, Any]:
    kinds = {own.name: own.kind for own in declared.parameters()}
    return {key: _respelt(kinds.get(key), value) for key, value in data.items()}


def _respelt(kind: Kind | None, value: Any) -> Any:
    """The value with its keywords in their declared case. What is wrong is left for the parser to name."""
    if isinstance(kind, Choice) and isinstance(value, str):
        return next((option for option in kind.options if option.lower() == value.lower()), value)
    if isinstance(kind, OtherClip) and isinstance(value, dict):
        return lower_keys(value)
    if isinstance(kind, GraphKind) and isinstance(value, dict):
        return respelt_settings(Graph, lower_keys(value))
    if isinstance(kind, Items) and isinstance(value, list):
        return [_respelt_item(kind, lower_keys(item)) if isinstance(item, dict) else item for item in value]
    return value


def _respelt_item(kind: Items, item: dict[str, Any]) -> dict[str, Any]:
    if "type" not in item:
        return respelt_settings(kind.types[0], item)
    declared = next((own for own in kind.types if own.key == str(item["type"]).lower()), None)
    return respelt_settings(declared, item | {"type": declared.key}) if declared else item


def lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return without_repeats([(key.lower(), value) for key, value in data.items()])


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise SculptError(f"{quoted(key)} is given twice in one object. Remove one of them.")
        data[key] = value
    return data
