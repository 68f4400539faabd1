"""What Blender's glTF importer and exporter leave undone."""

import json
import struct
from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import unquote

_GLB_HEADER = struct.Struct("<4sIII4s")  # magic, version, file size, then the JSON chunk's size and type


def key_rate(path: Path) -> float | None:
    """The keys a second of the file's densest curves, if that is a likely one: whole, or like 29.97."""
    try:
        document, _ = _split(path.read_bytes())
        times = [document["accessors"][sampler["input"]] for sampler in document["animations"][0]["samplers"]]
        rate = max((own["count"] - 1) / (own["max"][0] - own["min"][0]) for own in times if own["count"] > 2)
    except (ValueError, LookupError, TypeError, ZeroDivisionError, struct.error):
        return None  # the importer says what is wrong with it, if anything is
    likely = (round(rate * base) / base for base in (1, 1.001) if 20 <= rate <= 1000)
    return next((own for own in likely if abs(rate - own) < 0.01), None)


def files_beside(path: Path) -> list[Path]:
    """The buffers and images that a readable file keeps outside itself."""
    document, _ = _split(path.read_bytes())
    addresses = [item.get("uri") for kind in ("buffers", "images") for item in document.get(kind, [])]
    return [path.parent / unquote(address) for address in addresses if address and not address.startswith("data:")]


def put_animation_first(path: Path, names: Collection[str]) -> None:
    """Importers play a file's first animation, and the exporter sorts them by name. It has one of these `names`."""
    document, rest = _split(path.read_bytes())
    document.get("animations", []).sort(key=lambda animation: animation.get("name") not in names)
    text = json.dumps(document, separators=(",", ":")).encode()
    if rest is not None:
        text += b" " * (-len(text) % 4)
        text = _GLB_HEADER.pack(b"glTF", 2, _GLB_HEADER.size + len(text) + len(rest), len(text), b"JSON") + text + rest
    path.write_bytes(text)


def _split(content: bytes) -> tuple[Any, bytes | None]:
    """The JSON document, and what follows it in a .glb."""
    if not content.startswith(b"glTF"):
        return json.loads(content), None
    end = _GLB_HEADER.size + _GLB_HEADER.unpack_from(content)[3]
    return json.loads(content[_GLB_HEADER.size : end]), content[end:]
