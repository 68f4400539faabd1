"""The constraint that keeps two points a fixed distance apart."""

from dataclasses import replace
from typing import Self

import numpy as np

from ...errors import SculptError
from ...math.arrays import Floats, norm, unit
from ...model.motion import Motion
from ...schema.kinds import BonePair, Number
from ...schema.parameters import parameter
from ...solver.constraints.distance import DistanceGoal
from .constraint import Constraint, ConstraintContext, at_parameter, range_parameter
from .tuning import TUNING


class Distance(Constraint, key="distance", label="Distance"):
    """Keep two bones a fixed distance apart, as when both hands carry something."""

    bones: tuple[str, str] = parameter(BonePair(), "Bones", "The two bones")
    length: float | None = parameter(
        Number(0, 1e9, "Blender units"), "Length", "The distance. If unset, what it is on the first of the frames", None
    )
    at: float = at_parameter()
    range: tuple[int, int] | None = range_parameter()

    def goal(self, context: ConstraintContext) -> DistanceGoal:
        motion, frames, leg = context.motion, context.motion.span(self.range), context.motion.leg_length
        points = tuple(motion.skeleton.point(motion.skeleton.bone(name), self.at) for name in self.bones)
        if points[0] == points[1]:
            raise SculptError(f'A distance is between two bones, and both are "{self.bones[0]}". Change one.')
        source = norm(np.diff(motion.track(points, context.rows(frames)), axis=1))[:, 0] / leg
        target = source[0] if self.length is None else min(self.length / leg, TUNING.max_distance)
        return DistanceGoal(frames=frames, points=points, lengths=context.faded(source, target))

    def handle_positions(self, goal: DistanceGoal, result: Motion) -> Floats:
        ends = result.track(goal.points, result.rows(*goal.frames))
        return np.asarray(ends[:, 0] + 0.75 * (ends[:, 1] - ends[:, 0]))

    def outline(self, goal: DistanceGoal, result: Motion, frame: int) -> Floats:
        return result.track(goal.points, np.array([result.row(frame)]))

    def dragged(self, move: Floats, angle: float, goal: DistanceGoal, result: Motion) -> Self:
        """Dragging outward lengthens the distance."""
        outward = unit(np.diff(self.outline(goal, result, sum(goal.frames) // 2)[0], axis=0))[0]
        length = goal.lengths[0] * result.leg_length if self.length is None else self.length
        return replace(self, length=max(float(length + 2 * move @ outward), 0.0))

    def subject(self) -> str:
        return 'The distance from "{}" to "{}"'.format(*self.bones)
