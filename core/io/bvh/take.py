"""What a BVH file holds, and its text."""

from dataclasses import dataclass
from itertools import accumulate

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
    def turns(self) -> tuple[str, ...]:
        """All three rotation channels, outermost first. Those that the file leaves out come last."""
        own = [channel for channel in self.channels if channel in ROTATIONS]
        return (*own, *(channel for channel in ROTATIONS if channel not in own))

    @property
    def euler_order(self) -> str:
        return "".join(channel[0] for channel in reversed(self.turns))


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
        """For each node, the values (frames,) of every position and rotation, stored or not, and of its scales."""
        starts = accumulate((len(node.channels) for node in self.nodes), initial=0)
        frames = len(self.values)
        return [
            {
                name: np.full(frames, rest)
                for name, rest in zip(POSITIONS + ROTATIONS, (*node.offset, 0.0, 0.0, 0.0), strict=True)
            }
            | {name: self.values[:, start + column] for column, name in enumerate(node.channels)}
            for node, start in zip(self.nodes, starts, strict=False)
        ]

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
            own = [title, "{", f"\tOFFSET {offset}"]
            if node.name is not None:
                own.append(" ".join([f"\tCHANNELS {len(node.channels)}", *node.channels]))
            lines.extend("\t" * len(unclosed) + line for line in own)
            unclosed.append(index)
        close_up_to(None)
        lines += ["MOTION", f"Frames: {len(self.values)}", f"Frame Time: {self.frame_time}"]
        return "\n".join([*lines, *(" ".join(map(repr, row.tolist())) for row in self.values), ""])


def gather(nodes: list[Node], curves: list[dict[str, Floats]]) -> Floats:
    """The values (frames, channels) of the channels that these nodes list."""
    return np.stack([own[name] for node, own in zip(nodes, curves, strict=True) for name in node.channels], axis=1)
