"""Which way is up. The format does not say: most files are Y up, but Blender's and some others are Z up."""

from dataclasses import replace

import numpy as np

from ...math.arrays import Floats
from .poses import positions
from .take import Take, gather

_FRAMES_LOOKED_AT = 100
_CLEARLY = 1.5
_LEAST_LEG, _NEAR_FLOOR = 0.15, 0.1  # shares of the body's size


def likely_up(take: Take) -> str:
    """Y, unless the legs clearly hang down Z."""
    places = positions(replace(take, values=take.values[:: 1 + len(take.values) // _FRAMES_LOOKED_AT]))
    _, on_y, on_z = np.median(np.abs(places.min(axis=1)), axis=0) < _NEAR_FLOOR * _size(places)
    # The floor lets a smaller lead do: a neck and forelegs that reach forwards are nearly a pair of legs.
    if on_z and not on_y:
        return "Z" if _hangs_down_z(take, places, 1.0) else "Y"
    # A Y-up body that lies or crawls hangs down Z too. But its rest pose stands on Y.
    at_rest = replace(take, nodes=tuple(replace(node, channels=()) for node in take.nodes), values=np.empty((1, 0)))
    return "Z" if all(_hangs_down_z(take, own, _CLEARLY) for own in (places, positions(at_rest))) else "Y"


def y_up(take: Take) -> Take:
    """The same motion in Y-up axes, with no rounding: Z becomes Y, and Y becomes -Z."""
    if take.up == "Y":
        return take

    def renamed(channel: str) -> str:
        return {"X": "X", "Y": "Z", "Z": "Y"}[channel[0]] + channel[1:]

    nodes = [
        replace(node, offset=(x, z, 0.0 - y), channels=tuple(map(renamed, node.channels)))
        for node in take.nodes
        for x, y, z in [node.offset]
    ]
    curves = [
        {renamed(name): 0.0 - values if name in ("Yposition", "Yrotation") else values for name, values in own.items()}
        for own in take.curves()
    ]
    return Take(tuple(nodes), take.frame_time, gather(nodes, curves))


def _hangs_down_z(take: Take, places: Floats, lead: float) -> bool:
    """Legs are two branches of one joint that both reach far down. A tail or a neck is only one."""
    lowest = places.copy()
    drops: dict[int, list[Floats]] = {}
    for index, node in reversed(list(enumerate(take.nodes))):
        if node.parent is not None:
            drops.setdefault(node.parent, []).append(np.median(places[:, node.parent] - lowest[:, index], axis=0))
            lowest[:, node.parent] = np.minimum(lowest[:, node.parent], lowest[:, index])
    pairs = [np.sort(own, axis=0)[-2] for own in drops.values() if len(own) > 1]
    _, down_y, down_z = np.max([np.zeros(3), *pairs], axis=0)
    return bool(down_z > max(lead * down_y, _LEAST_LEG * _size(places)))


def _size(places: Floats) -> float:
    return float(np.median(np.ptp(places, axis=1).max(axis=1)))
