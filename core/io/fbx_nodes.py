"""The nodes and takes of a binary FBX file, on its tree of elements."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, determinants
from .files import relative_path
from .node_file import NodeFile, TakeIndex, differs, rotation_and_scale

_TRANSLATION, _ROTATION, _SCALING = b"Lcl Translation", b"Lcl Rotation", b"Lcl Scaling"
_CURVE_NODE_NAMES = {_TRANSLATION: b"T", _ROTATION: b"R", _SCALING: b"S"}
_AXES = (b"d|X", b"d|Y", b"d|Z")
_ORDERS = ("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX")
_TICKS_V7, _TICKS_V8 = 46_186_158_000, 141_120_000  # in a second
_LINEAR_KEY, _STEPPED_KEY = 0x104, 0x2
_DEFAULT_TANGENT_WEIGHTS = 9.419963346924634e-30  # two weights of a third, packed into one float


@dataclass(eq=False)
class Element:
    """`types` has one of the format's type codes for each of `values`."""

    name: bytes
    values: list[Any] = field(default_factory=list)
    types: bytes = b""
    children: list["Element"] = field(default_factory=list)

    def all(self, name: bytes) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def first(self, name: bytes) -> "Element":
        """An empty element stands in for a missing one."""
        return next(iter(self.all(name)), Element(name))

    def properties(self) -> dict[bytes, "Element"]:
        return {entry.values[0]: entry for entry in self.first(b"Properties70").children}

    @property
    def label(self) -> str:
        """An object's name, without its class."""
        return str(self.values[1].split(b"\x00\x01")[0].decode(errors="replace"))


