"""Goals that keep a prop on its course while another limb goes to it."""

from collections.abc import Iterator

import numpy as np

from ...kinematics.skeleton import Point
from ...math.arrays import as_vector, runs, unit
from ...model.held_prop import HeldProp
from ...model.motion import Motion
from ...solver.constraints.orientation import OrientationGoal
from ...solver.constraints.position import PointGoal
from ...solver.goals import Goal
from ..edit import Workspace
from .constraint import Constraint


def props_of(constraint: Constraint, workspace: Workspace) -> list[HeldProp]:
    return [found for found in map(workspace.input, constraint.references()) if isinstance(found, HeldProp)]


def holder_goals(motion: Motion, props: list[tuple[HeldProp, tuple[int, int]]]) -> Iterator[Goal]:
    """On the frames given with each prop, the joint that holds it keeps the place and turn that it has in its motion.

    `motion` is the one that is to be solved.
    """
    holding = np.zeros((len(motion.skeleton), len(motion)), bool)
    for prop, frames in props:
        for row, holder in enumerate(prop.holders(frames), motion.row(frames[0])):
            if holder:
                holding[holder.joint, row] = True
    for joint in np.flatnonzero(holding.any(axis=1)).tolist():
        points = (Point(joint), *(Point(joint, as_vector(axis * motion.skeleton[joint].length)) for axis in np.eye(3)))
        for first, last in runs(holding[joint]):
            frames, rows = (motion.first_frame + first, motion.first_frame + last), slice(first, last + 1)
            source, kept = (given.track(points, rows) / motion.leg_length for given in (motion, props[0][0].motion))
            yield PointGoal(frames=frames, points=points[:1], source=source[:, 0], targets=kept[:, 0])
            yield OrientationGoal(frames=frames, points=points, targets=unit(kept[:, 1:] - kept[:, :1]))
