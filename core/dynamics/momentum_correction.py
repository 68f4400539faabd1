"""Make Physical: the least move and turn of the whole body after which the ground could have made the motion."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..analysis.support import contact_flags
from ..footskate.leg_ik import IkTargets, reach_targets
from ..graph.box import GraphContext
from ..graph.compiler import CompiledGraph, Plots
from ..kinematics.limb import Limb
from ..kinematics.patches import Patch, PatchBuffer
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, norm, runs, smoothstep
from ..math.autodiff import Value, acceleration, cross, length, rotate
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.segments import rigid_bodies
from ..optimize.augmented_lagrangian import solve
from ..optimize.problem import Problem, Violation
from ..optimize.residual import Residual, ResidualKind
from .graph_terms import DynamicsContext, SampledGraph
from .momentum import Support, in_problem_units, wrench_of
from .plausibility import Plausibility

_ROUNDS = 3  # the legs' part is only estimated in each, and then solved exactly
_LEVER = 0.4  # leg lengths that a radian counts as
_IN_THE_AIR, _EASE = 0.15, 0.3  # how much a change costs there, and the time over which it is spread
_RELEASE, _RELEASE_SECONDS = 0.06, 0.03  # leg lengths of height over which the feet let go of their paths
_STRAIGHT = 0.995
_WITH_THE_FOOT = (0.25, 0.75, 1.0)  # how far thigh, shin and foot stay with a foot that is held
_UNMET = 0.02
_WEIGHTS, _MOMENT = "body weights", "body weights times leg lengths"


class Corrected(NamedTuple):
    motion: Motion
    unmet: list[Violation]  # by row
    slide: float
    plots: Plots | None


class MomentumCorrection:
    """`free` (frames,) says which frames may change. With `plant`, feet on the ground stay there."""

    def __init__(
        self, audit: Plausibility, free: Bools, *, plant: bool, program: CompiledGraph | None, objects: Any
    ) -> None:
        self._source, self._audit, self._free = audit.motion, audit, free
        self._support = support = Support(audit.motion, audit.gravity)
        self._leg = audit.motion.anatomy.leg_length
        self._wiring = (
            SampledGraph(program, audit.motion.first_frame + support.rows, objects, self._leg) if program else None
        )
        self._limbs = [audit.motion.anatomy.limbs[limb] for limb in support.clearances] if plant else []
        self._planted = (
            contact_flags(audit.motion).max(axis=2, initial=0)[:, list(support.clearances) if plant else []] > 0
        )
        self._centres = audit.centres[support.rows] / self._leg
        self._legs = [self._leg_on_samples(*own) for own in zip(self._limbs, self._planted.T, strict=True)]
        self._holds = self._find_holds() if self._limbs else np.zeros((len(free), 0))
        self._judged = free[support.rows[1:-1]] & free[support.rows[2:]] & free[support.rows[:-2]]
        self._shares = np.ones((len(support.rows), len(audit.segments), 1))
        for limb, hold in zip(self._limbs, self._holds[support.rows].T, strict=True):
            staying = dict(zip((limb.upper, limb.middle, limb.end), _WITH_THE_FOOT, strict=True))
            self._shares[..., 0] -= np.outer(hold, [staying.get(own.joint, 0.0) for own in audit.segments])

    def solve(self, influence: float) -> Corrected:
        from scipy.interpolate import CubicSpline

        rows, frames = self._support.rows, np.arange(len(self._source))
        motion, segments, whole = self._source, self._audit.segments, np.zeros((len(frames), 6))
        unknowns = {"change": whole[rows]} | (self._wiring.guesses() if self._wiring else {})
        if self._wiring:
            self._wiring.program.require_numbers(
                self._stage(motion, unknowns, whole[rows], self._audit.forces[rows[1:-1]])
            )
        for _ in range(_ROUNDS):
            measured = in_problem_units(rigid_bodies(motion, segments, rows), segments, self._leg, self._support.step)
            problem = Problem(unknowns, partial(self._terms, motion, measured, whole[rows]))
            answer = solve(problem)
            unknowns = problem.named(answer.unknowns)
            whole = CubicSpline(rows, unknowns["change"])(np.minimum(frames, rows[-1]))
            whole *= self._free[:, None]
            motion = self._changed(whole)[0]
        whole[:, :3] += self._between_samples(motion)
        motion, slide = self._changed(influence * whole)
        unmet = [own._replace(sample=int(rows[own.sample])) for own in problem.unmet(answer.unknowns, _UNMET)]
        plots = None
        if self._wiring:
            forces = replace(self._audit, motion=motion).forces[rows[1:-1]]
            plots = self._wiring.program.plots(self._stage(motion, unknowns, 0 * whole[rows], forces))
        return Corrected(motion, unmet, slide, plots)

    def _stage(self, motion: Motion, unknowns: Mapping[str, Value], change: Value, force: Value) -> GraphContext:
        """`motion` as it would be after a further `change`, with all its points going along."""
        assert self._wiring is not None

        def place(point: Point) -> Value:
            places = motion.track([point], self._support.rows)[:, 0]
            return places + change[:, :3] * self._leg + cross(change[:, 3:], places - self._centres * self._leg)

        return DynamicsContext(self._wiring, unknowns, place, force)

    def _terms(
        self, motion: Motion, measured: Sequence[Floats], made: Floats, unknowns: Mapping[str, Value]
    ) -> Iterator[Residual]:
        """`motion`, which is `measured`, has the change `made` already."""
        support, step, change = self._support, self._support.step, unknowns["change"]
        shares, centres, spins, inertias = measured
        move, turn = (change - made)[:, None, :3], (change - made)[:, None, 3:]
        middle = (shares @ centres)[:, None]
        spun = (turn[1:] - turn[:-1]) * self._shares[1:] / step
        wrench = wrench_of(
            shares, centres + self._shares * (move + cross(turn, centres - middle)), spins + spun, inertias, step
        )

        flying, standing = (np.asarray(own & self._judged)[:, None] for own in (support.flying, support.standing))
        yield Residual(ResidualKind.EQUALITY, wrench.force * flying, "Flying on a parabola", 1, _WEIGHTS)
        yield Residual(
            ResidualKind.EQUALITY,
            wrench.moment * flying * bool(self._source.contacts),
            "Keeping angular momentum",
            1,
            _MOMENT,
        )
        grip, balance = support.margins(wrench, self._audit.friction)
        yield Residual(ResidualKind.INEQUALITY, grip * standing, "Pushing off within friction", 1, _WEIGHTS)
        yield Residual(ResidualKind.INEQUALITY, balance * standing, "Balancing over the feet", 1, _MOMENT)
        yield from self._reach_terms(change)
        if self._wiring:
            yield from self._wiring.terms(self._stage(motion, unknowns, change - made, wrench.force))

        in_the_air = support.in_the_air[support.rows, None]
        # With no legs to give, a ball stays where it touches the ground.
        fixed = ~self._free[support.rows, None] | (~in_the_air & (not self._source.anatomy.legs))
        yield Residual(ResidualKind.EQUALITY, change * fixed, "Staying inside the range", 0, "leg lengths")
        sized, costs = change * np.repeat([1.0, _LEVER], 3), np.where(in_the_air, _IN_THE_AIR, 1.0)
        yield Residual(ResidualKind.OBJECTIVE, sized * costs)
        yield Residual(ResidualKind.OBJECTIVE, acceleration(sized, step) * (_EASE * costs[1:-1]) ** 2)

    def _reach_terms(self, change: Value) -> Iterator[Residual]:
        for hips, foot, most, held in self._legs:
            span = length(hips + change[:, :3] + cross(change[:, 3:], hips - self._centres) - foot)
            yield Residual(ResidualKind.INEQUALITY, (most - span) * held, "Reaching the ground", 0, "leg lengths")

    def _leg_on_samples(self, limb: Limb, held: Bools) -> tuple[Floats, Floats, Floats, Bools]:
        """Its hip, its ankle, the furthest that they may be apart, and whether that matters."""
        joints = self._source.track([Point(own) for own in (limb.upper, limb.middle, limb.end)], self._support.rows)
        hip, knee, ankle = joints.swapaxes(0, 1) / self._leg
        # Half way to straight, since the last of a knee's bend goes with a snap.
        span, straight = norm(ankle - hip), _STRAIGHT * (norm(knee - hip) + norm(ankle - knee))
        return hip, ankle, np.maximum(span, (span + straight) / 2), held[self._support.rows]

    def _find_holds(self) -> Floats:
        """(frames, limbs): 1 where a foot keeps its path, and 0 where it goes with the body."""
        motion, clearances = self._source, np.array(list(self._support.clearances.values()))
        lowest = np.where([[limb.is_leg] for limb in self._limbs], clearances.min(axis=0), clearances)
        holds = gaussian_smooth(1 - smoothstep(lowest.T / _RELEASE), _RELEASE_SECONDS * motion.fps, "hold")
        return np.asarray(np.where(self._planted, 1.0, holds))

    def _changed(self, change: Floats) -> tuple[Motion, float]:
        """The source, moved and turned about its centre of mass by `change` (frames, 6), and how far a foot slips."""
        motion, root = self._source, self._source.anatomy.root
        poser, ends = Poser(motion, [root, *(limb.foot for limb in self._limbs)]), [limb.end for limb in self._limbs]
        limbs = TwoBoneIK(poser, self._limbs, motion.fps) if ends else None
        places, axes = poser.heads(ends) / self._leg, poser.axes(ends)
        arm, turns = poser.heads([root])[:, 0] - self._audit.centres, change[:, 3:]
        poser.rotate([root], turns[:, None])
        poser.translate(
            root, change[:, :3] * self._leg + rotate(rotations.to_matrix(rotations.from_vector(turns)), arm) - arm
        )
        slide = 0.0
        if limbs:
            clearances, up = np.array(list(self._support.clearances.values())).T, 1.0 - self._planted
            slide = reach_targets(poser, limbs, IkTargets(places, axes, 0 * up, self._holds, clearances, up), self._leg)
        channels, joints = poser.channels, list(range(len(motion.skeleton)))
        changed = runs(np.abs(change).max(axis=1) > 0)
        patches = [Patch(first, joints, channels.take(slice(first, last + 1))) for first, last in changed]
        return replace(motion, channels=PatchBuffer(motion.channels).patched(patches)), slide

    def _between_samples(self, motion: Motion) -> Floats:
        """(frames, 3): the move that puts every frame of a flight on the parabola, and not only the sampled ones."""
        support, centres = self._support, replace(self._audit, motion=motion).centres / self._leg
        moves = np.zeros(centres.shape)
        for first, last in runs(support.flying & self._judged):
            rows = np.arange(support.rows[first], support.rows[last + 2] + 1)
            times = (rows - rows[0]) * support.step / support.stride
            line = np.linspace(centres[rows[0]], centres[rows[-1]], len(rows))
            moves[rows] = line + np.outer(times * (times[-1] - times) / 2, UP) - centres[rows]
        return moves
