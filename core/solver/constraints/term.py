"""What the solver needs from a constraint: its error and its Jacobian."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, dataclass_transform

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...math.arrays import Floats, Ints
from ...math.autodiff import Dual, JacobianBlock
from ...optimize.residual import Residual, ResidualKind, sparse_jacobian

LEVER = 0.25
"""The lever arm, in leg lengths, that converts an error in radians to a distance."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Record:
    """Makes each subclass a frozen, keyword-only dataclass. Instances hold arrays, so they compare by identity."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, kw_only=True)(cls)


class Term(Record, ABC):
    """A constraint at some of the sampled times, enforced as a penalty so that constraints may conflict."""

    samples: Ints
    stiffness: Floats  # (samples,): 1 / epsilon of equation 9
    kind: ResidualKind = ResidualKind.EQUALITY
    huber_delta: float = np.inf  # caps the force of a goal that cannot be met, so that it does not drag the others
    couples: bool = False  # whether a sample depends on others, so that only `sparse_jacobian` is valid

    @abstractmethod
    def error(self, pose: DisplacedPose) -> Floats:
        """(samples, rows): zero where an equality holds, and not negative where an inequality does."""

    @abstractmethod
    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        """(samples, rows, dofs): the derivative of `error` at some of `self.samples`."""

    def jacobian_rows(self, pose: DisplacedPose, samples: Ints, rows: Ints) -> Floats:
        """Some rows of `jacobian`. A term with many, of which few are active, computes only those."""
        jacobian = self.jacobian(pose, samples)
        return jacobian if len(rows) == jacobian.shape[1] else jacobian[:, rows]

    def anchor_jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats | None:
        """(samples, rows, 3 * anchors): the derivative of `error` by the anchors, if it depends on any."""
        return None

    def sparse_jacobian(self, pose: DisplacedPose) -> Any:
        """The derivative of the flattened `error` by the flattened displacement, followed by the anchors."""
        by_dof = self.jacobian(pose, self.samples).transpose(2, 0, 1)
        dual = Dual(self.error(pose), [JacobianBlock(self.samples * len(by_dof), by_dof)])
        return sparse_jacobian([Residual(self.kind, dual)], pose.displacement.size + pose.anchors.size)

    def residual(self, pose: DisplacedPose) -> Residual:
        return Residual(self.kind, self.error(pose), stiffness=self.stiffness, huber_delta=self.huber_delta)


class Inequality(Term):
    """Each step takes the violated rows as equalities, which is the approximate active set of section 5."""

    kind: ResidualKind = ResidualKind.INEQUALITY
