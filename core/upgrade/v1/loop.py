"""Version 1's Loop, which planted the feet with the spacetime solver. That also moved the hips, and so the handles."""

from dataclasses import replace

import numpy as np

from ...edits.edit import Outcome
from ...edits.loop import Loop
from ...kinematics.patches import PatchBuffer
from ...math.arrays import Floats, norm
from ...model.motion import Motion
from ...solver.displacement import even_spline
from ...solver.foot_targets import HeldFoot, find_feet
from ...solver.goals import SolveScope
from ...solver.sqp import SqpOptions
from ...solver.window import TOLERATED_SLIDE, Window, WindowSolution

_ATTEMPTS = (
    (SolveScope(falloff=0.6), SqpOptions(max_steps=12, min_step=0.02, min_gain=0.02)),
    (SolveScope(falloff=0.3, knot_seconds=0.04), SqpOptions(max_steps=30, min_step=1e-3, min_gain=1e-4)),
)
_MARGIN_SECONDS = 0.4
_ON_TARGET = 2e-5  # leg lengths


class Version1Loop(Loop):
    def _plant(self, motion: Motion, positions: Floats) -> Outcome:
        feet, targets, is_off = find_feet(motion, np.arange(len(motion))), [], np.zeros(len(motion), bool)
        for foot in feet:
            target, path = foot.target([]), positions[:, foot.index] / motion.leg_length
            is_off |= (norm(target.positions - path) > _ON_TARGET).any(axis=1)
            weight = np.maximum(target.weight, foot.limb.is_leg)
            targets.append(replace(target, positions=_rigid_fit(target.positions, path), weight=weight))
        if not len(off_rows := np.flatnonzero(is_off)):
            return Outcome(motion)
        margin = max(3, round(_MARGIN_SECONDS * motion.fps))
        first, last = max(int(off_rows[0]) - margin, 0), min(int(off_rows[-1]) + margin, len(motion) - 1)
        targets = [target.at_rows(slice(first, last + 1)) for target in targets]
        for scope, options in _ATTEMPTS:
            window = _PlantingWindow(motion, even_spline(motion, first, last, scope), [], scope, feet)
            if (solution := window.plant(targets, options)).slide <= TOLERATED_SLIDE:
                break
        return Outcome(replace(motion, channels=PatchBuffer(motion.channels).patched([solution.patch])))


class _PlantingWindow(Window):
    def plant(self, targets: list[HeldFoot], options: SqpOptions) -> WindowSolution:
        return self._clean_up([], targets, self._sqp.solve(self._terms([], targets, 0.0), None, options))


def _rigid_fit(points: Floats, targets: Floats) -> Floats:
    """Orthogonal Procrustes: `points` (rows, points, 3), moved and rotated as one to lie nearest `targets`."""
    points, centres = points - points.mean(axis=1, keepdims=True), targets.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(points.swapaxes(1, 2) @ (targets - centres))
    return np.asarray(centres + points @ left @ right)
