"""Writes docs/recipe-reference.md from the declared parameters."""

import json
from collections.abc import Iterator
from pathlib import Path

from motion_sculpt.core.edits.edit import Edit
from motion_sculpt.core.edits.recipe import Recipe
from motion_sculpt.core.graph.graph import Graph
from motion_sculpt.core.schema.parameters import Declared, Items, Parameter

PAGE = Path(__file__).resolve().parents[1] / "docs" / "recipe-reference.md"


def table(parameters: list[Parameter]) -> Iterator[str]:
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for item in parameters:
        default = "required" if item.required else "unset" if item.optional else f"`{json.dumps(item.default)}`"
        yield f"| `{item.name}` | {item.kind.describe()} | {default} | {item.tooltip} |"
    yield ""


def sections(declared: type[Declared], shared: list[Parameter]) -> Iterator[str]:
    """The table of a class's parameters, then a section for each type of item that its lists can hold."""
    parameters = [item for item in declared.parameters() if item not in shared]
    yield from table(parameters)
    for items in (item.kind for item in parameters if isinstance(item.kind, Items)):
        is_edit = issubclass(items.types[0], Edit)
        if is_edit:
            yield "## Every edit\n"
            yield from table(Edit.parameters())
        for listed in items.types:
            yield f"{'##' if is_edit else '###'} {items.noun.capitalize()} `{listed.key}`\n\n{listed.__doc__}\n"
            yield from sections(listed, Edit.parameters() if is_edit else [])


def reference() -> str:
    opening = (
        "# Recipe reference\n\n"
        "`tools/reference.py` writes this page from the code. A recipe is a JSON object with "
        '`"version": 1` and these keys.\nEach item of a list has a `"type"`. '
        "Bones, frames and lengths also have [portable forms](recipes.md#recipes-for-any-clip).\n"
    )
    return "\n".join([opening, *sections(Recipe, []), "## Graphs\n", *sections(Graph, [])])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