class FbxNodes(NodeFile):
    """A take is an animation stack. `is_layered` says that one has several layers, which cannot be replaced."""

    def __init__(self, root: Element, path: Path, version: int, write: Callable[[Element, Path], None]) -> None:
        """`root` was read from `path`, and `write` encodes it."""
        self._root, self._path, self._write = root, path, write
        self._objects = {item.values[0]: item for item in root.first(b"Objects").children if item.values}
        self._inputs: dict[int, list[tuple[Element, bytes]]] = defaultdict(list)  # by object, with the property
        for link in root.first(b"Connections").children:
            if source := self._objects.get(link.values[1]):
                self._inputs[link.values[2]].append((source, link.values[3] if len(link.values) > 3 else b""))
        self._models, self._stacks = (root.first(b"Objects").all(name) for name in (b"Model", b"AnimationStack"))
        self.names, self.take_names = ([item.label for item in items] for items in (self._models, self._stacks))
        parents = {
            child: index for index, model in enumerate(self._models) for child, _ in self._inputs[model.values[0]]
        }
        self.parents = [parents.get(model, -1) for model in self._models]
        self.is_layered = any(len(self._sources(stack, b"AnimationLayer")) > 1 for stack in self._stacks)
        self.file_to_world = _file_to_world(root.first(b"GlobalSettings").properties())
        self._ticks = _ticks_per_second(root, version)
        templates = (kind for kind in root.first(b"Definitions").all(b"ObjectType") if kind.values == [b"Model"])
        self._defaults = next((kind.first(b"PropertyTemplate").properties() for kind in templates), {})

    def animated_nodes(self, take: TakeIndex) -> set[int]:
        own = set(self._curve_nodes(take))
        return {
            index
            for index, model in enumerate(self._models)
            if any(source in own for source, name in self._inputs[model.values[0]] if name in _CURVE_NODE_NAMES)
        }

    def node_to_parent(self, take: TakeIndex, node: int, times: Floats) -> Floats:
        return self._compose(node, *(self._sample(take, node, name, times) for name in _CURVE_NODE_NAMES))

    def set_node_to_parent(self, take: TakeIndex, node: int, times: Floats, transforms: Floats) -> None:
        translations, angles, scales = (self._sample(take, node, name, times) for name in _CURVE_NODE_NAMES)
        (pre, post, order), (rotation, new_scales) = (
            self._rotation_settings(node),
            rotation_and_scale(transforms, scales),
        )
        rotation = pre.T @ rotation @ post
        if differs(rotation, _euler_matrices(angles, order)):
            angles = np.degrees(
                rotations.continuous_eulers(rotations.from_matrix(rotation), order, np.radians(angles[0]))
            )
            self._set_keys(take, node, _ROTATION, times, angles)
        if differs(new_scales, scales):
            self._set_keys(take, node, _SCALING, times, scales := new_scales)
        new_translations = transforms[:, :3, 3] - self._compose(node, 0 * translations, angles, scales)[:, :3, 3]
        if differs(new_translations, translations):
            self._set_keys(take, node, _TRANSLATION, times, new_translations)

    def retime(self, take: TakeIndex, times: Floats, old_times: Floats, kept_nodes: Collection[int]) -> None:
        kept = {source for node in kept_nodes for source, _ in self._inputs[self._models[node].values[0]]}
        for curve_node in (curve_node for curve_node in self._curve_nodes(take) if curve_node not in kept):
            for curve in self._sources(curve_node, b"AnimationCurve"):
                is_stepped = all(flags & _STEPPED_KEY for flags in curve.first(b"KeyAttrFlags").values[0])
                self._fill(curve, times, self._evaluate(curve, old_times, is_stepped), is_stepped)
        stack, end = self._stacks[take], round(times[-1] * self._ticks)
        stops = [entry for name, entry in stack.properties().items() if name in (b"LocalStop", b"ReferenceStop")]
        scene_stop = self._root.first(b"GlobalSettings").properties().get(b"TimeSpanStop")
        if scene_stop and take == 0:
            stops.append(scene_stop)
        for legacy in self._root.first(b"Takes").all(b"Take"):
            if legacy.values[0].decode(errors="replace") == stack.label:
                stops += legacy.all(b"LocalTime") + legacy.all(b"ReferenceTime")
        for entry in stops:
            entry.values[-1] = end

    def save(self, path: Path, final: Path) -> None:
        for item in self._objects.values():
            for entry in item.all(b"RelativeFilename"):
                if (image := self._path.parent / os.fsdecode(entry.values[0]).replace("\\", "/")).is_file():
                    entry.values[0] = os.fsencode(relative_path(image, final.parent))
        self._write(self._root, path)

    def _sources(self, item: Element, name: bytes) -> list[Element]:
        return [source for source, _ in self._inputs[item.values[0]] if source.name == name]

    def _curve_nodes(self, take: TakeIndex) -> Iterator[Element]:
        for layer in self._sources(self._stacks[take], b"AnimationLayer"):
            yield from self._sources(layer, b"AnimationCurveNode")

    def _curve_node(self, take: TakeIndex, node: int, name: bytes) -> Element | None:
        candidates = {source for source, target in self._inputs[self._models[node].values[0]] if target == name}
        return next((curve_node for curve_node in self._curve_nodes(take) if curve_node in candidates), None)

    def _setting(self, node: int, name: bytes, default: Any = (0.0, 0.0, 0.0)) -> Any:
        entry = self._models[node].properties().get(name) or self._defaults.get(name)
        return np.array(entry.values[4:] if entry else default, float)

    def _sample(self, take: TakeIndex, node: int, name: bytes, times: Floats) -> Floats:
        """(times, 3): a transform property. An axis with no curve has the node's own value."""
        values = np.tile(self._setting(node, name, [float(name == _SCALING)] * 3), (len(times), 1))
        curve_node = self._curve_node(take, node, name)
        for curve, axis in self._inputs[curve_node.values[0]] if curve_node else ():
            if axis in _AXES:
                values[:, _AXES.index(axis)] = self._evaluate(curve, times)
        return values

    def _evaluate(self, curve: Element, times: Floats, is_stepped: bool = False) -> Floats:
        """Between keys it is linear, as Blender's importer reads it."""
        key_times, values = (np.array(curve.first(name).values[0], float) for name in (b"KeyTime", b"KeyValueFloat"))
        if is_stepped:
            return np.asarray(values[np.maximum(np.searchsorted(key_times, times * self._ticks + 1, "right") - 1, 0)])
        return np.asarray(np.interp(times * self._ticks, key_times, values))

    def _rotation_settings(self, node: int) -> tuple[Floats, Floats, str]:
        """The pre-rotation and post-rotation (3, 3), and the order of the Euler angles."""
        if not self._setting(node, b"RotationActive", [0])[0]:
            return np.eye(3), np.eye(3), "XYZ"
        pre, post = (_euler_matrices(self._setting(node, name), "XYZ") for name in (b"PreRotation", b"PostRotation"))
        return pre, post, _ORDERS[int(self._setting(node, b"RotationOrder", [0])[0]) % len(_ORDERS)]

    def _compose(self, node: int, translations: Floats, angles: Floats, scales: Floats) -> Floats:
        """T Roff Rp Rpre R Rpost^-1 Rp^-1 Soff Sp S Sp^-1, as the format defines a node's transform."""
        pre, post, order = self._rotation_settings(node)
        rotation, matrices = pre @ _euler_matrices(angles, order) @ post.T, np.tile(np.eye(4), (len(angles), 1, 1))
        names = b"RotationOffset", b"RotationPivot", b"ScalingOffset", b"ScalingPivot"
        rotation_offset, rotation_pivot, scaling_offset, scaling_pivot = (self._setting(node, name) for name in names)
        scaled = scaling_offset + (1 - scales) * scaling_pivot - rotation_pivot
        matrices[:, :3, :3] = rotation * scales[:, None]
        matrices[:, :3, 3] = translations + rotation_offset + rotation_pivot + np.einsum("fij,fj->fi", rotation, scaled)
        return matrices

    def _set_keys(self, take: TakeIndex, node: int, name: bytes, times: Floats, values: Floats) -> None:
        if (curve_node := self._curve_node(take, node, name)) is None:
            curve_node = self._add(b"AnimationCurveNode", _CURVE_NODE_NAMES[name] + b"\x00\x01AnimCurveNode")
            firsts = zip(_AXES, values[0].tolist(), strict=True)
            defaults = [Element(b"P", [axis, b"Number", b"", b"A", value], b"SSSSD") for axis, value in firsts]
            curve_node.children = [Element(b"Properties70", children=defaults)]
            self._connect(curve_node, self._sources(self._stacks[take], b"AnimationLayer")[0])
            self._connect(curve_node, self._models[node], name)
        curves = {axis: curve for curve, axis in self._inputs[curve_node.values[0]]}
        for axis, column in zip(_AXES, values.T, strict=True):
            if axis not in curves:
                curves[axis] = self._add(b"AnimationCurve", b"\x00\x01AnimCurve")
                self._connect(curves[axis], curve_node, axis)
            self._fill(curves[axis], times, column)

    def _fill(self, curve: Element, times: Floats, values: Floats, is_stepped: bool = False) -> None:
        rows = slice(None) if np.ptp(values) else [0, -1]
        curve.children = [
            Element(b"Default", [float(values[0])], b"D"),
            Element(b"KeyVer", [4008], b"I"),
            Element(b"KeyTime", [np.round(times[rows] * self._ticks).astype(np.int64)], b"l"),
            Element(b"KeyValueFloat", [values[rows].astype(np.float32)], b"f"),
            Element(b"KeyAttrFlags", [np.array([_STEPPED_KEY if is_stepped else _LINEAR_KEY], np.int32)], b"i"),
            Element(b"KeyAttrDataFloat", [np.array([0, 0, _DEFAULT_TANGENT_WEIGHTS, 0], np.float32)], b"f"),
            Element(b"KeyAttrRefCount", [np.array([len(times[rows])], np.int32)], b"i"),
        ]

    def _add(self, kind: bytes, label: bytes) -> Element:
        identifier = next(number for number in count(len(self._objects) + 1) if number not in self._objects)
        item = self._objects[identifier] = Element(kind, [identifier, label, b""], b"LSS")
        self._root.first(b"Objects").children.append(item)
        definitions = self._root.first(b"Definitions")
        for owner in (definitions, *(entry for entry in definitions.all(b"ObjectType") if entry.values == [kind])):
            for total in owner.all(b"Count"):
                total.values[0] += 1
        return item

    def _connect(self, source: Element, target: Element, name: bytes = b"") -> None:
        values = [b"OP" if name else b"OO", source.values[0], target.values[0], *[name] * bool(name)]
        self._root.first(b"Connections").children.append(Element(b"C", values, b"SLLS"[: len(values)]))
        self._inputs[target.values[0]].append((source, name))


