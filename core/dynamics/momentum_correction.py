"""Make Physical: the smallest rigid correction of the body on each frame that makes its ground wrench feasible.

A correction is (..., 6): a translation in leg lengths, then a rotation vector about the centre of mass. With
`Adaptation`, a rotation vector follows for the spine and for each free arm.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..analysis.body_supports import find_body_supports
from ..analysis.support import contact_flags
from ..footskate.foot_targets import targets_at
from ..footskate.freedom import HELD, Freedom
from ..footskate.plant_feet import plant_feet
from ..graph.box import GraphContext
from ..graph.compiler import CompiledGraph, Plots
from ..kinematics.limb import Limb
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Bools, Floats, Ints, norm, runs, smoothstep
from ..math.autodiff import Value, acceleration, cross, length, rotate
from ..math.filters import gaussian_smooth
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.segments import rigid_bodies
from ..optimize.augmented_lagrangian import solve
from ..optimize.problem import Problem, Violation
from ..optimize.residual import Residual, ResidualKind
from .flight_timing import ballistic_offsets
from .graph_terms import DynamicsContext, SampledGraph
from .momentum import TUNING, SegmentMotion, Wrench, ground_wrench, segment_motion
from .plausibility import Plausibility

_FORCE_UNIT = "body weights"
_MOMENT_UNIT = "body weights times leg lengths"


class MomentumResult(NamedTuple):
    motion: Motion
    unmet: list[Violation]  # their samples are rows of the clip
    slide: float  # the largest distance of a planted foot from its target, in leg lengths
    plots: Plots | None


class HeldPoint(NamedTuple):
    """A point that is to stay where the input has it, on some rows."""

    point: Point
    rows: Ints


class Adaptation(NamedTuple):
    """What lets a body keep a jump: the spine and the arms help, and a crouch takes up a greater speed."""

    max_forces: Floats  # (frames,), in body weights
    crouch: Floats  # (frames,): how much lower the body had best be, in world units
    held: Sequence[HeldPoint]


class MomentumCorrection:
    """`free` (frames,) says which frames may change. With `plant`, IK keeps the planted feet where they are."""

    def __init__(
        self,
        before: Plausibility,
        free: Bools,
        *,
        plant: bool,
        compiled: CompiledGraph | None,
        objects: Any,
        adaptation: Adaptation | None,
    ) -> None:
        source, support = before.motion, before.support
        rows, limbs = support.rows, support.limbs if plant else []
        self._source, self._before, self._free, self._support = source, before, free, support
        self._leg = source.leg_length
        self._graph = SampledGraph(compiled, source.first_frame + rows, objects, self._leg) if compiled else None
        self._centres = before.centres[rows] / self._leg
        self._constrained = free[rows[1:-1]] & free[rows[2:]] & free[rows[:-2]]
        self._limbs = [source.character.limbs[limb] for limb in limbs]
        self._planted = contact_flags(source).max(axis=2, initial=0)[:, limbs] > 0
        self._reaches = [self._limb_reach(limb) for limb in self._limbs]
        self._ik_weights = self._find_ik_weights() if limbs else np.zeros((len(free), 0))
        weights = dict(zip(self._limbs, self._ik_weights.T, strict=True))
        targets = targets_at(source, foot_positions(source))
        self._targets = [replace(foot, weight=weights[foot.limb]) for foot in targets if foot.limb in weights]
        # How much of the correction each segment follows: a linear estimate of what the IK will do.
        segment_joints = [segment.joint for segment in before.segments]
        self._following = np.ones((len(rows), len(segment_joints), 1))
        for limb in self._limbs:
            staying = dict(zip((limb.upper, limb.middle, limb.end), TUNING.held_foot_weights, strict=True))
            self._following[..., 0] -= np.outer(
                weights[limb][rows], [staying.get(joint, 0.0) for joint in segment_joints]
            )
        self._adaptation, self._joint_costs = adaptation, self._helping_joints() if adaptation else {}
        self._held = [*(adaptation.held if adaptation else ()), *_resting_points(source)]
        lineages = [source.skeleton.lineage(joint) for joint in segment_joints]
        self._carried = {joint: np.array([[joint in line] for line in lineages], float) for joint in self._joint_costs}

    def _helping_joints(self) -> dict[int, float]:
        """The spine's first joint and the shoulders, with their costs, unless a planted limb hangs from them."""
        character, skeleton = self._source.character, self._source.skeleton
        costs = dict.fromkeys(character.spine[:1], TUNING.spine_cost)
        costs |= {limb.upper: TUNING.arm_cost for limb in character.limbs if not limb.is_leg}
        bearing = [character.limbs[limb].end for limb in self._support.limbs] + [leg.end for leg in character.legs]
        return {joint: cost for joint, cost in costs.items() if joint not in skeleton.with_ancestors(bearing)}

    def solve(self, influence: float) -> MomentumResult:
        from scipy.interpolate import CubicSpline

        rows, frames, graph = self._support.rows, np.arange(len(self._source)), self._graph
        motion, segments = self._source, self._before.segments
        correction = np.zeros((len(frames), 6 + 3 * len(self._joint_costs)))
        zero = correction[rows]
        unknowns = {"correction": zero} | (graph.guesses() if graph else {})
        if graph:
            graph.compiled.require_finite(self._graph_context(motion, unknowns, zero, self._before.forces[rows[1:-1]]))
        for _ in range(TUNING.rounds_with_goals if self._held else TUNING.rounds):
            body = segment_motion(rigid_bodies(motion, segments, rows), segments, self._leg, self._support.time_step)
            problem = Problem(unknowns, partial(self._residuals, motion, body, correction[rows]))
            solution = solve(problem).unknowns
            unknowns = problem.named(solution)
            correction = CubicSpline(rows, unknowns["correction"])(np.minimum(frames, rows[-1])) * self._free[:, None]
            motion = self._apply(correction)[0]
        spans = [(rows[first], rows[last + 2]) for first, last in runs(self._support.flying & self._constrained)]
        correction[:, :3] += ballistic_offsets(replace(self._before, motion=motion), spans) / self._leg
        motion, slide = self._apply(influence * correction)
        violations = problem.violations(solution, TUNING.accepted_violation)
        unmet = [violation._replace(sample=int(rows[violation.sample])) for violation in violations]
        if not graph:
            return MomentumResult(motion, unmet, slide, None)
        context = self._graph_context(motion, unknowns, zero, replace(self._before, motion=motion).forces[rows[1:-1]])
        return MomentumResult(motion, unmet, slide, graph.compiled.plots(context))

    def _graph_context(self, motion: Motion, unknowns: Mapping[str, Value], extra: Value, force: Value) -> GraphContext:
        """`motion` after an `extra` correction, which moves all its points rigidly, to first order."""
        assert self._graph is not None

        def locate(point: Point) -> Value:
            positions = motion.track([point], self._support.rows)[:, 0]
            return positions + extra[:, :3] * self._leg + cross(extra[:, 3:6], positions - self._centres * self._leg)

        return DynamicsContext(self._graph, unknowns, locate, force)

    def _residuals(
        self, motion: Motion, body: SegmentMotion, applied: Floats, unknowns: Mapping[str, Value]
    ) -> Iterator[Residual]:
        """The problem linearised about `motion`, which has the segments `body` and the correction `applied`."""
        support, time_step, correction = self._support, self._support.time_step, unknowns["correction"]
        extra = correction - applied
        translation, rotation = extra[:, None, :3], extra[:, None, 3:6]
        arms = body.centres - (body.masses @ body.centres)[:, None]
        centres = body.centres + self._following * (translation + cross(rotation, arms))
        spins = body.angular_velocities + (rotation[1:] - rotation[:-1]) * self._following[1:] / time_step
        pivots = motion.track([*map(Point, self._joint_costs)], support.rows) / self._leg
        for number, carried in enumerate(self._carried.values()):
            turn = extra[:, None, 6 + 3 * number : 9 + 3 * number]
            centres = centres + carried * cross(turn, body.centres - pivots[:, number, None])
            spins = spins + (turn[1:] - turn[:-1]) * carried / time_step
        wrench = ground_wrench(body._replace(centres=centres, angular_velocities=spins), time_step)
        yield from self._wrench_constraints(wrench)
        for (hip, ankle, max_span), planted in zip(self._reaches, self._planted[support.rows].T, strict=True):
            span = length(hip + correction[:, :3] + cross(correction[:, 3:6], hip - self._centres) - ankle)
            yield Residual(
                ResidualKind.INEQUALITY, (max_span - span) * planted, "Reaching the ground", 0, "leg lengths"
            )
            if self._adaptation:
                min_span = np.minimum(TUNING.min_extension * max_span.max(), norm(hip - ankle))
                yield Residual(ResidualKind.INEQUALITY, (span - min_span) * planted, "Crouching", 0, "leg lengths")
        if self._adaptation and self._source.character.legs:
            excess = np.maximum(wrench.force[:, 2] - self._adaptation.max_forces[support.rows[1:-1]], 0)
            yield Residual(ResidualKind.OBJECTIVE, TUNING.force_gain * excess)
        for held in self._held:
            yield Residual(ResidualKind.OBJECTIVE, TUNING.hold_gain * self._displacement(held, motion, extra))
        if self._graph:
            yield from self._graph.residuals(self._graph_context(motion, unknowns, extra, wrench.force))

        airborne = support.airborne[support.rows, None]
        # A body without legs, such as a ball, cannot absorb a correction while it touches the ground.
        fixed = ~self._free[support.rows, None] | (~airborne & (not self._source.character.legs))
        yield Residual(ResidualKind.EQUALITY, correction * fixed, "Staying inside the range", 0, "leg lengths")
        turn_costs = TUNING.length_per_radian * np.array([1.0, *self._joint_costs.values()])
        preferred = np.zeros((len(support.rows), 6 + 3 * len(self._joint_costs)))
        if self._adaptation:
            preferred[:, 2] = -self._adaptation.crouch[support.rows] / self._leg
        lengths = (correction - preferred) * np.repeat([1.0, *turn_costs], 3)
        # A move of the whole body shows less in the air. A change of pose shows as much.
        costs = np.where(airborne & (np.arange(preferred.shape[1]) < 6), TUNING.airborne_cost, 1.0)
        yield Residual(ResidualKind.OBJECTIVE, lengths * costs)
        yield Residual(ResidualKind.OBJECTIVE, acceleration(lengths, time_step) * (TUNING.ease_time * costs[1:-1]) ** 2)

    def _displacement(self, held: HeldPoint, motion: Motion, extra: Value) -> Value:
        """(rows, 3): how far a point is from where the input has it, after an `extra` correction of `motion`."""
        support, lineage = self._support, motion.skeleton.lineage(held.point.joint)
        rows = held.rows[:: support.stride]
        joints = [joint for joint in self._joint_costs if joint in lineage]
        now, *pivots = motion.track([held.point, *map(Point, joints)], rows).swapaxes(0, 1) / self._leg
        samples = np.minimum(rows // support.stride, len(support.rows) - 2)
        share = np.minimum(rows / support.stride - samples, 1)[:, None]
        extra = extra[samples] * (1 - share) + extra[samples + 1] * share
        moved = now + extra[:, :3] + cross(extra[:, 3:6], now - self._before.centres[rows] / self._leg)
        for joint, pivot in zip(joints, pivots, strict=True):
            column = 6 + 3 * list(self._joint_costs).index(joint)
            moved = moved + cross(extra[:, column : column + 3], now - pivot)
        return moved - self._source.track([held.point], rows)[:, 0] / self._leg

    def _wrench_constraints(self, wrench: Wrench) -> Iterator[Residual]:
        """No wrench in flight. On the ground, one within the friction cone and the support polygon."""
        flying = (self._support.flying & self._constrained)[:, None]
        standing = (self._support.standing & self._constrained)[:, None]
        moment = wrench.moment * flying * bool(self._source.contacts)
        friction, balance = self._support.margins(wrench, self._before.friction)
        yield Residual(ResidualKind.EQUALITY, wrench.force * flying, "Flying on a parabola", 1, _FORCE_UNIT)
        yield Residual(ResidualKind.EQUALITY, moment, "Keeping angular momentum", 1, _MOMENT_UNIT)
        yield Residual(ResidualKind.INEQUALITY, friction * standing, "Pushing off within friction", 1, _FORCE_UNIT)
        yield Residual(ResidualKind.INEQUALITY, balance * standing, "Balancing over the feet", 1, _MOMENT_UNIT)

    def _limb_reach(self, limb: Limb) -> tuple[Floats, Floats, Floats]:
        """On each sample of the source: the hip, the ankle, and the greatest distance to allow between them."""
        joints = self._source.track([Point(limb.upper), Point(limb.middle), Point(limb.end)], self._support.rows)
        hip, knee, ankle = joints.swapaxes(0, 1) / self._leg
        # Only half way to straight, since a knee pops as it nears full extension.
        span, straight = norm(ankle - hip), TUNING.max_extension * (norm(knee - hip) + norm(ankle - knee))
        return hip, ankle, np.maximum(span, (span + straight) / 2)

    def _find_ik_weights(self) -> Floats:
        """(frames, limbs): 1 where a foot keeps its path, and 0 where it follows the body."""
        clearances, sigma = self._support.clearances, TUNING.release_seconds * self._source.fps
        heights = np.where([[limb.is_leg] for limb in self._limbs], clearances.min(axis=0), clearances)
        weights = gaussian_smooth(1 - smoothstep(heights.T / TUNING.release_height), sigma, "hold")
        return np.asarray(np.where(self._planted, 1.0, weights))

    def _apply(self, correction: Floats) -> tuple[Motion, float]:
        """The source after a `correction` on each frame and leg IK, and the largest error of a planted foot."""
        motion, root = self._source, self._source.character.root
        poser, changed = Poser(motion, [root, *self._joint_costs]), np.abs(correction).max(axis=1) > 0
        arm, rotation = poser.heads([root])[:, 0] - self._before.centres, correction[:, 3:6]
        rotated_arm = rotate(rotations.to_matrix(rotations.from_vector(rotation)), arm)
        poser.rotate([root], rotation[:, None])
        poser.translate(root, correction[:, :3] * self._leg + rotated_arm - arm)
        for number, joint in enumerate(self._joint_costs):
            poser.rotate([joint], correction[:, None, 6 + 3 * number : 9 + 3 * number])
        moved = replace(motion, channels=motion.channels.with_rows(changed, poser.channels))
        # The correction has kept the legs within reach, so the closed form needs no help from the hips.
        planted = plant_feet(moved, self._targets, Freedom.of(moved, changed, HELD), draft=True)
        return planted.motion, planted.slide


def _resting_points(motion: Motion) -> Iterator[HeldPoint]:
    """A knee, the seat or the back stays on what it rests on."""
    for resting in find_body_supports(motion):
        yield HeldPoint(Point(resting.joint), np.arange(motion.row(resting.start), motion.row(resting.end) + 1))
