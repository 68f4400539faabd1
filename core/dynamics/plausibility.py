"""How physical a clip is, frame by frame, for showing and for reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..math.arrays import UP, Bools, Floats, Ints, norm
from ..math.autodiff import cross
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.segments import RigidBodies, Segment, rigid_bodies
from .momentum import Support, Wrench, in_problem_units, wrench_of

_NOTICEABLE_FORCE, _NOTICEABLE_MOMENT = 0.4, 0.25  # weights, and weights times leg lengths; captures are off by less


@dataclass(frozen=True, eq=False)
class Plausibility:
    """How physical a motion is, for showing. `gravity` is in world units a second squared.

    `stated` are the forces and their places, where a solver knows them. Bare keys are not worth being `judged`.
    """

    motion: Motion
    segments: Sequence[Segment]
    gravity: float
    friction: float
    stated: tuple[Floats, Floats] | None = None
    judged: bool = True

    @cached_property
    def solids(self) -> RigidBodies:
        return rigid_bodies(self.motion, self.segments)

    @cached_property
    def centres(self) -> Floats:
        """(frames, 3), in the world."""
        return np.asarray(np.average(self.solids.centres, axis=1, weights=[own.mass for own in self.segments]))

    @cached_property
    def forces(self) -> Floats:
        """(frames, 3): what the ground has to push with, in body weights."""
        return self.stated[0] if self.stated else np.asarray(self._wrench.force[self._nearest])

    @cached_property
    def pressure_points(self) -> Floats:
        """(frames, 3): where that force acts, in the world."""
        if self.stated:
            return self.stated[1]
        (centre, force, moment), support = self._wrench, self._support
        level = (
            support.level
            if support.standing.any()
            else self.solids.ends[support.rows[1:-1], ..., 2].min(axis=(1, 2)) / self._leg
        )
        shift = (cross(UP, moment) - force * (centre[:, 2] - level)[:, None]) / np.maximum(
            force[:, 2:], _NOTICEABLE_FORCE
        )
        return np.asarray(((centre + shift) * (1, 1, 0) + level[:, None] * UP)[self._nearest] * self._leg)

    @cached_property
    def unphysical(self) -> Bools:
        """(frames,): where it is off by more than a capture is."""
        if self.stated:
            return np.zeros(len(self.motion), bool)
        wrench, support = Wrench._make(gaussian_smooth(own, 0.6) for own in self._wrench), self._support
        grip, balance = (own.min(axis=1) for own in support.margins(wrench, self.friction))
        in_flight = (norm(wrench.force) > _NOTICEABLE_FORCE) | (norm(wrench.moment) > _NOTICEABLE_MOMENT)
        on_foot = (grip < -_NOTICEABLE_FORCE) | (balance < -_NOTICEABLE_MOMENT)
        return np.asarray((support.flying & in_flight | support.standing & on_foot)[self._nearest])

    @property
    def _leg(self) -> float:
        return self.motion.anatomy.leg_length

    @cached_property
    def _support(self) -> Support:
        return Support(self.motion, self.gravity)

    @cached_property
    def _wrench(self) -> Wrench:
        sampled, step = RigidBodies._make(own[self._support.rows] for own in self.solids), self._support.step
        return wrench_of(*in_problem_units(sampled, self.segments, self._leg, step), step)

    @cached_property
    def _nearest(self) -> Ints:
        nearest = np.round(np.arange(len(self.motion)) / self._support.stride).astype(int)
        return np.asarray(np.clip(nearest - 1, 0, len(self._support.rows) - 3))
