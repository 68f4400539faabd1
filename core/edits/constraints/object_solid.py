"""A scene object as a `Solid`: its mesh, or its bounding box."""

from functools import lru_cache

import numpy as np

from ...math.arrays import Floats, determinants, norm, unit
from ...math.signed_distance import Solid
from ...math.triangle_mesh import TriangleMesh, mesh_of
from ...model.scenery import MovingObject


def bounding_solid(item: MovingObject, shape: str, frames: tuple[int, int], leg_length: float) -> Solid:
    """A "box", "sphere" or "floor" from the object's bounds on each of `frames`, in leg lengths."""
    object_to_world, (low, high) = item.transforms(frames), item.bounds
    columns = object_to_world[:, :3, :3].swapaxes(1, 2)
    centres = object_to_world[:, :3] @ np.append(np.where([0, 0, shape == "floor"], high, (low + high) / 2), 1)
    return Solid(
        shape, centres / leg_length, unit(columns).swapaxes(1, 2), norm(columns[0]) * (high - low) / 2 / leg_length
    )


def mesh_solid(item: MovingObject, frames: tuple[int, int], leg_length: float) -> Solid | None:
    """The object's mesh on each of `frames`, in leg lengths, or None if it has no faces.

    It moves rigidly, with the shape and the scale that it has on the first of them.
    """
    object_to_world = item.transforms(frames)[:, :3] / leg_length
    left, _, right = np.linalg.svd(object_to_world[..., :3])
    left[..., 2] *= determinants(left @ right)[:, None] * np.sign(determinants(object_to_world[0, :, :3]) or 1.0)
    axes = left @ right  # the polar decomposition, so that scale and shear go into the mesh
    stretch = axes[0].T @ object_to_world[0, :, :3]
    mesh, middle = _stretched(item, frames[0], tuple(stretch.ravel()))
    return Solid("mesh", object_to_world @ np.append(middle, 1), axes, mesh.bounds[1], mesh) if mesh else None


@lru_cache(maxsize=8)
def _stretched(item: MovingObject, frame: int, stretch: tuple[float, ...]) -> tuple[TriangleMesh | None, Floats]:
    """The mesh under a flattened 3 x 3 matrix and centred on its bounds, and that centre (3,) in object space."""
    matrix = np.reshape(stretch, (3, 3))
    if not (mesh := mesh_of(item.triangles(frame) @ matrix.T)):
        return None, np.zeros(3)
    middle = mesh.bounds.mean(axis=0)
    return TriangleMesh(mesh.corners - middle), np.linalg.pinv(matrix) @ middle
