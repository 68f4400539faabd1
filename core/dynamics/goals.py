"""The goals of a synthesis (Witkin and Kass, section 6). A sample is a row of the clip. Units are problem units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..math.autodiff import Value, length, stack, value_of
from ..math.segments import nearest_fractions
from ..math.signed_distance import Solid
from ..optimize.residual import Residual, ResidualKind
from .mechanism import LinkPoint
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, force_limit, kinematic_constraint
from .synthesis_tuning import TUNING

_COORDINATE_UNIT = "percent", 100  # of a radian, or of the body's size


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
        yield kinematic_constraint(ResidualKind.EQUALITY, error, self.name, self.sample, *_COORDINATE_UNIT)


@dataclass(frozen=True, eq=False)
class PoseObjective(SynthesisTerm):
    """The style objective (section 6.2): on some samples, some `links` stay near a `pose` (links,)."""

    setup: SynthesisSetup
    pose: Floats
    samples: slice
    weight: float
    links: Sequence[int]

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        error = state.coordinates[self.samples] - self.pose
        yield self.setup.objective(self.weight, error[:, self.links])


@dataclass(frozen=True, eq=False)
class ZeroVelocityConstraint(SynthesisTerm):
    """No coordinate changes from one `sample` to the next (section 6.1)."""

    name: str
    sample: int

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        pair = state.coordinates[self.sample : self.sample + 2]
        yield kinematic_constraint(
            ResidualKind.EQUALITY, pair[1:] - pair[:1], self.name, self.sample, *_COORDINATE_UNIT
        )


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


class SelfCollisionConstraint(SynthesisTerm):
    """Segments that no joint connects stay apart, or as far apart as they are in the first and last poses."""

    def __init__(self, setup: SynthesisSetup) -> None:
        mechanism, motion = setup.mechanism, setup.mechanism.motion
        segments, links = mechanism.segments, [mechanism.link_of(segment.joint) for segment in mechanism.segments]
        self._setup = setup
        self._ends = [mechanism.link_point(end) for segment in segments for end in (segment.start, segment.end)]
        hands = [limb.middle for limb in motion.character.limbs if not limb.is_leg]

        def may_strike(first: int, second: int) -> bool:
            joint, other = segments[first].joint, segments[second].joint
            if links[first] == links[second] or motion.skeleton[other].parent == joint:
                return False
            if not motion.character.legs:
                return True
            # In a plane a person's limbs pass beside the trunk. Otherwise their ranges hold all but the forearms.
            arms = [elbow for elbow in hands if elbow in motion.skeleton.lineage(other)]
            is_in_arm = any(joint in limb.joints for limb in motion.character.limbs if not limb.is_leg)
            return mechanism.normal is None and bool(arms) and not is_in_arm

        by_joint = sorted(range(len(segments)), key=lambda index: segments[index].joint)
        pairs = permutations(by_joint, 2) if motion.character.legs else combinations(by_joint, 2)
        self._pairs = np.array([pair for pair in pairs if may_strike(*pair)], int).reshape(-1, 2)
        radii = np.array([segment.radius for segment in segments]) / setup.size
        keyed = self._distances(setup.keyed_positions(self._ends)[[0, -1]]).min(axis=0)
        self._least = np.minimum(radii[self._pairs].sum(axis=1), TUNING.keyed_gap_share * keyed)

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        if len(self._pairs):
            gaps = self._distances(stack([state.position(end) for end in self._ends], -2)) - self._least
            yield self._setup.distance_constraint(ResidualKind.INEQUALITY, gaps, "Staying out of itself")

    def _distances(self, ends: Value) -> Value:
        """(samples, pairs). At the nearest points, moving along a segment changes nothing, so they count as fixed."""
        segments = np.asarray(value_of(ends)).reshape(len(ends), -1, 2, 3)
        fractions = nearest_fractions(segments[:, self._pairs[:, 0]], segments[:, self._pairs[:, 1]])
        first, second = (
            ends[:, 2 * indices] * (1 - along[..., None]) + ends[:, 2 * indices + 1] * along[..., None]
            for indices, along in zip(self._pairs.T, fractions, strict=True)
        )
        return length(first - second)
