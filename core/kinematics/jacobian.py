"""The analytic Jacobian of points on a skeleton, by its degrees of freedom (Gleicher, section 5.1)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..math import rotations
from ..math.arrays import Bools, Floats, Ints, cross, determinants, inverses
from .channels import Animation, Channels
from .degrees_of_freedom import DegreesOfFreedom
from .forward_kinematics import forward_kinematics, location_axes
from .skeleton import OBJECT, Point

_NO_ANCHORS = np.empty((0, 3))


class SampledSkeleton:
    """The joints that `points` and `dofs` need, on some rows of a motion, with what every `DisplacedPose` shares."""

    def __init__(
        self, motion: Animation, rows: Ints, dofs: DegreesOfFreedom, points: Sequence[Point], leg_length: float
    ) -> None:
        kept = motion.skeleton.with_ancestors([dofs.root or OBJECT, *dofs.joints, *(point.joint for point in points)])
        self.joints, self.skeleton = kept, motion.skeleton.part(kept)
        self.channels, self.leg_length = motion.channels.take(rows, kept), leg_length
        self.dofs, self._motion_dofs = dofs.renumbered(kept), dofs
        self.columns = {point: column for column, point in enumerate(dict.fromkeys(points))}
        self.points = [Point(kept.index(point.joint), point.local) for point in self.columns]
        self._dofs_of = {joint: self.dofs.rotations_of([joint]).tolist() for joint in self.dofs.joints}
        self._lever_arms: dict[tuple[Point, ...], tuple[Ints, Bools]] = {}

        source = forward_kinematics(self.skeleton, self.channels)
        location_to_world = location_axes(self.skeleton, self.channels, source, self.dofs.root or OBJECT)
        self.world_to_location: Floats = inverses(location_to_world) * leg_length
        axes = source.rotation_axes(self.dofs.joints)
        gram, volumes = axes @ axes.swapaxes(-1, -2), determinants(axes)  # rotations preserve determinants
        self.scaled_unevenly = not np.allclose(gram / gram[..., :1, :1], np.eye(3), atol=1e-4)
        self.volumes: Floats = np.where(volumes == 0, 1.0, volumes)[..., None, None]

    @cached_property
    def source(self) -> "DisplacedPose":
        return DisplacedPose(self, np.zeros((len(self.channels), len(self.dofs))))

    def displaced(self, displacement: Floats) -> Channels:
        return self.dofs.displace(self.channels, displacement, self.world_to_location)

    def to_rotation_vector(self, joint: int) -> Floats:
        """(3, dofs): the matrix that maps a displacement to the rotation vector of one of the motion's joints."""
        indices, matrix = self._motion_dofs.rotations_of([joint]), np.zeros((3, len(self.dofs)))
        matrix[:, indices] = self.dofs.axes[indices].T
        return matrix

    def lever_arms(self, points: tuple[Point, ...]) -> tuple[Ints, Bools]:
        """(4, pairs): an index of `points`, a rotational DOF that moves it, and that lever arm's tip and pivot.

        Also (points,): which of them the root moves. Tips and pivots index all of the points followed by the joints'
        heads. The tip is the point itself, unless a bone on the way does not inherit rotation: everything beyond such
        a bone only translates with its head.
        """
        if points not in self._lever_arms:
            pairs, lineages = [], [self.skeleton.lineage(self.points[self.columns[point]].joint) for point in points]
            for index, (point, lineage) in enumerate(zip(points, lineages, strict=True)):
                tip = column = self.columns[point]
                for joint in reversed(lineage):
                    pivot, dofs = len(self.points) + joint, self._dofs_of.get(joint, ())
                    pairs += [(index, dof, column if joint == OBJECT else tip, pivot) for dof in dofs]
                    if not self.skeleton[joint].inherit_rotation:
                        tip = pivot
            below_root = np.array([self.dofs.root in lineage for lineage in lineages], bool)
            self._lever_arms[points] = np.array(pairs, int).reshape(-1, 4).T, below_root
        return self._lever_arms[points]


class DisplacedPose:
    """A sampled skeleton under one displacement (samples, dofs). Positions are in world space and leg lengths.

    `anchors` (count, 3) are the solver's further unknowns: the offsets of constraints that float.
    """

    def __init__(self, sampled: SampledSkeleton, displacement: Floats, anchors: Floats = _NO_ANCHORS) -> None:
        self.sampled, self.displacement, self.anchors = sampled, displacement, anchors
        self._pose = forward_kinematics(sampled.skeleton, sampled.displaced(displacement))
        positions = np.concatenate([self._pose.locate(sampled.points), self._pose.heads], axis=1)
        self._positions = positions / sampled.leg_length

    def plus(self, added: Floats) -> "DisplacedPose":
        return DisplacedPose(self.sampled, self.displacement + added, self.anchors) if added.any() else self

    def positions(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3)."""
        return self._positions[samples[:, None], [self.sampled.columns[point] for point in points]]

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3, dofs): the derivative of `positions` by the displacement."""
        sampled, dofs, (axes, stretch) = self.sampled, self.sampled.dofs, self._world_axes
        (columns, indices, tips, pivots), below_root = sampled.lever_arms(tuple(points))
        positions = self._positions[samples]
        # Each column is axis x lever arm.
        entries = cross(
            axes[samples].take(indices, axis=1), positions.take(tips, axis=1) - positions.take(pivots, axis=1)
        )
        if stretch is not None:
            entries = np.einsum("fsij,fsj->fsi", stretch[samples][:, dofs.owners[indices]], entries)
        jacobian = np.zeros((len(samples), len(points), 3, len(dofs)))
        jacobian[:, columns, :, indices] = entries.swapaxes(0, 1)
        if dofs.root is not None:
            jacobian[:, below_root, :, -3:] = np.eye(3)
        return jacobian

    @cached_property
    def _world_axes(self) -> tuple[Floats, Floats | None]:
        """Each rotational DOF's world axis (samples, dofs, 3), and under uneven scale each joint's stretch matrix.

        A rotation w in a space A moves an arm r by A (w x A^-1 r), which is A A^T (A w x r) / det A.
        Under even scale, that factor is a number and goes into the axis.
        """
        dofs, volumes = self.sampled.dofs, self.sampled.volumes
        spaces, stretch = self._pose.rotation_axes(dofs.joints), None
        to_world = spaces @ rotations.left_jacobian(dofs.rotation_vectors(self.displacement))
        if self.sampled.scaled_unevenly:
            stretch = spaces @ spaces.swapaxes(-1, -2) / volumes
        else:
            to_world = to_world / np.cbrt(volumes)
        return np.einsum("ftij,tj->fti", to_world[:, dofs.owners], dofs.axes), stretch
