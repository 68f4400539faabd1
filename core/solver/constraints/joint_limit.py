"""A joint whose Euler angles stay within limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...kinematics.degrees_of_freedom import DegreesOfFreedom
from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Limits, Point
from ...math import rotations
from ...math.arrays import Floats, Ints
from ...model.motion import Motion
from ..goals import Goal, Sampling
from .term import LEVER, Inequality, Term

_STIFFNESS = 1e6  # for each second; a rig's own limit does not give way to a goal


@dataclass(frozen=True, eq=False, kw_only=True)
class JointLimitTerm(Inequality):
    """low(t) <= angles(t) <= high(t). `source` (samples, 3) is the angles before any displacement."""

    joint: int
    order: str
    source: Floats
    low: Floats
    high: Floats

    def error(self, state: DisplacedPose) -> Floats:
        angles = self._angles(state, self.samples)
        return LEVER * np.concatenate([angles - self.low, self.high - angles], axis=1)

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        turns = state.figure.turns_of(self.joint)
        added = rotations.left_jacobian(state.displacement[samples] @ turns.T) @ turns
        rates = rotations.euler_jacobian(self._angles(state, samples), self.order) @ added
        return LEVER * np.concatenate([rates, -rates], axis=1)

    def _angles(self, state: DisplacedPose, samples: Ints) -> Floats:
        source = self.source[np.searchsorted(self.samples, samples)]
        added = rotations.from_vector(state.displacement[samples] @ state.figure.turns_of(self.joint).T)
        return rotations.nearest_euler(
            rotations.multiply(added, rotations.from_euler(source, self.order)), self.order, source
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class JointLimitGoal(Goal):
    """Its one point is on the joint, off its head, so that the joint is among the freedoms."""

    order: str
    source: Floats
    low: Floats
    high: Floats

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        return [
            JointLimitTerm(
                samples=samples,
                stiffness=stiffness,
                joint=self.points[0].joint,
                order=self.order,
                source=self.source[rows],
                low=self.low[rows],
                high=self.high[rows],
            )
        ]

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()


def limited_angles(motion: Motion, joint: int, limits: Limits, rows: Ints | slice) -> Floats:
    """(rows, 3): a joint's Euler angles, as the triples that are nearest the middle of its limits."""
    middle = (np.array(limits.low) + limits.high) / 2
    return rotations.nearest_euler(motion.channels.rotations[rows, joint], limits.order, middle)


def rig_limit_terms(motion: Motion, freedoms: DegreesOfFreedom, rows: Ints, seconds: Floats) -> Iterator[Term]:
    """The rig's own limits. Where the source goes past one, the source is the limit."""
    for joint in freedoms.joints:
        if limits := motion.skeleton[joint].limits:
            source = limited_angles(motion, joint, limits, rows)
            yield JointLimitTerm(
                samples=np.arange(len(rows)),
                stiffness=_STIFFNESS * seconds,
                joint=joint,
                order=limits.order,
                source=source,
                low=np.minimum(limits.low, source),
                high=np.maximum(limits.high, source),
            )
