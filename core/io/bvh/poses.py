"""Forward kinematics of a take, and the reverse: channel values from world-space poses."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ...math import rotations
from ...math.arrays import Floats, norm
from .take import POSITIONS, ROTATIONS, Take, stack_channels

# Smaller movements are Blender's single-precision rounding.
_MIN_DEGREES = 0.01
_MIN_TRANSLATION = 1e-5  # as a fraction of the farthest joint's distance from the origin


def positions(take: Take) -> Floats:
    """Every node's world position (frames, nodes, 3), in the file's axes and units."""
    world_positions: list[Floats] = []
    node_to_world: list[Floats] = []
    for node, curves in zip(take.nodes, take.curves(), strict=True):
        position = _triples(curves, POSITIONS)
        rotation = rotations.to_matrix(rotations.from_euler(np.radians(_triples(curves, ROTATIONS)), node.euler_order))
        if node.parent is not None:
            position = world_positions[node.parent] + np.einsum("fij,fj->fi", node_to_world[node.parent], position)
            rotation = node_to_world[node.parent] @ rotation
        world_positions.append(position)
        node_to_world.append(rotation)
    return np.stack(world_positions, axis=1)


def with_poses(take: Take, heads: dict[int, Floats], joint_to_world: dict[int, Floats]) -> tuple[Take, list[str]]:
    """The same hierarchy with new motion, and the names of the joints that gained channels for it.

    `heads` (frames, 3) and the rotations from rest (frames, 3, 3) are by node index, in the file's world space.
    """
    nodes, curves, extended = list(take.nodes), take.curves(), []
    min_translation = _MIN_TRANSLATION * max(norm(position).max() for position in heads.values())
    for index, position in heads.items():
        node, rotation, old = nodes[index], joint_to_world[index], curves[index]
        if node.parent is not None:
            world_to_parent = joint_to_world[node.parent].swapaxes(1, 2)
            position = np.einsum("fij,fj->fi", world_to_parent, position - heads[node.parent])
            rotation = world_to_parent @ rotation
        start = np.radians(_triples(old, ROTATIONS)[0])
        angles = np.degrees(rotations.continuous_eulers(rotations.from_matrix(rotation), node.euler_order, start))
        # Scale channels are not imported, so they are only resampled to the new frame count.
        rows = np.linspace(0, len(take.values) - 1, len(position)).round().astype(int)
        curves[index] = {name: values[rows] for name, values in old.items()}
        curves[index] |= zip(POSITIONS + ROTATIONS, [*position.T, *angles.T], strict=True)

        translates = np.abs(position - node.offset).max(axis=0) > min_translation
        rotates = np.abs(angles).max(axis=0) > _MIN_DEGREES
        if missing := set(compress(POSITIONS + ROTATIONS, [*translates, *rotates])).difference(node.channels):
            before = [name for name in POSITIONS if name not in node.channels and missing & set(POSITIONS)]
            after = [name for name in node.rotation_channels if name not in node.channels and missing & set(ROTATIONS)]
            nodes[index] = replace(node, channels=(*before, *node.channels, *after))
            extended.append(str(node.name))
    return replace(take, nodes=tuple(nodes), values=stack_channels(nodes, curves).round(6) + 0.0), extended


def _triples(curves: dict[str, Floats], names: tuple[str, str, str]) -> Floats:
    return np.stack([curves[name] for name in names], axis=-1)
