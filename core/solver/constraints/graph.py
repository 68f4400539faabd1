"""A graph of function boxes as a goal. Its Jacobians come from the figure's, by the chain rule."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...graph.box import GraphContext
from ...graph.compiler import CompiledGraph, GraphOutput
from ...graph.outputs import Minimise
from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from ...math.autodiff import Dual, JacobianBlock, Value
from ...model.motion import Motion
from ...optimize import residual
from ..goals import GOAL_STIFFNESS, Goal, Miss, Sampling
from .term import Inequality, Term

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_WISH = 0.3  # the stiffness of an objective of weight 1, for each beat that it lasts
_BEATS_A_MOMENT = 1 / 3
_VALUES_A_SECOND = 30  # of an unknown that varies


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphGoal(Goal):
    """Its unknowns are anchors, which must be the window's first. `objects` gives the `Mover` for a name."""

    program: CompiledGraph
    objects: Any
    influence: float

    @property
    def anchors(self) -> int:  # type: ignore[override]
        return sum(map(len, self._unknown_frames))

    @property
    def wishes(self) -> bool:
        return any(isinstance(box, Minimise) for box in self.program.graph.boxes)

    @property
    def shape(self) -> object:
        return self.program

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ((point, self.frames) for point in self.program.points(held=True))

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        shared, terms = _Evaluation(self, sampling.frames), list[Term]()
        for number, (box, values, samples, _, beats, couples) in enumerate(self._source(sampling.frames)):
            kind: type[_Wired]
            if isinstance(box, Minimise):
                kind, stiffness, allowed = _Wish, _WISH * self.influence * box.weight * beats, 0 * values
            else:
                kind = _Bound if box.kind == residual.ResidualKind.INEQUALITY else _Wired
                stiffness = GOAL_STIFFNESS * beats / min(_BEATS_A_MOMENT, beats.sum())
                allowed = (1 - self.influence) * (np.minimum(values, 0) if kind is _Bound else values)
            terms.append(
                kind(
                    samples=samples, stiffness=stiffness, couples=couples, shared=shared, number=number, allowed=allowed
                )
            )
        return terms

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        return super().miss(state, sampling)._replace(anchors=state.anchors)

    def stage_of(self, motion: Motion, frames: Ints, anchors: Floats | None = None) -> GraphContext:
        """For looking at a finished motion."""
        return _Played(self, frames, anchors, lambda point: motion.track([point], frames - motion.first_frame)[:, 0])

    def unknown(self, number: int, anchors: Value, frames: Ints) -> Value:
        first, own = sum(map(len, self._unknown_frames[:number])), self._unknown_frames[number]
        if len(own) == 1:
            return anchors[first : first + 1] * self._leg
        place = first + np.interp(frames, own, np.arange(len(own)))
        before, after = anchors[place.astype(int)], anchors[np.ceil(place).astype(int)]
        return (before + (place % 1)[:, None] * (after - before)) * self._leg

    @property
    def _leg(self) -> float:
        return self.program.setup.motion.anatomy.leg_length

    @cached_property
    def _unknown_frames(self) -> list[Ints]:
        (start, end), stride = self.frames, max(1, round(self.program.setup.motion.fps / _VALUES_A_SECOND))
        return [
            np.arange(start, end + stride, stride) if varies else np.array([start])
            for varies, _ in self.program.shapes()
        ]

    def _source(self, frames: Ints) -> list[GraphOutput]:
        if (key := frames.tobytes()) not in self._sources:
            self._sources[key] = list(self.program.demands(self.stage_of(self.program.setup.motion, frames), self._leg))
        return self._sources[key]

    @cached_property
    def _sources(self) -> dict[bytes, list[GraphOutput]]:
        return {}


class _Played(GraphContext):
    def __init__(self, goal: GraphGoal, frames: Ints, anchors: Value, place: Any) -> None:
        super().__init__(goal.program.setup, frames, goal.objects)
        self._goal, self._place = goal, place
        self._anchors = anchors if anchors is not None and len(anchors) else np.zeros((goal.anchors, 3))

    def place(self, point: Point) -> Value:
        return self._place(point)

    def unknown(self, number: int) -> Value:
        return self._goal.unknown(number, self._anchors, self.frames)


class _Evaluation:
    """The whole graph is run once for a state, whichever of its terms asks first."""

    def __init__(self, goal: GraphGoal, frames: Ints) -> None:
        self._goal, self._frames = goal, frames
        self._last: dict[bool, tuple[DisplacedPose, list[GraphOutput]]] = {}

    def demands(self, state: DisplacedPose, *, dual: bool) -> list[GraphOutput]:
        if dual not in self._last or self._last[dual][0] is not state:
            points, (count, width), leg = self._goal.points, state.displacement.shape, state.figure.leg_length
            samples = np.arange(count)
            places, anchors = (
                list(state.positions(points, samples).swapaxes(0, 1) * leg) if points else [],
                state.anchors,
            )
            if dual:
                slopes = state.jacobian(points, samples).transpose(1, 3, 0, 2) * leg if points else ()
                places = [
                    Dual(own, [JacobianBlock(samples * width, by)]) for own, by in zip(places, slopes, strict=True)
                ]
            unknowns = Dual.unknown(anchors, count * width) if dual and len(anchors) else anchors
            stage = _Played(self._goal, self._frames, unknowns, dict(zip(points, places, strict=True)).__getitem__)
            self._last[dual] = state, list(self._goal.program.demands(stage, leg))
        return self._last[dual][1]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Wired(Term):
    shared: _Evaluation
    number: int
    allowed: Floats

    def error(self, state: DisplacedPose) -> Floats:
        errors = self.shared.demands(state, dual=False)[self.number].values - self.allowed
        return np.asarray(np.nan_to_num(errors, nan=1e6, posinf=1e6, neginf=-1e6))

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        values = self.shared.demands(state, dual=True)[self.number].values
        slopes = np.zeros((state.displacement.shape[1], *self.allowed.shape))
        slopes = sum((block.jacobian for block in getattr(values, "blocks", ())), slopes)
        return np.asarray(
            np.nan_to_num(slopes.transpose(1, 2, 0)[np.searchsorted(self.samples, samples)], posinf=0, neginf=0)
        )

    def coupling(self, state: DisplacedPose) -> "csr_array[np.float64]":
        values = self.shared.demands(state, dual=True)[self.number].values
        return residual.sparse_jacobian(
            [residual.Residual(residual.ResidualKind.EQUALITY, values)], state.displacement.size + state.anchors.size
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Bound(_Wired, Inequality):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class _Wish(_Wired):
    """An objective. It never misses, and so pulls in proportion however far off it is."""

    is_wish = True

    def misses(self, error: Floats) -> Floats:
        return np.zeros(len(error))
