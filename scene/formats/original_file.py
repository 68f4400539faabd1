"""Writes a rig's results into the FBX or glTF file that it was imported from, and changes nothing else in it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Object

from ...core.io.fbx_nodes import FbxNodes
from ...core.io.formats import format_of
from ...core.io.gltf_nodes import GltfNodes
from ...core.io.node_file import NodeFile, PosedNodes
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT
from ...core.math.arrays import Floats
from ..action.reading import ActionSnapshot, read_snapshot
from ..action.slots import Channelbag, can_play, channelbag_for, fps_of, playing
from .fbx_elements import read_elements, write_elements


class NotReplaceable(Exception):
    """The file's nodes or takes cannot be told apart in Blender. The message completes "It is exported anew, since"."""


class OriginalFile:
    """Must be created as soon as the file is opened, while the rig is as the importer made it."""

    def __init__(self, path: Path, rig: Object) -> None:
        scene, is_fbx = bpy.context.scene, format_of(path) == ".fbx"
        self._file = read_node_file(path)
        if isinstance(self._file, FbxNodes) and self._file.is_layered:
            raise NotReplaceable("a take has several animation layers")
        # The FBX importer puts time 0 on frame 1, and ignores the rate's base.
        self._zero_frame, self._fps = (1, float(scene.render.fps)) if is_fbx else (0, fps_of(scene))
        snapshot = read_snapshot(rig, playing(rig), {})
        self._nodes = _nodes_by_joint(self._file, rig, [joint.name for joint in snapshot.skeleton.joints])
        self._takes = self._takes_by_action(rig)
        self._top = _node_named(self._file, rig.parent.name) if rig.parent else -1
        self._to_top = np.linalg.inv(self._file.file_to_world)
        if rig.parent and is_fbx:  # the importer turns and scales only the topmost nodes
            self._to_top = np.eye(4)
        times, poses = self._poses(snapshot, playing(rig))
        first = {node: poses[0, joint] for joint, node in self._nodes.items()}
        self._posed = PosedNodes(self._file, self._top, self._takes[playing(rig).action.session_uid], times[0], first)

    def save(self, rig: Object, results: Sequence[Channelbag], path: Path, final: Path) -> None:
        for result in results:
            self._put(rig, result)
        self._file.save(path, final)

    def _put(self, rig: Object, result: Channelbag) -> None:
        stack = cast(Any, result.action).motion_sculpt
        source, take = Channelbag.for_stack(stack.source, stack), self._takes[stack.source.session_uid]
        saved = {(entry.data_path, entry.index): entry.value for entry in stack.covered}
        before, after = read_snapshot(rig, source, saved), read_snapshot(rig, result, saved)
        if stack.timing:
            frames = np.array(json.loads(stack.timing))
            new_frames = np.arange(1.0 - len(frames), 1) + after.frame_range[1]
            above = [self._top, *self._file.ancestors(self._top)] if self._top >= 0 else []
            self._file.retime(take, self._seconds(new_frames), self._seconds(frames), above)
        changed = {
            channel.joint
            for channel, curve in after.curves.items()
            if channel not in before.curves or not curve.keys.same_as(before.curves[channel].keys)
        }
        if (
            OBJECT in changed and OBJECT not in self._nodes
        ):  # the importer added it, so the topmost bones take its motion
            changed = changed - {OBJECT} | set(after.skeleton.children[OBJECT])
        times, poses = self._poses(after, result)
        by_node = {node: poses[:, joint] for joint, node in self._nodes.items()}
        self._posed.set_poses(take, times, by_node, [self._nodes[joint] for joint in sorted(changed)])

    def _poses(self, snapshot: ActionSnapshot, channelbag: Channelbag) -> tuple[Floats, Floats]:
        """The seconds of all frames and keys, and the joints' transforms then, relative to the node above the rig."""
        curves = snapshot.sample(channelbag)
        curves = replace(curves, frame_rows=np.arange(len(curves.times)))
        channels = curves.channels(np.tile(self._to_top, (len(curves.times), 1, 1)))
        return self._seconds(curves.times), forward_kinematics(snapshot.skeleton, channels).bone_to_world

    def _seconds(self, frames: Floats) -> Floats:
        return np.asarray((frames - self._zero_frame) / self._fps)

    def _takes_by_action(self, rig: Object) -> dict[int, int]:
        """Importers make actions in the order of the takes or its reverse, and do not keep their names."""
        own = set(self._nodes.values())
        takes = [take for take in range(len(self._file.take_names)) if self._file.animated_nodes(take) & own]
        actions = sorted(
            action.session_uid for action in bpy.data.actions if can_play(rig, channelbag_for(rig, action))
        )
        if len(takes) != len(actions) or playing(rig).action.session_uid not in actions:
            raise NotReplaceable("its takes cannot be matched with Blender's actions")
        # The first take is the one that plays.
        return dict(zip(actions[:: 1 if actions[0] == playing(rig).action.session_uid else -1], takes, strict=True))


def is_same_node_format(first: Path, second: Path) -> bool:
    formats = {format_of(first), format_of(second)}
    return formats == {".fbx"} or formats <= {".glb", ".gltf"}


def read_node_file(path: Path) -> NodeFile:
    if format_of(path) != ".fbx":
        return GltfNodes(path)
    root, version = read_elements(path)
    return FbxNodes(root, path, version, partial(write_elements, version=version))


def _nodes_by_joint(file: NodeFile, rig: Object, names: list[str]) -> dict[int, int]:
    """Every bone must be a node. The object is one if it is above them, and was not added by the importer."""
    nodes = {joint: _node_named(file, name) for joint, name in enumerate(names) if joint != OBJECT or not rig.pose}
    above = file.ancestors(next(iter(nodes.values()))) if rig.pose else []
    own = [node for node in above if file.names[node] == rig.name and node not in nodes.values()]
    return nodes | {OBJECT: own[0]} if own else nodes


def _node_named(file: NodeFile, name: str) -> int:
    found = [node for node, own in enumerate(file.names) if own == name]
    if len(found) > 1:  # a mesh may have a bone's name, but is not animated
        found = [node for node in found if any(node in file.animated_nodes(t) for t in range(len(file.take_names)))]
    if len(found) != 1:
        raise NotReplaceable(f'"{name}" is not the name of exactly one of its nodes')
    return found[0]
