"""Reads and patches a glTF file's JSON, for what Blender's importer and exporter do not offer."""

import json
import struct
from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import unquote

_GLB_HEADER = struct.Struct("<4sIII4s")  # magic, version, file size, then the JSON chunk's size and type


def key_rate(path: Path) -> float | None:
    """Keys a second in the first animation's densest curve, if that is a whole or an NTSC rate such as 29.97."""
    try:
        document, _ = parse_gltf(path.read_bytes())
        times = [document["accessors"][sampler["input"]] for sampler in document["animations"][0]["samplers"]]
        rate = max((keys["count"] - 1) / (keys["max"][0] - keys["min"][0]) for keys in times if keys["count"] > 2)
    except (ValueError, LookupError, TypeError, ZeroDivisionError, struct.error):
        return None  # the importer reports a damaged file
    standard_rates = (round(rate * base) / base for base in (1, 1.001) if 20 <= rate <= 1000)
    return next((standard for standard in standard_rates if abs(rate - standard) < 0.01), None)


def sidecar_files(path: Path) -> list[Path]:
    """The external buffers and images of a valid glTF file."""
    document, _ = parse_gltf(path.read_bytes())
    uris = [item.get("uri") for kind in ("buffers", "images") for item in document.get(kind, [])]
    return [path.parent / unquote(uri) for uri in uris if uri and not uri.startswith("data:")]


def copyright_of(path: Path) -> str:
    return str(parse_gltf(path.read_bytes())[0].get("asset", {}).get("copyright", ""))


def finish_export(path: Path, first: Collection[str], private_prefix: str) -> None:
    """Drop the extras whose names have `private_prefix`, and put the animation that is named in `first` at the front.

    Importers play the first, and the exporter sorts by name.
    """
    document, binary = parse_gltf(path.read_bytes())
    document.get("animations", []).sort(key=lambda animation: animation.get("name") not in first)
    items = (item for kind in ("nodes", "scenes", "animations", "skins") for item in document.get(kind, []))
    for item in items:
        if kept := {
            name: value for name, value in item.pop("extras", {}).items() if not name.startswith(private_prefix)
        }:
            item["extras"] = kept
    path.write_bytes(encode_gltf(document, binary))


def encode_gltf(document: Any, chunks: bytes | None) -> bytes:
    """The inverse of `parse_gltf`."""
    text = json.dumps(document, separators=(",", ":")).encode()
    if chunks is None:
        return text
    text += b" " * (-len(text) % 4)
    return _GLB_HEADER.pack(b"glTF", 2, _GLB_HEADER.size + len(text) + len(chunks), len(text), b"JSON") + text + chunks


def parse_gltf(content: bytes) -> tuple[Any, bytes | None]:
    """The JSON document, and the chunks that follow it in a .glb (None for a .gltf)."""
    if not content.startswith(b"glTF"):
        return json.loads(content), None
    end = _GLB_HEADER.size + _GLB_HEADER.unpack_from(content)[3]
    return json.loads(content[_GLB_HEADER.size : end]), content[end:]
