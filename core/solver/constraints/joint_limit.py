"""A joint whose Euler angles stay within limits."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...kinematics.degrees_of_freedom import DegreesOfFreedom
from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Limits, Point
from ...math import rotations
from ...math.arrays import Floats, Ints
from ...model.motion import Motion
from ..goals import Goal, Sampling
from .term import LEVER, Inequality, Term

_STIFFNESS = 1e6  # per second; far stiffer than any goal, so that a rig's limit always wins


class JointLimitTerm(Inequality):
    """low(t) <= angles(t) <= high(t). `source` (samples, 3) is the angles before any displacement."""

    joint: int
    order: str
    source: Floats
    low: Floats
    high: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        angles = self._angles(pose, self.samples)
        return LEVER * np.concatenate([angles - self.low, self.high - angles], axis=1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        to_vector = pose.sampled.to_rotation_vector(self.joint)
        added = rotations.left_jacobian(pose.displacement[samples] @ to_vector.T) @ to_vector
        jacobian = rotations.euler_jacobian(self._angles(pose, samples), self.order) @ added
        return LEVER * np.concatenate([jacobian, -jacobian], axis=1)

    def _angles(self, pose: DisplacedPose, samples: Ints) -> Floats:
        source = self.source[np.searchsorted(self.samples, samples)]
        added = pose.displacement[samples] @ pose.sampled.to_rotation_vector(self.joint).T
        rotated = rotations.rotate_by(rotations.from_euler(source, self.order), added)
        return rotations.nearest_euler(rotated, self.order, source)


class JointLimitGoal(Goal):
    """Its one point lies on the joint but off its head, so that the joint's rotation is among the DOFs."""

    order: str
    source: Floats
    low: Floats
    high: Floats

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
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

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ()


def limited_angles(motion: Motion, joint: int, limits: Limits, rows: Ints | slice) -> Floats:
    """(rows, 3): a joint's Euler angles, as the triples that are nearest the middle of its limits."""
    middle = (np.array(limits.low) + limits.high) / 2
    return rotations.nearest_euler(motion.channels.rotations[rows, joint], limits.order, middle)


def rig_limit_terms(motion: Motion, dofs: DegreesOfFreedom, rows: Ints, seconds: Floats) -> Iterator[Term]:
    """A term for each limit that the rig has. Where the source goes past one, the source is the limit."""
    for joint in dofs.joints:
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
