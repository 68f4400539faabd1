"""A graph of function boxes as a goal. Its Jacobians follow from the skeleton's, by automatic differentiation."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ...graph.box import GraphContext
from ...graph.compiler import CompiledGraph, GraphOutput
from ...graph.outputs import Minimise
from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from ...math.autodiff import Dual, JacobianBlock, Value
from ...model.motion import Motion
from ...optimize.residual import Residual, sparse_jacobian
from ..goals import GOAL_STIFFNESS, Goal, Miss, Sampling
from .term import Term

_OBJECTIVE_STIFFNESS = 0.3  # at weight 1, per unit of `GraphOutput.durations`
_DURATION_PER_GOAL = 1 / 3  # in that unit; this much of an output is as stiff as a goal on a single frame


class GraphGoal(Goal):
    """The graph's unknowns are the window's first anchors. `objects` gives the `MovingObject` for a name."""

    compiled: CompiledGraph
    objects: Any
    influence: float

    @property
    def anchors(self) -> int:  # type: ignore[override]
        return sum(map(len, self._unknown_frames))

    @property
    def has_objective(self) -> bool:
        return any(isinstance(box, Minimise) for box in self.compiled.graph.boxes)

    @property
    def structure(self) -> object:
        return self.compiled

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ((point, self.frames) for point in self.compiled.points(driven=True))

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        evaluator, terms = _Evaluator(self, sampling.frames), list[Term]()
        for index, (box, values, samples, _, durations, couples, _) in enumerate(self._source_outputs(sampling.frames)):
            if isinstance(box, Minimise):
                stiffness, accepted = _OBJECTIVE_STIFFNESS * self.influence * box.weight * durations, 0 * values
            else:
                stiffness = GOAL_STIFFNESS * durations / min(_DURATION_PER_GOAL, durations.sum())
                accepted = (1 - self.influence) * Residual(box.kind, values).active_values()
            sampled: dict[str, Any] = {"samples": samples, "stiffness": stiffness, "kind": box.kind, "couples": couples}
            terms.append(_OutputTerm(evaluator=evaluator, index=index, accepted=accepted, **sampled))
        return terms

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        return super().miss(pose, sampling)._replace(anchors=pose.anchors)

    def context_for(self, motion: Motion, frames: Ints, anchors: Floats | None = None) -> GraphContext:
        """The context for evaluating the graph on a finished motion."""
        return _Context(self, frames, anchors, lambda point: motion.track([point], frames - motion.first_frame)[:, 0])

    def unknown(self, number: int, anchors: Value, frames: Ints) -> Value:
        """One of the graph's unknowns on `frames`, in world units, interpolated between its anchors."""
        first, key_frames = sum(map(len, self._unknown_frames[:number])), self._unknown_frames[number]
        if len(key_frames) == 1:
            return anchors[first : first + 1] * self._leg_length
        index = first + np.interp(frames, key_frames, np.arange(len(key_frames)))
        before, after = anchors[index.astype(int)], anchors[np.ceil(index).astype(int)]
        return (before + (index % 1)[:, None] * (after - before)) * self._leg_length

    @property
    def _leg_length(self) -> float:
        return self.compiled.setup.motion.leg_length

    @cached_property
    def _unknown_frames(self) -> list[Ints]:
        """For each unknown, the frames on which it has an anchor."""
        (start, end), step = self.frames, self.compiled.setup.motion.sample_step
        return [
            np.arange(start, end + step if varies else start + 1, step) for varies, _ in self.compiled.unknown_shapes()
        ]

    def _source_outputs(self, frames: Ints) -> list[GraphOutput]:
        if (key := frames.tobytes()) not in self._source_cache:
            context = self.context_for(self.compiled.setup.motion, frames)
            self._source_cache[key] = list(self.compiled.evaluate_outputs(context, self._leg_length))
        return self._source_cache[key]

    @cached_property
    def _source_cache(self) -> dict[bytes, list[GraphOutput]]:
        return {}


class _Context(GraphContext):
    def __init__(self, goal: GraphGoal, frames: Ints, anchors: Value, path_of: Callable[[Point], Value]) -> None:
        super().__init__(goal.compiled.setup, frames, goal.objects)
        self._goal, self._path_of = goal, path_of
        self._anchors = anchors if anchors is not None and len(anchors) else np.zeros((goal.anchors, 3))

    def position(self, point: Point) -> Value:
        return self._path_of(point)

    def unknown(self, number: int) -> Value:
        return self._goal.unknown(number, self._anchors, self.frames)


class _Evaluator:
    """Runs the whole graph once for a pose, for all of its terms."""

    def __init__(self, goal: GraphGoal, frames: Ints) -> None:
        self._goal, self._frames = goal, frames
        self._cache: dict[bool, tuple[DisplacedPose, list[GraphOutput]]] = {}

    def outputs(self, pose: DisplacedPose, *, dual: bool) -> list[GraphOutput]:
        if dual not in self._cache or self._cache[dual][0] is not pose:
            (count, dofs), leg_length = pose.displacement.shape, pose.sampled.leg_length
            samples, paths = np.arange(count), dict[Point, Value]()
            for point in self._goal.points:
                paths[point] = pose.positions([point], samples)[:, 0] * leg_length
                if dual:
                    by_dof = pose.jacobian([point], samples)[:, 0].transpose(2, 0, 1) * leg_length
                    paths[point] = Dual(paths[point], [JacobianBlock(samples * dofs, by_dof)])
            anchors = Dual.unknown(pose.anchors, count * dofs) if dual and len(pose.anchors) else pose.anchors
            context = _Context(self._goal, self._frames, anchors, paths.__getitem__)
            self._cache[dual] = pose, list(self._goal.compiled.evaluate_outputs(context, leg_length))
        return self._cache[dual][1]


class _OutputTerm(Term):
    evaluator: _Evaluator
    index: int  # of the graph's output
    accepted: Floats  # the part of the source's error that an influence below 1 leaves

    def error(self, pose: DisplacedPose) -> Floats:
        errors = self.evaluator.outputs(pose, dual=False)[self.index].values - self.accepted
        return np.asarray(np.nan_to_num(errors, nan=1e6, posinf=1e6, neginf=-1e6))

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        blocks = getattr(self.evaluator.outputs(pose, dual=True)[self.index].values, "blocks", ())
        by_dof = sum((block.jacobian for block in blocks), np.zeros((pose.displacement.shape[1], *self.accepted.shape)))
        jacobian = by_dof.transpose(1, 2, 0)[np.searchsorted(self.samples, samples)]
        return np.asarray(np.nan_to_num(jacobian, posinf=0, neginf=0))

    def sparse_jacobian(self, pose: DisplacedPose) -> Any:
        values = self.evaluator.outputs(pose, dual=True)[self.index].values
        return sparse_jacobian([Residual(self.kind, values)], pose.displacement.size + pose.anchors.size)
