"""One real walk, at the rates, lengths and sizes that the parts need."""

import io
from contextlib import redirect_stdout
from dataclasses import replace

import bpy
import numpy as np

from motion_sculpt.core.io.bvh.loading import load_bvh
from motion_sculpt.core.io.bvh.take import ROTATIONS, Node
from motion_sculpt.scene.formats.importing import open_clip
from motion_sculpt.scene.session import lifecycle


class Clips:
    def __init__(self, walk, hand, folder):
        self.hand, self.folder, take = hand, folder, load_bvh(walk)[0]
        self._take = replace(take, values=take.values[1:])  # the first frame may be a T-pose

    def file(self, fps=120, frames=None, bones=None):
        path = self.folder / f"walk {fps} {frames} {bones}.bvh"
        if not path.exists():
            values = self._take.values if frames is None else self._repeated(frames * 120 // fps)
            take = replace(self._take, values=values[:: 120 // fps], frame_time=f"{1 / fps:.7f}")
            path.write_text((_with_more_bones(take, bones) if bones else take).text())
        return path

    def open(self, **which):
        """Open a clip and start sculpting it. Returns the rig and its motion."""
        with redirect_stdout(io.StringIO()):
            rig, _ = open_clip(self.file(**which))
        return rig, lifecycle.start(bpy.context, rig).clip.motion

    def _repeated(self, frames):
        """The walk's most nearly cyclic stride, repeated, with the gap at the seam spread over the stride."""
        values = self._take.values
        pairs = [(first, first + length) for length in range(100, 180) for first in range(len(values) - length)]
        first, last = min(pairs, key=lambda pair: np.abs(np.subtract(*values[list(pair), 3:])).sum())
        stride, gap = values[first:last], values[last] - values[first]
        travel = gap * np.isin(np.arange(len(gap)), [0, 2])
        stride = stride - np.outer(np.arange(len(stride)) / len(stride), gap - travel)
        laps, rows = np.divmod(np.arange(frames), len(stride))
        return stride[rows] + np.outer(laps, travel)


def _with_more_bones(take, count):
    """Short keyed bones on the last joint, as fingers and a face would be."""
    parent = max(index for index, node in enumerate(take.nodes) if node.name)
    nodes, added = list(take.nodes[: parent + 1]), count - sum(bool(node.name) for node in take.nodes)
    for number in range(added):
        nodes += [Node(f"Extra{number}", parent, (-0.1, 0.001 * number, 0), ROTATIONS)]
        nodes += [Node(None, len(nodes) - 1, (-0.1, 0, 0), ())]
    sway = 5 * np.sin(np.arange(len(take.values))[:, None] / 20 + np.arange(3 * added))
    return replace(take, nodes=tuple(nodes), values=np.hstack([take.values, sway]))
