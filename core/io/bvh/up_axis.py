"""Detects and converts the up axis, which BVH does not state. Most files are Y up; Blender's and others are Z up."""

from dataclasses import dataclass, replace

import numpy as np

from ...math.arrays import Floats
from .poses import positions
from .take import Take, stack_channels


@dataclass(frozen=True)
class UpAxisTuning:
    """Lengths are fractions of the body's largest extent."""

    max_frames: int = 100  # longer takes are subsampled
    min_ratio: float = 1.5  # the legs' drop along Z over their drop along Y, if the floor gives no evidence
    min_leg: float = 0.15  # shorter branches are not legs
    floor_distance: float = 0.1  # a lowest joint this near to zero is on the floor


TUNING = UpAxisTuning()


def detect_up_axis(take: Take) -> str:
    """Y, unless the legs clearly hang along -Z."""
    points = positions(replace(take, values=take.values[:: 1 + len(take.values) // TUNING.max_frames]))
    _, on_y, on_z = np.median(np.abs(points.min(axis=1)), axis=0) < TUNING.floor_distance * _body_size(points)
    # With a floor at Z = 0 any ratio above 1 will do: a quadruped's neck and forelegs resemble legs along Y.
    if on_z and not on_y:
        return "Z" if _hangs_down_z(take, points, 1.0) else "Y"
    # The legs of a Y-up body that lies or crawls may point along -Z too, but not in its rest pose.
    at_rest = replace(take, nodes=tuple(replace(node, channels=()) for node in take.nodes), values=np.empty((1, 0)))
    return "Z" if all(_hangs_down_z(take, poses, TUNING.min_ratio) for poses in (points, positions(at_rest))) else "Y"


def y_up(take: Take) -> Take:
    """The same motion in Y-up axes, with no rounding: Z becomes Y, and Y becomes -Z."""
    if take.up == "Y":
        return take

    def swap_axes(channel: str) -> str:
        return {"X": "X", "Y": "Z", "Z": "Y"}[channel[0]] + channel[1:]

    nodes, curves, negated = [], [], ("Yposition", "Yrotation")
    for node, old in zip(take.nodes, take.curves(), strict=True):
        x, y, z = node.offset
        nodes.append(replace(node, offset=(x, z, 0.0 - y), channels=tuple(map(swap_axes, node.channels))))
        curves.append({swap_axes(name): 0.0 - values if name in negated else values for name, values in old.items()})
    return Take(tuple(nodes), take.frame_time, stack_channels(nodes, curves))


def _hangs_down_z(take: Take, points: Floats, min_ratio: float) -> bool:
    """Legs are two branches of one joint that both reach far down. A tail or a neck is only one."""
    lowest = points.copy()
    drops: dict[int, list[Floats]] = {}
    for index, node in reversed(list(enumerate(take.nodes))):
        if node.parent is not None:
            drops.setdefault(node.parent, []).append(np.median(points[:, node.parent] - lowest[:, index], axis=0))
            lowest[:, node.parent] = np.minimum(lowest[:, node.parent], lowest[:, index])
    pairs = [np.sort(branches, axis=0)[-2] for branches in drops.values() if len(branches) > 1]
    _, down_y, down_z = np.max([np.zeros(3), *pairs], axis=0)
    return bool(down_z > max(min_ratio * down_y, TUNING.min_leg * _body_size(points)))


def _body_size(points: Floats) -> float:
    return float(np.median(np.ptp(points, axis=1).max(axis=1)))
