"""Reads and writes an FBX file's tree of elements, through the parser and encoder of Blender's FBX add-on."""

from importlib import import_module
from pathlib import Path
from typing import Any

from ...core.io.fbx_nodes import Element

_WRITERS = {
    "Z": "int8",
    "Y": "int16",
    "I": "int32",
    "L": "int64",
    "F": "float32",
    "D": "float64",
    "B": "bool",
    "C": "char",
    "R": "bytes",
    "S": "string",
    "i": "int32_array",
    "l": "int64_array",
    "f": "float32_array",
    "d": "float64_array",
    "b": "bool_array",
    "c": "byte_array",
}


def read_elements(path: Path) -> tuple[Element, int]:
    """The root element, and the format's version."""

    def convert(parsed: Any) -> Element:
        return Element(parsed.id, list(parsed.props), bytes(parsed.props_type), [*map(convert, parsed.elems)])

    root, version = import_module("io_scene_fbx.parse_fbx").parse(str(path))
    return convert(root), version


def write_elements(root: Element, path: Path, version: int) -> None:
    encoder = import_module("io_scene_fbx.encode_bin")

    def convert(element: Element) -> Any:
        encoded = encoder.FBXElem(element.name)
        for value, code in zip(element.values, element.types.decode(), strict=True):
            getattr(encoded, f"add_{_WRITERS[code]}")(value)
        encoded.elems += map(convert, element.children)
        return encoded

    encoder.write(str(path), convert(root), version)
