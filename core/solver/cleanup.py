"""The cleanup of section 4.1: more degrees of freedom, for what the spline could not meet.

Each leg gets its own displacement on every frame, and with it takes its foot the last few
millimetres. Frames do not depend on each other here, so all are solved at once.
"""

from collections.abc import Sequence

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..math.arrays import Floats, Ints, norm
from .foot_targets import FootTarget

# The cost of a turn against that of a miss, both squared. It stops a straight knee from snapping.
_DAMPING = 1e-5
_CAUTION = 0.15  # further damping of each step, for each leg length of error
_SETTLED = 0.01  # radians; what is left after so short a step is negligible


def clean_up(
    state: DisplacedPose, holds: Sequence[FootTarget], picked: Ints, legs: Ints, room: Floats, steps: int
) -> Floats:
    """(samples, freedoms): what to add to the state's displacement to put the feet on target.

    The state's samples are the rows `picked` from the holds. Only the freedoms `legs` move, and
    the sum stays within `room`, the least and the most (2, samples, freedoms).
    """
    added = np.zeros(state.displacement.shape)
    if not len(legs):
        return added
    points = [point for hold in holds for point in hold.points]
    samples = np.arange(len(picked))
    start = state.displacement
    least, most = (room - start)[..., legs]
    share = np.repeat(np.stack([hold.grip * (1 - hold.pulled) for hold in holds], axis=1), 3, axis=1)[picked]
    targets = np.concatenate([hold.targets for hold in holds], axis=1)[picked]
    targets += (1 - share[..., None]) * (state.positions(points, samples) - targets)

    for step in range(steps):
        if step:
            state = DisplacedPose(state.figure, start + added)
        turns = added[:, legs]
        error = (state.positions(points, samples) - targets).reshape(len(samples), -1)
        jacobian = state.jacobian(points, samples)[..., legs].reshape(len(samples), -1, len(legs))
        gradient = np.einsum("srd,sr->sd", jacobian, error) + _DAMPING * turns
        free = ~(((turns <= least) & (gradient > 0)) | ((turns >= most) & (gradient < 0)))
        jacobian *= free[:, None]
        # Where a straight leg cannot reach, an undamped step would fling the foot past its target.
        damping = _DAMPING + _CAUTION * norm(error)[:, None, None]
        normal = jacobian.swapaxes(1, 2) @ jacobian + damping * np.eye(len(legs))
        change = -np.linalg.solve(normal, (gradient * free)[..., None])[..., 0]
        added[:, legs] = np.clip(turns + change, least, most)
        if np.abs(added[:, legs] - turns).max() < _SETTLED:
            break
    return added
