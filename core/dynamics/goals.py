"""The goals of a synthesis (Witkin and Kass, section 6). A sample is a row of the clip. Units are problem units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..math.autodiff import Value, length, stack
from ..math.signed_distance import Solid
from ..optimize.residual import Residual, ResidualKind
from .mechanism import LinkPoint
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, force_limit, kinematic_constraint
from .synthesis_tuning import TUNING

_COORDINATE_UNIT = "radians or body sizes"


@dataclass(frozen=True, eq=False)
class PoseConstraint(SynthesisTerm):
    """The pose constraint (section 6.1): on one `sample`, the coordinates of `links` are the source's."""

    setup: SynthesisSetup
    name: str
    sample: int
    links: Sequence[int]

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        rows = slice(self.sample, self.sample + 1)
        error = (state.coordinates[rows] - self.setup.keyed[rows])[:, self.links]
        yield kinematic_constraint(ResidualKind.EQUALITY, error, self.name, self.sample, _COORDINATE_UNIT)


@dataclass(frozen=True, eq=False)
class PoseObjective(SynthesisTerm):
    """The style objective (section 6.2): on some samples, the actuated joints stay near a `pose` (links,)."""

    setup: SynthesisSetup
    pose: Floats
    samples: slice
    weight: float

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        error = state.coordinates[self.samples] - self.pose
        yield self.setup.objective(self.weight, error[:, self.setup.mechanism.muscled])


@dataclass(frozen=True, eq=False)
class ZeroVelocityConstraint(SynthesisTerm):
    """No coordinate changes from one `sample` to the next (section 6.1)."""

    name: str
    sample: int

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        pair = state.coordinates[self.sample : self.sample + 2]
        yield kinematic_constraint(ResidualKind.EQUALITY, pair[1:] - pair[:1], self.name, self.sample, _COORDINATE_UNIT)


@dataclass(frozen=True, eq=False)
class LinkPositionConstraint(SynthesisTerm):
    """On one `sample`, a point is at a `target` along some of the world's `axes` (section 6.2)."""

    setup: SynthesisSetup
    name: str
    sample: int
    point: LinkPoint
    target: Floats
    axes: Sequence[int]

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        error = state.position(self.point)[self.sample : self.sample + 1] - self.target
        yield Residual(ResidualKind.EQUALITY, error[:, self.axes], self.name, self.sample, "units", self.setup.size)


@dataclass(frozen=True, eq=False)
class ContactForceConstraint(SynthesisTerm):
    """Bounds on the total contact force from sample `first` to `last`, as for the soft landing (section 6.1)."""

    first: int
    last: int
    minimum: float
    maximum: float

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        if not state.contact_forces:
            raise SculptError("There is a Contact Force, but nothing stands on the ground. Add a stance, or delete it.")
        total = length(sum(contact.force[self.first : self.last + 1] for contact in state.contact_forces))
        if self.minimum:
            yield force_limit(total - self.minimum, "The contact force", self.first, "body weights")
        yield force_limit(self.maximum - total, "The contact force", self.first, "body weights")


@dataclass(frozen=True, eq=False)
class ClearanceConstraint(SynthesisTerm):
    """The body stays above the floor, and above any `hurdle`, which is a box (section 6.1)."""

    setup: SynthesisSetup
    name: str
    hurdle: Solid | None = None

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        positions = stack([state.position(point) for point in self.setup.collision_points], -2)
        if self.hurdle:
            # Test between frames too, or a point could tunnel through a thin hurdle.
            starts, steps = positions[:-1], positions[1:] - positions[:-1]
            positions = stack([starts + fraction * steps for fraction in (0, 1 / 3, 2 / 3)], -3)
        height = _hurdle_height(self.hurdle, self.setup.floor, positions) if self.hurdle else self.setup.floor
        clearance = positions[..., 2] - self.setup.collision_radii - height
        yield self.setup.distance_constraint(ResidualKind.INEQUALITY, clearance, self.name)


def _hurdle_height(box: Solid, floor: float, positions: Value) -> Value:
    """The height to clear at `positions`: a smooth hill over the box, so that the gradient always leads out of it."""
    centre, axes, margin = box.centres[0], box.axes[0], TUNING.hurdle_margin
    top = centre[2] + np.abs(axes[2]) @ box.half_extents
    horizontal = np.argsort(np.abs(axes[2]))[:2]
    outside = np.maximum(np.abs((positions - centre) @ axes[:, horizontal]) - box.half_extents[horizontal] - margin, 0)
    # Far from the box the hill is below the floor, where it constrains nothing.
    hill = 1.1 * np.exp(-(outside * outside).sum(-1) / TUNING.hurdle_falloff**2) - 0.1
    return floor + (top + margin - floor) * hill
