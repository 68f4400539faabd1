"""The displaced figure at the sampled times, and the Jacobians of its points (section 5.1)."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..math import rotations
from ..math.arrays import Bools, Floats, Ints, cross, determinants, inverses
from .channels import Animation, Channels
from .degrees_of_freedom import DegreesOfFreedom
from .forward_kinematics import forward_kinematics, location_axes
from .skeleton import OBJECT, Point

_NO_ANCHORS = np.empty((0, 3))


class Swings(NamedTuple):
    """Each point with each turn that moves it. `levers` and `pivots` index the points and then the joints' heads."""

    points: Ints
    turns: Ints
    levers: Ints
    pivots: Ints


class SampledSkeleton:
    """The joints that `points` and `freedoms` need, on some rows of a motion."""

    def __init__(
        self,
        motion: Animation,
        rows: Ints,
        freedoms: DegreesOfFreedom,
        points: Sequence[Point],
        root: int,
        leg_length: float,
    ) -> None:
        kept = motion.skeleton.with_ancestors([root, *freedoms.joints, *(p.joint for p in points)])
        self.joints, self.skeleton = kept, motion.skeleton.part(kept)
        self.channels = motion.channels.take(rows, kept)
        self.freedoms, self._whole_freedoms = freedoms.renumbered(kept), freedoms
        self.leg_length = leg_length
        self.columns = {point: column for column, point in enumerate(dict.fromkeys(points))}
        self.points = [Point(kept.index(point.joint), point.local) for point in self.columns]

        source = forward_kinematics(self.skeleton, self.channels)
        to_world = location_axes(self.skeleton, self.channels, source, kept.index(root))
        self.travel_to_location: Floats = inverses(to_world) * self.leg_length
        axes = source.rotation_axes(self.freedoms.joints)
        squares = axes @ axes.swapaxes(-1, -2)
        self.stretched = not np.allclose(squares / squares[..., :1, :1], np.eye(3), atol=1e-4)
        volumes = determinants(axes)  # no turn changes them
        self.volumes: Floats = np.where(volumes == 0, 1.0, volumes)[..., None, None]
        self.swings = self._swings()
        self.carried: Bools = np.array(
            [self.freedoms.travelling in self.skeleton.lineage(p.joint) for p in self.points]
        )

    @cached_property
    def source(self) -> "DisplacedPose":
        return DisplacedPose(self, np.zeros((len(self.channels), len(self.freedoms))))

    def displaced(self, displacement: Floats) -> Channels:
        return self.freedoms.displace(self.channels, displacement, self.travel_to_location)

    def turns_of(self, joint: int) -> Floats:
        """(3, freedoms): what turns a displacement into the rotation vector of one of the motion's joints."""
        own, turns = self._whole_freedoms.of([joint]), np.zeros((3, len(self.freedoms)))
        turns[:, own] = self.freedoms.axes[own].T
        return turns

    def _swings(self) -> Swings:
        """A turn swings the point itself, unless a bone on the way does not inherit rotation.

        Then all beyond that bone only follows its head.
        """
        turns = {joint: self.freedoms.of([joint]).tolist() for joint in self.freedoms.joints}
        found = []
        for column, point in enumerate(self.points):
            lever = column
            for joint in reversed(self.skeleton.lineage(point.joint)):
                pivot = len(self.points) + joint
                found += [(column, turn, column if joint == OBJECT else lever, pivot) for turn in turns.get(joint, ())]
                if not self.skeleton[joint].inherit_rotation:
                    lever = pivot
        return Swings(*np.array(found, int).reshape(-1, 4).T)


class DisplacedPose:
    """A figure under one displacement (samples, freedoms). Positions are in leg lengths.

    `anchors` (count, 3) are the moves of whatever floats.
    """

    def __init__(self, figure: SampledSkeleton, displacement: Floats, anchors: Floats = _NO_ANCHORS) -> None:
        self.figure, self.displacement, self.anchors = figure, displacement, anchors
        self._pose = forward_kinematics(figure.skeleton, figure.displaced(displacement))
        places = np.concatenate([self._pose.locate(figure.points), self._pose.heads], axis=1)
        self._places = places / figure.leg_length

    def plus(self, added: Floats) -> "DisplacedPose":
        return DisplacedPose(self.figure, self.displacement + added, self.anchors)

    def positions(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3), in world space."""
        return self._places[samples[:, None], [self.figure.columns[point] for point in points]]

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3, freedoms): the derivative of `positions` by the displacement."""
        return self._jacobian[samples[:, None], [self.figure.columns[point] for point in points]]

    @cached_property
    def _jacobian(self) -> Floats:
        """Of all the points at once, since many terms ask, and the next step asks again."""
        figure, freedoms, (points, turns, levers, pivots) = self.figure, self.figure.freedoms, self.figure.swings
        axes, stretch = self._turning()
        moves = cross(axes.take(turns, axis=1), self._places.take(levers, axis=1) - self._places.take(pivots, axis=1))
        if stretch is not None:
            moves = np.einsum("fsij,fsj->fsi", stretch[:, freedoms.owners[turns]], moves)
        jacobian = np.zeros((len(moves), len(figure.points), 3, len(freedoms)))
        jacobian[:, points, :, turns] = moves.swapaxes(0, 1)
        if freedoms.travelling is not None:
            jacobian[:, figure.carried, :, freedoms.turns :] = np.eye(3)
        return jacobian

    def _turning(self) -> tuple[Floats, Floats | None]:
        """Each turn's world axis (samples, turns, 3), and each joint's stretch if there is any.

        A turn w in a space A moves an arm r by A (w x A^-1 r), which is A A^T (A w x r) / det A.
        Under even scale, that factor is a number and goes into the axis.
        """
        freedoms = self.figure.freedoms
        spaces = self._pose.rotation_axes(freedoms.joints)
        rates = spaces @ rotations.left_jacobian(freedoms.rotation_vectors(self.displacement))
        stretch = None
        if self.figure.stretched:
            stretch = spaces @ spaces.swapaxes(-1, -2) / self.figure.volumes
        else:
            rates = rates / np.cbrt(self.figure.volumes)
        return np.einsum("ftij,tj->fti", rates[:, freedoms.owners], freedoms.axes), stretch
