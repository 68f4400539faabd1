"""The displaced figure at the sampled times, and the Jacobians of its points (section 5.1)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import rotations
from ..arrays import Bools, Floats, Ints, cross, dot
from ..kinematics import forward_kinematics, location_axes
from ..motion import Motion
from ..skeleton import OBJECT, Point
from .freedoms import Freedoms

_NO_ANCHORS = np.empty((0, 3))


class Figure:
    """The joints that `points` and `freedoms` need, on some rows of a motion."""

    def __init__(self, motion: Motion, rows: Ints, freedoms: Freedoms, points: Sequence[Point]) -> None:
        kept = motion.skeleton.with_ancestors([motion.anatomy.root, *freedoms.joints, *(p.joint for p in points)])
        self.skeleton = motion.skeleton.part(kept)
        self.channels = motion.channels.take(rows, kept)
        self.freedoms, self._whole_freedoms = freedoms.renumbered(kept), freedoms
        self.leg_length = motion.anatomy.leg_length
        self.columns = {point: column for column, point in enumerate(dict.fromkeys(points))}
        self.points = [Point(kept.index(point.joint), point.local) for point in self.columns]

        source = forward_kinematics(self.skeleton, self.channels)
        to_world = location_axes(self.skeleton, self.channels, source, kept.index(motion.anatomy.root))
        self.travel_to_location: Floats = np.linalg.pinv(to_world) * self.leg_length
        axes = source.rotation_axes(self.freedoms.joints)
        squares = axes @ axes.swapaxes(-1, -2)
        self.stretched = not np.allclose(squares / squares[..., :1, :1], np.eye(3), atol=1e-4)
        self.levers, self.turned = self._levers()
        self.carried: Bools = np.array(
            [self.freedoms.travelling in self.skeleton.lineage(p.joint) for p in self.points]
        )

    @cached_property
    def source(self) -> "State":
        return State(self, np.zeros((len(self.channels), len(self.freedoms))))

    def turns_of(self, joint: int) -> Floats:
        """(3, freedoms): what turns a displacement into the rotation vector of one of the motion's joints."""
        own, turns = self._whole_freedoms.of([joint]), np.zeros((3, len(self.freedoms)))
        turns[:, own] = self.freedoms.axes[own].T
        return turns

    def _levers(self) -> tuple[Ints, Bools]:
        """For each point and turn: the place that the turn swings, and whether it has any effect.

        The place is an index into the points followed by the joints' heads. It is the point
        itself, unless a bone on the way does not inherit rotation: then all beyond that bone only
        follows its head.
        """
        turning = [self.freedoms.joints[owner] for owner in self.freedoms.owners]
        levers = np.zeros((len(self.points), len(turning)), int)
        turned = np.zeros(levers.shape, bool)
        for column, point in enumerate(self.points):
            lever = column
            for joint in reversed(self.skeleton.lineage(point.joint)):
                own = np.equal(turning, joint)
                levers[column, own], turned[column, own] = (column if joint == OBJECT else lever), True
                if not self.skeleton[joint].inherit_rotation:
                    lever = len(self.points) + joint
        return levers, turned


class State:
    """A figure under one displacement (samples, freedoms). Positions are in leg lengths.

    `anchors` (count, 3) are the moves of whatever floats.
    """

    def __init__(self, figure: Figure, displacement: Floats, anchors: Floats = _NO_ANCHORS) -> None:
        self.figure, self.displacement, self.anchors = figure, displacement, anchors
        channels = figure.freedoms.displace(figure.channels, displacement, figure.travel_to_location)
        self._pose = forward_kinematics(figure.skeleton, channels)
        places = np.concatenate([self._pose.locate(figure.points), self._pose.heads], axis=1)
        self._places = places / figure.leg_length

    def plus(self, added: Floats) -> "State":
        return State(self.figure, self.displacement + added, self.anchors)

    def positions(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3), in world space."""
        return self._places[samples[:, None], [self.figure.columns[point] for point in points]]

    def jacobian(self, points: Sequence[Point], samples: Ints) -> Floats:
        """(samples, points, 3, freedoms): the derivative of `positions` by the displacement."""
        figure, freedoms = self.figure, self.figure.freedoms
        columns = [figure.columns[point] for point in points]
        turns = np.flatnonzero(figure.turned[columns].any(axis=0))
        owners = freedoms.owners[turns]
        places = self._places[samples]
        pivots = places[:, len(figure.points) + np.array(freedoms.joints, int)[owners]]
        arms = places[:, figure.levers[columns][:, turns]] - pivots[:, None]
        axes, stretch = self._turning
        moves = cross(axes[samples][:, None, turns], arms) * figure.turned[columns][:, turns, None]
        if stretch is not None:
            moves = np.einsum("ftij,fptj->fpti", stretch[samples][:, owners], moves)

        jacobian = np.zeros((len(samples), len(points), 3, len(freedoms)))
        jacobian[..., turns] = moves.swapaxes(-1, -2)
        if freedoms.travelling is not None:
            jacobian[:, figure.carried[columns], :, freedoms.turns :] = np.eye(3)
        return jacobian

    @cached_property
    def _turning(self) -> tuple[Floats, Floats | None]:
        """Each turn's world axis (samples, turns, 3), and each joint's stretch if there is any.

        A turn w in a space A moves an arm r by A (w x A^-1 r), which is A A^T (A w x r) / det A.
        Under even scale, that factor is a number and goes into the axis.
        """
        freedoms = self.figure.freedoms
        spaces = self._pose.rotation_axes(freedoms.joints)
        rates = spaces @ rotations.vector_rates(freedoms.rotation_vectors(self.displacement))
        volumes = dot(cross(spaces[..., 0], spaces[..., 1]), spaces[..., 2])
        volumes = np.where(volumes == 0, 1.0, volumes)
        stretch = None
        if self.figure.stretched:
            stretch = spaces @ spaces.swapaxes(-1, -2) / volumes[..., None, None]
        else:
            rates = rates / np.cbrt(volumes)[..., None, None]
        return np.einsum("ftij,tj->fti", rates[:, freedoms.owners], freedoms.axes), stretch
