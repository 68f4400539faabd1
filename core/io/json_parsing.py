"""Hand-written JSON, with comments, trailing commas and any letter case. Duplicate keys and deep nesting are errors."""

import re
from typing import Any

from ..errors import SculptError
from ..graph.graph import Graph, GraphKind
from ..limits import MAX_RECIPE_DEPTH
from ..schema.kinds import Choice, Kind, OtherClip, quoted
from ..schema.parameters import Declared, Items

# The closing quote is optional, so that an unclosed string causes no backtracking.
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]|\b(?:true|false|null)\b', re.IGNORECASE | re.DOTALL)
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*+"?|(//[^\n]*|/\*.*?(?:\*/|\Z))', re.DOTALL)
_STRING_OR_LAST_COMMA = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[{]\s*+,|(,)(?=\s*+[]}])', re.DOTALL)


def normalize_json(text: str) -> str:
    """The text as strict JSON, with every character on its old line and column. Raises if it is nested too deeply."""
    for pattern in (_STRING_OR_COMMENT, _STRING_OR_LAST_COMMA):
        text = pattern.sub(lambda found: re.sub(r"[^\n]", " ", found[1]) if found[1] else found[0], text)
    depth = 0

    def normalize(token: re.Match[str]) -> str:
        nonlocal depth
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_RECIPE_DEPTH:
            line = text.count("\n", 0, token.start()) + 1
            problem = f"It is nested too deeply at line {line}: the limit is {MAX_RECIPE_DEPTH} levels."
            raise SculptError(f"{problem} Check its brackets.")
        return token[0] if token[0].startswith('"') else token[0].lower()

    return _JSON_TOKEN.sub(normalize, text)


def normalize_settings(declared: type[Declared], data: dict[str, Any]) -> dict[str, Any]:
    kinds = {parameter.name: parameter.kind for parameter in declared.parameters()}
    return {key: _normalize_value(kinds.get(key), value) for key, value in data.items()}


def _normalize_value(kind: Kind | None, value: Any) -> Any:
    """The value with its keywords in their declared case. Invalid values pass through, for the parser to report."""
    if isinstance(kind, Choice) and isinstance(value, str):
        return next((option for option in kind.options if option.lower() == value.lower()), value)
    if isinstance(kind, OtherClip) and isinstance(value, dict):
        return lower_keys(value)
    if isinstance(kind, GraphKind) and isinstance(value, dict):
        return normalize_settings(Graph, lower_keys(value))
    if isinstance(kind, Items) and isinstance(value, list):
        return [_normalize_item(kind, lower_keys(item)) if isinstance(item, dict) else item for item in value]
    return value


def _normalize_item(kind: Items, item: dict[str, Any]) -> dict[str, Any]:
    if "type" not in item:
        return normalize_settings(kind.types[0], item)
    declared = next((option for option in kind.types if option.key == str(item["type"]).lower()), None)
    return normalize_settings(declared, item | {"type": declared.key}) if declared else item


def lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return unique_keys([(key.lower(), value) for key, value in data.items()])


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise SculptError(f"{quoted(key)} is given twice in one object. Remove one of them.")
        data[key] = value
    return data