def copy_rest_pose(source: Element, target: Element) -> None:
    """Give each node of `target` the transform that the node of the same identifier has in `source`."""
    models = {model.values[0]: model for model in source.first(b"Objects").all(b"Model")}
    for model in (model for model in target.first(b"Objects").all(b"Model") if model.values[2] == b"LimbNode"):
        own, at_rest = model.first(b"Properties70"), models[model.values[0]].properties()
        own.children = [entry for entry in own.children if entry.values[0] not in _CURVE_NODE_NAMES]
        own.children += [at_rest[name] for name in _CURVE_NODE_NAMES if name in at_rest]


def _euler_matrices(degrees: Floats, order: str) -> Floats:
    return rotations.to_matrix(rotations.from_euler(np.radians(degrees), order))


def _file_to_world(settings: dict[bytes, Element]) -> Floats:
    """The file's right, front and up become X, -Y and Z, and its units metres. Left-handed axes are left alone."""

    def setting(name: bytes, default: float) -> Any:
        return settings[name].values[-1] if name in settings else default

    right, front, up = (
        np.eye(3)[setting(name, default)] * setting(name + b"Sign", 1)
        for name, default in ((b"CoordAxis", 0), (b"FrontAxis", 1), (b"UpAxis", 2))
    )
    axes, matrix = np.array([right, -front, up]), np.eye(4)
    matrix[:3, :3] = (axes if determinants(axes) > 0 else np.eye(3)) * setting(b"UnitScaleFactor", 1.0) / 100
    return matrix


def _ticks_per_second(root: Element, version: int) -> int:
    stated = root.first(b"FBXHeaderExtension").first(b"OtherFlags").first(b"TCDefinition").values
    return _TICKS_V7 if (stated == [127] if stated else version < 8000) else _TICKS_V8
