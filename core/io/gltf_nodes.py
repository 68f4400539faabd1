"""The nodes and animations of a glTF file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, dot, interpolate, unit
from .gltf_data import GltfData
from .node_file import NodeFile, TakeIndex, differs, rotation_and_scale

_DEFAULTS = {"translation": (0.0, 0.0, 0.0), "rotation": (0.0, 0.0, 0.0, 1.0), "scale": (1.0, 1.0, 1.0)}
_Y_UP_TO_Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


class GltfNodes(NodeFile):
    """A take is an animation. Its quaternions are x, y, z, w."""

    def __init__(self, path: Path) -> None:
        self._data = GltfData(path)
        self._nodes, self._animations = (self._data.document.get(kind, []) for kind in ("nodes", "animations"))
        # The importer names a node that has no name by its index.
        self.names = [node.get("name") or f"Node_{index}" for index, node in enumerate(self._nodes)]
        parents = {child: index for index, node in enumerate(self._nodes) for child in node.get("children", [])}
        self.parents = [parents.get(index, -1) for index in range(len(self._nodes))]
        self.take_names = [animation.get("name", "") for animation in self._animations]
        self.file_to_world = _Y_UP_TO_Z_UP
        self._time_accessors: dict[bytes, int] = {}  # those added, by their contents

    def animated_nodes(self, take: TakeIndex) -> set[int]:
        targets = (channel["target"] for channel in self._animations[take]["channels"])
        return {target["node"] for target in targets if target["path"] in _DEFAULTS and "node" in target}

    def node_to_parent(self, take: TakeIndex, node: int, times: Floats) -> Floats:
        translations, quaternions, scales = (self._sample(take, node, path, times) for path in _DEFAULTS)
        matrices = np.tile(np.eye(4), (len(times), 1, 1))
        matrices[:, :3, :3] = rotations.to_matrix(np.roll(quaternions, 1, axis=1)) * scales[:, None]
        matrices[:, :3, 3] = translations
        return matrices

    def set_node_to_parent(self, take: TakeIndex, node: int, times: Floats, transforms: Floats) -> None:
        old = {path: self._sample(take, node, path, times) for path in _DEFAULTS}
        rotation, scales = rotation_and_scale(transforms, old["scale"])
        quaternions = np.roll(rotations.from_matrix(rotation), -1, axis=1)
        quaternions *= np.where(dot(quaternions, old["rotation"]) < 0, -1, 1)[:, None]
        for path, values in (("translation", transforms[:, :3, 3]), ("rotation", quaternions), ("scale", scales)):
            if differs(values, old[path]):
                channel = self._channel(take, node, path) or self._add_channel(take, node, path)
                self._set_keys(take, channel, times, values, "LINEAR")

    def retime(self, take: TakeIndex, times: Floats, old_times: Floats, kept_nodes: Collection[int]) -> None:
        for channel in self._animations[take]["channels"]:
            if not (channel["target"].get("node") in kept_nodes and channel["target"]["path"] in _DEFAULTS):
                is_stepped = self._animations[take]["samplers"][channel["sampler"]].get("interpolation") == "STEP"
                values = self._evaluate(take, channel, old_times)
                self._set_keys(take, channel, times, values, "STEP" if is_stepped else "LINEAR")

    def save(self, path: Path, final: Path) -> None:
        self._data.save(path)

    def _channel(self, take: TakeIndex, node: int, path: str) -> Any:
        channels = self._animations[take]["channels"]
        return next((c for c in channels if (c["target"].get("node"), c["target"]["path"]) == (node, path)), None)

    def _rest_values(self, node: int) -> dict[str, list[float]]:
        stored = self._nodes[node]
        if "matrix" not in stored:
            return {path: stored.get(path, default) for path, default in _DEFAULTS.items()}
        matrix = np.reshape(stored["matrix"], (1, 4, 4)).swapaxes(1, 2).astype(float)
        rotation, scales = rotation_and_scale(matrix, np.ones((1, 3)))
        values = matrix[0, :3, 3], np.roll(rotations.from_matrix(rotation)[0], -1), scales[0]
        return {path: value.tolist() for path, value in zip(_DEFAULTS, values, strict=True)}

    def _sample(self, take: TakeIndex, node: int, path: str, times: Floats) -> Floats:
        if channel := self._channel(take, node, path):
            return self._evaluate(take, channel, times)
        return np.tile(np.array(self._rest_values(node)[path], float), (len(times), 1))

    def _evaluate(self, take: TakeIndex, channel: Any, times: Floats) -> Floats:
        """(times, components). Quaternions are interpolated as vectors and normalised, as Blender plays them."""
        sampler, is_rotation = (
            self._animations[take]["samplers"][channel["sampler"]],
            channel["target"]["path"] == "rotation",
        )
        key_times, kind = self._data.read(sampler["input"])[:, 0], sampler.get("interpolation", "LINEAR")
        keys = self._data.read(sampler["output"]).reshape(len(key_times), 3 if kind == "CUBICSPLINE" else 1, -1)
        if kind == "STEP" or len(key_times) == 1:
            rows = np.maximum(np.searchsorted(key_times, times + 1e-6, "right") - 1, 0)
            return np.asarray(keys[rows, keys.shape[1] // 2])
        if kind == "CUBICSPLINE":
            values = _hermite(key_times, keys, times)
        else:
            values = interpolate(
                times, key_times, rotations.continuous_signs(keys[:, 0], keys[0, 0]) if is_rotation else keys[:, 0]
            )
        return unit(values) if is_rotation else values

    def _add_channel(self, take: TakeIndex, node: int, path: str) -> Any:
        if "matrix" in self._nodes[node]:  # which an animated node may not have
            self._nodes[node] |= self._rest_values(node)
            del self._nodes[node]["matrix"]
        channel = {"sampler": None, "target": {"node": node, "path": path}}
        self._animations[take]["channels"].append(channel)
        return channel

    def _set_keys(self, take: TakeIndex, channel: Any, times: Floats, values: Floats, interpolation: str) -> None:
        animation = self._animations[take]
        samplers, index = animation["samplers"], channel["sampler"]
        old = {} if index is None else dict(samplers[index])
        width = self._data.read(old["output"]).shape[1] if old else values.shape[1]
        if index is None or sum(other["sampler"] == index for other in animation["channels"]) > 1:
            channel["sampler"] = len(samplers)
            samplers.append({})
        sampler = samplers[channel["sampler"]]
        sampler.update(input=None, output=None, interpolation=interpolation)
        in_use = {other[key] for own in self._animations for other in own["samplers"] for key in ("input", "output")}
        for accessor in {old[key] for key in ("input", "output") if old} - in_use - {*self._time_accessors.values()}:
            self._data.release(accessor)
        rows = slice(None) if np.ptp(values, axis=0).any() else [0, -1]
        if channel["target"]["path"] == "rotation":
            values = rotations.continuous_signs(values, values[0])
        sampler["output"] = self._data.add(values[rows].reshape(-1, width))
        if (key := times[rows].tobytes()) not in self._time_accessors:
            self._time_accessors[key] = self._data.add(times[rows, None])
        sampler["input"] = self._time_accessors[key]


def _hermite(key_times: Floats, keys: Floats, times: Floats) -> Floats:
    """`keys` (keys, 3, components) are each an in-tangent, a value and an out-tangent."""
    spans = np.clip(np.searchsorted(key_times, times, "right") - 1, 0, len(key_times) - 2)
    lengths = np.diff(key_times)[spans, None]
    t, start, end = ((times - key_times[spans])[:, None] / lengths).clip(0, 1), keys[spans], keys[spans + 1]
    tangents = lengths * t * (1 - t) * ((1 - t) * start[:, 2] - t * end[:, 0])
    return np.asarray(start[:, 1] + t * t * (3 - 2 * t) * (end[:, 1] - start[:, 1]) + tangents)
