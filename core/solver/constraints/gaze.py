"""A head that looks at a point."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import TINY, Floats, Ints, angle_between, norm, unit
from ...optimize.residual import ResidualKind
from ..goals import Miss, Sampling
from .orientation import OrientationGoal
from .term import LEVER, Term

_SHARE_STIFFNESS = 1.0  # per second; well above the cost of turning a neck, and far below a goal's


class GazeTerm(Term):
    """unit(ahead(t) - eye(t)) = unit(target(t) - eye(t)), with `points` (eye, ahead) and `targets` (samples, 3)."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        gaze, sight = self._directions(pose, self.samples)
        return LEVER * (unit(gaze) - unit(sight))

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        gaze, sight = self._directions(pose, samples)
        eye, ahead = pose.jacobian(self.points, samples).swapaxes(0, 1)
        return np.asarray(LEVER * (_unit_jacobian(gaze) @ (ahead - eye) + _unit_jacobian(sight) @ eye))

    def _directions(self, pose: DisplacedPose, samples: Ints) -> tuple[Floats, Floats]:
        eye, ahead = pose.positions(self.points, samples).swapaxes(0, 1)
        return ahead - eye, self.targets[np.searchsorted(self.samples, samples)] - eye


class PreferredTurnTerm(Term):
    """An objective: the rotation vectors added to `joints` are near `turns` (samples, joints, 3), in radians."""

    joints: tuple[int, ...]
    turns: Floats
    kind: ResidualKind = ResidualKind.OBJECTIVE

    def error(self, pose: DisplacedPose) -> Floats:
        return pose.displacement[self.samples] @ self._matrix(pose).T - self.turns.reshape(len(self.samples), -1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return np.tile(self._matrix(pose), (len(samples), 1, 1))

    def _matrix(self, pose: DisplacedPose) -> Floats:
        return np.concatenate([pose.sampled.to_rotation_vector(joint) for joint in self.joints])


class GazeGoal(OrientationGoal):
    """`points` are the eye, a point ahead of it, and one on each other joint that turns.

    `targets` (frames, 1, 3) are the gaze's directions if `joints` turn by `turns` (frames, joints, 3) and nothing else
    moves. The head looks at `aims` (frames, 3), which are the `wanted` points as far as its limits allow.
    """

    joints: tuple[int, ...]
    turns: Floats
    aims: Floats
    wanted: Floats
    handles: Floats  # (frames, 3): what is looked at, before the edit's influence

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        preference = _SHARE_STIFFNESS * sampling.seconds[samples]
        return [
            GazeTerm(samples=samples, stiffness=stiffness, points=self.points[:2], targets=self.aims[rows]),
            PreferredTurnTerm(samples=samples, stiffness=preference, joints=self.joints, turns=self.turns[rows]),
        ]

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        samples, rows, _ = sampling.within(self.frames)
        eye, ahead = pose.positions(self.points[:2], samples).swapaxes(0, 1)
        return Miss(sampling.frames[samples], LEVER * angle_between(ahead - eye, self.wanted[rows] - eye))


def _unit_jacobian(vectors: Floats) -> Floats:
    """(count, 3, 3): the derivative of `unit` at `vectors` (count, 3)."""
    projection = np.eye(3) - unit(vectors)[:, :, None] * unit(vectors)[:, None]
    return np.asarray(projection / np.maximum(norm(vectors), TINY)[:, None, None])
