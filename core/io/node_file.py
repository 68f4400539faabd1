"""A file of nodes and takes, such as FBX or glTF, in which the motion can be replaced and all else kept."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..math.arrays import Floats, determinants, norm

TakeIndex: TypeAlias = int
"""An index into a file's `take_names`."""


class NodeFile(ABC):
    """Times are in seconds, and transforms (times, 4, 4) are in the file's own axes and units."""

    names: list[str]  # of the nodes
    parents: list[int]  # -1 for a node at the top
    take_names: list[str]
    file_to_world: Floats  # (4, 4), as Blender's importer turns and scales the file

    @abstractmethod
    def animated_nodes(self, take: TakeIndex) -> set[int]:
        """The nodes whose transforms the take has curves for."""

    @abstractmethod
    def node_to_parent(self, take: TakeIndex, node: int, times: Floats) -> Floats: ...

    @abstractmethod
    def set_node_to_parent(self, take: TakeIndex, node: int, times: Floats, transforms: Floats) -> None:
        """Give linear keys to those of translation, rotation and scale that differ from what the take has."""

    @abstractmethod
    def retime(self, take: TakeIndex, times: Floats, old_times: Floats, kept_nodes: Collection[int]) -> None:
        """Make every curve of the take show `old_times` at `times`, except for the transforms of `kept_nodes`."""

    @abstractmethod
    def save(self, path: Path, final: Path) -> None:
        """Write to `path`, from where the file and any sidecars will be moved to `final`."""

    def ancestors(self, node: int) -> list[int]:
        """From the node's parent up."""
        return [] if (parent := self.parents[node]) < 0 else [parent, *self.ancestors(parent)]


class PosedNodes:
    """Ties some of a file's nodes to the bones that an importer made of them.

    A bone's transform is its node's times a constant, whatever the importer did to its axes. One pose gives that.
    """

    def __init__(self, file: NodeFile, top: int, take: TakeIndex, time: float, poses: Mapping[int, Floats]) -> None:
        """`poses` are the bones' transforms (4, 4) then, by node, in the space of the node `top`, or the file's."""
        self.file, self._top = file, top
        self._bone_to_node = {
            node: np.linalg.pinv(self._node_to_top(take, node, np.array([time]), {})[0]) @ pose
            for node, pose in poses.items()
        }

    def set_poses(self, take: TakeIndex, times: Floats, poses: Mapping[int, Floats], changed: Collection[int]) -> None:
        """Key the `changed` nodes so that the bones have these `poses` (times, 4, 4)."""
        to_top = {node: pose @ np.linalg.pinv(self._bone_to_node[node]) for node, pose in poses.items()}
        for node in changed:
            parent_to_top = self._node_to_top(take, self.file.parents[node], times, to_top)
            self.file.set_node_to_parent(take, node, times, np.linalg.pinv(parent_to_top) @ to_top[node])

    def _node_to_top(self, take: TakeIndex, node: int, times: Floats, known: Mapping[int, Floats]) -> Floats:
        if node in (self._top, -1):
            return np.tile(np.eye(4), (len(times), 1, 1))
        if node in known:
            return known[node]
        parent_to_top = self._node_to_top(take, self.file.parents[node], times, known)
        return parent_to_top @ self.file.node_to_parent(take, node, times)


def rotation_and_scale(transforms: Floats, old_scales: Floats) -> tuple[Floats, Floats]:
    """(times, 3, 3) and (times, 3). A mirrored transform keeps the signs of its `old_scales` (times, 3)."""
    signs = np.where(old_scales < 0, -1.0, 1.0)
    signs[:, 0] *= np.where(determinants(transforms[:, :3, :3]) * signs.prod(axis=1) < 0, -1, 1)
    scales = norm(transforms[:, :3, :3].swapaxes(1, 2)) * signs
    return transforms[:, :3, :3] / np.where(scales == 0, 1, scales)[:, None], scales


def differs(new: Floats, old: Floats, size: float = 1.0) -> bool:
    """Whether values differ by more than Blender's 32-bit keys have lost, for values of about `size` or more."""
    return bool(np.abs(new - old).max() > 1e-5 * max(size, float(np.abs(old).max())))
