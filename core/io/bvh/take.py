"""The contents of a BVH file, and writing them as text."""

from dataclasses import dataclass

import numpy as np

from ...math.arrays import Floats, Vector

POSITIONS = ("Xposition", "Yposition", "Zposition")
ROTATIONS = ("Xrotation", "Yrotation", "Zrotation")
SCALES = ("Xscale", "Yscale", "Zscale")


@dataclass(frozen=True)
class Node:
    """A joint, or an End Site, which has no name. `offset` is from the parent, in the file's units."""

    name: str | None
    parent: int | None
    offset: Vector
    channels: tuple[str, ...]

    @property
    def rotation_channels(self) -> tuple[str, ...]:
        """All three rotation channels, outermost first. Any that the file omits come last."""
        stored = [channel for channel in self.channels if channel in ROTATIONS]
        return (*stored, *(channel for channel in ROTATIONS if channel not in stored))

    @property
    def euler_order(self) -> str:
        return "".join(channel[0] for channel in reversed(self.rotation_channels))


@dataclass(frozen=True, eq=False)
class Take:
    """`nodes` are in the file's order. `values` is (frames, channels), in the file's units and degrees.

    `frame_time` is seconds, spelt as in the file. `up` is "Y" or "Z".
    """

    nodes: tuple[Node, ...]
    frame_time: str
    values: Floats
    up: str = "Y"

    def curves(self) -> list[dict[str, Floats]]:
        """Each node's values (frames,) by channel name. Omitted positions and rotations get their rest values."""
        curves, columns = [], iter(self.values.T)
        for node in self.nodes:
            rest = zip(POSITIONS + ROTATIONS, (*node.offset, 0.0, 0.0, 0.0), strict=True)
            defaults = {name: np.full(len(self.values), value) for name, value in rest}
            curves.append(defaults | {name: next(columns) for name in node.channels})
        return curves

    def text(self) -> str:
        lines = ["HIERARCHY"]
        unclosed: list[int] = []

        def close_up_to(parent: int | None) -> None:
            while unclosed and unclosed[-1] != parent:
                unclosed.pop()
                lines.append("\t" * len(unclosed) + "}")

        for index, node in enumerate(self.nodes):
            close_up_to(node.parent)
            title = "End Site" if node.name is None else f"{'JOINT' if unclosed else 'ROOT'} {node.name}"
            offset = " ".join(np.format_float_positional(part, trim="0") for part in node.offset)
            block = [title, "{", f"\tOFFSET {offset}"]
            if node.name is not None:
                block.append(" ".join([f"\tCHANNELS {len(node.channels)}", *node.channels]))
            lines.extend("\t" * len(unclosed) + line for line in block)
            unclosed.append(index)
        close_up_to(None)
        lines += ["MOTION", f"Frames: {len(self.values)}", f"Frame Time: {self.frame_time}"]
        return "\n".join([*lines, *(" ".join(map(repr, row.tolist())) for row in self.values), ""])


def stack_channels(nodes: list[Node], curves: list[dict[str, Floats]]) -> Floats:
    """The inverse of `Take.curves`: values (frames, channels) for the channels that `nodes` list."""
    return np.stack([curves[index][name] for index, node in enumerate(nodes) for name in node.channels], axis=1)
