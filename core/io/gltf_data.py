"""A glTF file's JSON and buffers: reading and replacing accessors, and saving with all that the file refers to."""

import base64
import mimetypes
import struct
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ..math.arrays import Floats
from .gltf import encode_gltf, parse_gltf

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_FLOAT = 5126
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_CHUNK_HEADER = struct.Struct("<I4s")


class GltfData:
    """Indices of accessors and buffer views never change, since an unknown extension may hold some."""

    def __init__(self, path: Path) -> None:
        self._folder = path.parent
        self.document, chunks = parse_gltf(path.read_bytes())
        end = _CHUNK_HEADER.size + _CHUNK_HEADER.unpack_from(chunks)[0] if chunks else 0
        self._other_chunks = (chunks or b"")[end:]
        self._buffers = [
            self._read_uri(buffer["uri"]) if "uri" in buffer else (chunks or b"")[_CHUNK_HEADER.size : end]
            for buffer in self.document.get("buffers", [])
        ]
        self._new_views: dict[int, bytes] = {}
        self._free_accessors: list[int] = []

    def read(self, index: int) -> Floats:
        """(count, components), with normalised integers scaled to fractions."""
        accessor = self.document["accessors"][index]
        kind, width = np.dtype(_COMPONENTS[accessor["componentType"]]), _WIDTHS[accessor["type"]]
        values = self._array(accessor, kind, accessor["count"], width)
        if sparse := accessor.get("sparse"):
            rows = self._array(
                sparse["indices"], np.dtype(_COMPONENTS[sparse["indices"]["componentType"]]), sparse["count"], 1
            )
            values[rows[:, 0].astype(int)] = self._array(sparse["values"], kind, sparse["count"], width)
        return np.maximum(values / np.iinfo(kind).max, -1) if accessor.get("normalized") else values

    def release(self, index: int) -> None:
        """Let `add` reuse an accessor that nothing refers to any more."""
        self._free_accessors.append(index)

    def add(self, values: Floats) -> int:
        """An accessor for `values` (count, components). It takes the place, and the view, of a released one."""
        accessors, values = self.document["accessors"], values.astype("<f4")
        index = self._free_accessors.pop() if self._free_accessors else len(accessors)
        view = accessors[index].get("bufferView") if index < len(accessors) else None
        is_shared = sum(other.get("bufferView") == view for other in accessors) > 1
        accessors[index : index + 1] = [
            {
                "bufferView": self._put_view(values.tobytes(), None if is_shared else view),
                "componentType": _FLOAT,
                "count": len(values),
                "type": next(name for name, width in _WIDTHS.items() if width == values.shape[1]),
                "min": values.min(axis=0).tolist(),
                "max": values.max(axis=0).tolist(),
            }
        ]
        return index

    def save(self, path: Path) -> None:
        """A .glb holds everything. A .gltf has its buffers beside it, and its images in a folder, named after it."""
        is_binary, chunks = path.suffix.lower() == ".glb", None
        for number, image in enumerate(self.document.get("images", [])):
            uri = image.get("uri", "data:")
            if uri.startswith("data:") or not (self._folder / unquote(uri)).is_file():
                continue
            if is_binary:
                image.setdefault("mimeType", mimetypes.guess_type(uri)[0] or "image/png")
                image["bufferView"] = self._put_view(self._read_uri(image.pop("uri")), None)
            else:
                name = f"{path.stem}_textures/{Path(unquote(uri)).name}"
                name = name.replace("/", f"/{number}_") if (path.parent / name).exists() else name
                image["uri"] = _write_beside(path, name, self._read_uri(uri))
        self._pack_first_buffer()
        for number, (buffer, content) in enumerate(zip(self.document.get("buffers", []), self._buffers, strict=True)):
            if is_binary and number == 0:
                buffer.pop("uri", None)
                padded = content + bytes(-len(content) % 4)
                chunks = _CHUNK_HEADER.pack(len(padded), b"BIN\0") + padded + self._other_chunks
            elif is_binary or buffer.get("uri", "").startswith("data:"):
                buffer["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
            else:
                buffer["uri"] = _write_beside(path, f"{path.stem}{f'_{number}' * bool(number)}.bin", content)
        path.write_bytes(encode_gltf(self.document, chunks))

    def _read_uri(self, uri: str) -> bytes:
        is_embedded = uri.startswith("data:")
        return base64.b64decode(uri.partition(",")[2]) if is_embedded else (self._folder / unquote(uri)).read_bytes()

    def _view_bytes(self, index: int) -> bytes:
        view = self.document["bufferViews"][index]
        start = view.get("byteOffset", 0)
        return self._new_views.get(index) or self._buffers[view["buffer"]][start : start + view["byteLength"]]

    def _array(self, owner: dict[str, Any], kind: np.dtype[Any], count: int, width: int) -> Floats:
        if (index := owner.get("bufferView")) is None:
            return np.zeros((count, width))
        strides = self.document["bufferViews"][index].get("byteStride", kind.itemsize * width), kind.itemsize
        return np.ndarray((count, width), kind, self._view_bytes(index), owner.get("byteOffset", 0), strides).astype(
            float
        )

    def _put_view(self, content: bytes, index: int | None) -> int:
        views = self.document["bufferViews"]
        index = len(views) if index is None else index
        views[index : index + 1], self._new_views[index] = [{"buffer": 0, "byteLength": len(content)}], content
        return index

    def _pack_first_buffer(self) -> None:
        """Lay out its views anew, which drops replaced keys. If an extension may address it, it is only added to."""
        if not self._new_views:
            return
        views = self.document["bufferViews"]
        keeps_layout = any("extensions" in view for view in views)
        packed = bytearray(self._buffers[0] if keeps_layout else b"")
        for index, view in enumerate(views):
            if view["buffer"] == 0 and (index in self._new_views or not keeps_layout):
                content = self._view_bytes(index)
                packed += bytes((view.get("byteOffset", 0) - len(packed)) % 4)
                view["byteOffset"] = len(packed)
                packed += content
        self._buffers[0], self.document["buffers"][0]["byteLength"], self._new_views = bytes(packed), len(packed), {}


def _write_beside(path: Path, name: str, content: bytes) -> str:
    """Returns the sidecar's URI."""
    (path.parent / name).parent.mkdir(exist_ok=True)
    (path.parent / name).write_bytes(content)
    return quote(name)
