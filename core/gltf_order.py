"""Importers play a glTF file's first animation, and Blender's exporter sorts them by name."""

import json
import struct
from pathlib import Path

_GLB_HEADER = struct.Struct("<4sIII4s")  # magic, version, file size, then the JSON chunk's size and type


def put_animation_first(path: Path, name: str) -> None:
    content = path.read_bytes()
    if not content.startswith(b"glTF"):
        path.write_bytes(_reordered(content, name))
        return
    magic, version, _, size, kind = _GLB_HEADER.unpack_from(content)
    text, rest = _reordered(content[_GLB_HEADER.size :][:size], name), content[_GLB_HEADER.size + size :]
    text += b" " * (-len(text) % 4)
    path.write_bytes(
        _GLB_HEADER.pack(magic, version, _GLB_HEADER.size + len(text) + len(rest), len(text), kind) + text + rest
    )


def _reordered(text: bytes, name: str) -> bytes:
    document = json.loads(text)
    document.get("animations", []).sort(key=lambda animation: animation.get("name") != name)
    return json.dumps(document, separators=(",", ":")).encode()
