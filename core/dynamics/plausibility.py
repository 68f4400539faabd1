"""A clip's centre of mass, ground reaction and unphysical frames, for the viewport and for reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..math.arrays import UP, Bools, Floats, Ints, cross, norm
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.segments import RigidBodies, Segment, rigid_bodies
from .momentum import TUNING, Support, Wrench, ground_wrench, segment_motion


@dataclass(frozen=True, eq=False)
class Plausibility:
    motion: Motion
    segments: Sequence[Segment]
    gravity: float  # in world units a second squared
    friction: float
    known_reaction: tuple[Floats, Floats] | None = None  # `forces` and `pressure_points`, if a solver has found them
    judged: bool = True  # whether to show forces and faults, which mean nothing on a synthesis's unsolved keys

    @cached_property
    def bodies(self) -> RigidBodies:
        return rigid_bodies(self.motion, self.segments)

    @cached_property
    def centres(self) -> Floats:
        """(frames, 3): the centre of mass, in the world."""
        return np.asarray(np.average(self.bodies.centres, axis=1, weights=[segment.mass for segment in self.segments]))

    @cached_property
    def forces(self) -> Floats:
        """(frames, 3): the ground reaction force that the motion needs, in body weights."""
        return self.known_reaction[0] if self.known_reaction else np.asarray(self._wrench.force[self._nearest_samples])

    @cached_property
    def comfortable_forces(self) -> Floats:
        """(frames,): the clip's own greatest vertical force around each frame, or a moderate one if that is more."""
        from scipy.ndimage import maximum_filter1d

        return np.maximum(maximum_filter1d(self.forces[:, 2], 3 * self.support.stride), TUNING.comfortable_force)

    @cached_property
    def pressure_points(self) -> Floats:
        """(frames, 3): the centre of pressure, in the world."""
        if self.known_reaction:
            return self.known_reaction[1]
        (centre, force, moment), support, leg = self._wrench, self.support, self.motion.leg_length
        ground = support.ground_height
        if not support.standing.any():
            ground = self.bodies.ends[support.rows[1:-1], ..., 2].min(axis=(1, 2)) / leg
        normal = np.maximum(force[:, 2:], TUNING.noticeable_force)
        offset = (cross(UP, moment) - force * (centre[:, 2] - ground)[:, None]) / normal
        return np.asarray(((centre + offset) * (1, 1, 0) + ground[:, None] * UP)[self._nearest_samples] * leg)

    @cached_property
    def unphysical(self) -> Bools:
        """(frames,): where the motion needs a wrench that the ground cannot supply, by more than a capture's noise."""
        if self.known_reaction:
            return np.zeros(len(self.motion), bool)
        wrench = Wrench._make(gaussian_smooth(values, TUNING.smoothing_samples) for values in self._wrench)
        friction, balance = (margins.min(axis=1) for margins in self.support.margins(wrench, self.friction))
        bad_flight = (norm(wrench.force) > TUNING.noticeable_force) | (norm(wrench.moment) > TUNING.noticeable_moment)
        bad_stance = (friction < -TUNING.noticeable_force) | (balance < -TUNING.noticeable_moment)
        unphysical = self.support.flying & bad_flight | self.support.standing & bad_stance
        return np.asarray(unphysical[self._nearest_samples])

    @cached_property
    def support(self) -> Support:
        return Support(self.motion, self.gravity)

    @cached_property
    def _wrench(self) -> Wrench:
        bodies = RigidBodies._make(values[self.support.rows] for values in self.bodies)
        leg, time_step = self.motion.leg_length, self.support.time_step
        return ground_wrench(segment_motion(bodies, self.segments, leg, time_step), time_step)

    @cached_property
    def _nearest_samples(self) -> Ints:
        """(frames,): indices into the wrench, which omits the first and last sample."""
        nearest = np.round(np.arange(len(self.motion)) / self.support.stride).astype(int)
        return np.asarray(np.clip(nearest - 1, 0, len(self.support.rows) - 3))
