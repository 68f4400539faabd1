"""Between a take's channels and where its joints are."""

from dataclasses import replace

import numpy as np

from ...math import rotations
from ...math.arrays import Floats, norm
from .take import POSITIONS, ROTATIONS, Take, gather

# Less than this is the rounding of Blender's single precision.
_LEAST_DEGREES = 0.01
_LEAST_SHARE_OF_REACH = 1e-5


def positions(take: Take) -> Floats:
    """Every node's place (frames, nodes, 3), in the file's axes and units."""
    places: list[Floats] = []
    turns: list[Floats] = []
    for node, curves in zip(take.nodes, take.curves(), strict=True):
        place = _triples(curves, POSITIONS)
        turn = rotations.to_matrix(rotations.from_euler(np.radians(_triples(curves, ROTATIONS)), node.euler_order))
        if node.parent is not None:
            place = places[node.parent] + np.einsum("fij,fj->fi", turns[node.parent], place)
            turn = turns[node.parent] @ turn
        places.append(place)
        turns.append(turn)
    return np.stack(places, axis=1)


def with_poses(take: Take, places: dict[int, Floats], turns: dict[int, Floats]) -> tuple[Take, list[str]]:
    """The same hierarchy with other motion, and the names of the joints that needed more channels for it.

    Each joint, by its index among the nodes, has places (frames, 3) and turns from rest (frames, 3, 3),
    both in the file's world.
    """
    nodes, curves, widened = list(take.nodes), take.curves(), []
    least_slide = _LEAST_SHARE_OF_REACH * max(norm(place).max() for place in places.values())
    for index, place in places.items():
        node, turn, old = nodes[index], turns[index], curves[index]
        if node.parent is not None:
            to_parent = turns[node.parent].swapaxes(1, 2)
            place, turn = np.einsum("fij,fj->fi", to_parent, place - places[node.parent]), to_parent @ turn
        start = np.radians(_triples(old, ROTATIONS)[0])
        angles = np.degrees(rotations.continuous_eulers(rotations.from_axes(turn), node.euler_order, start))
        # Scales are not imported, so they are only stretched to the new length.
        rows = np.linspace(0, len(take.values) - 1, len(place)).round().astype(int)
        curves[index] = {name: values[rows] for name, values in old.items()}
        curves[index] |= zip(POSITIONS + ROTATIONS, [*place.T, *angles.T], strict=True)

        slides = np.abs(place - node.offset).max(axis=0) > least_slide
        bends = np.abs(angles).max(axis=0) > _LEAST_DEGREES
        moving = {name for name, moves in zip(POSITIONS + ROTATIONS, [*slides, *bends], strict=True) if moves}
        missing = moving.difference(node.channels)
        if missing:
            before = [name for name in POSITIONS if name not in node.channels and missing & set(POSITIONS)]
            after = [name for name in node.turns if name not in node.channels and missing & set(ROTATIONS)]
            nodes[index] = replace(node, channels=(*before, *node.channels, *after))
            widened.append(str(node.name))
    return replace(take, nodes=tuple(nodes), values=gather(nodes, curves).round(6) + 0.0), widened


def _triples(curves: dict[str, Floats], names: tuple[str, str, str]) -> Floats:
    return np.stack([curves[name] for name in names], axis=-1)
