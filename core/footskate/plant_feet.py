"""Plants the feet with the spacetime solver, after an edit that knows nothing about feet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.patches import PatchBuffer
from ..math import rotations
from ..math.arrays import Floats, norm
from ..model.cycle import unroll_cycle
from ..model.hinge_limits import bend_angles, bend_margins
from ..model.motion import Motion
from ..solver.displacement import even_spline
from ..solver.foot_targets import SourceFoot, find_feet
from ..solver.goals import SolveScope
from ..solver.sqp import SqpOptions
from ..solver.window import TOLERATED_SLIDE, Window


@dataclass(frozen=True)
class PlantingTuning:
    scope: SolveScope = SolveScope(falloff=0.6)
    options: SqpOptions = SqpOptions(max_steps=12, min_step=0.02, min_gain=0.02)
    # A hard landing needs closer knots. These are for a second solve, if a foot slips after the first.
    retry_scope: SolveScope = SolveScope(falloff=0.3, knot_seconds=0.04)
    retry_options: SqpOptions = SqpOptions(max_steps=30, min_step=1e-3, min_gain=1e-4)
    posed_stiffness: float = 30.0  # scales the cost of moving a body that the user has posed
    margin_seconds: float = 0.4  # solved either side of the frames on which a foot is off
    on_target: float = 2e-5  # leg lengths


TUNING = PlantingTuning()


class Planted(NamedTuple):
    motion: Motion
    slide: float  # the farthest that a planted foot is from its target, in leg lengths


def restore_contacts(before: Motion, after: Motion, frames: tuple[int, int] | None, *, posed: bool) -> Planted:
    """After an edit that keeps the timing: each foot plants as it did `before`, and swings as it does `after`.

    A `posed` body moves only where the legs cannot reach. Nothing outside `frames` changes, except across a seam.
    """
    feet, quaternions, paths = feet_with_edit_weights(before), without_backward_bends(before, after), []
    for foot, edit_weight in feet:
        old, new = foot.target([]), after.track(foot.points) / after.leg_length
        sunk = np.maximum(old.positions[:, :2, 2] - old.clearance[:, None] / 2 - new[:, :2, 2], 0).max(axis=1)
        new[..., 2] += sunk[:, None]
        paths.append(old.positions + edit_weight[:, None, None] * (new - old.positions))
        restore_toes(quaternions, before, foot.limb, edit_weight)
    after = replace(after, channels=replace(after.channels, rotations=quaternions))
    scope = replace(TUNING.scope, body_stiffness=TUNING.posed_stiffness) if posed else TUNING.scope
    return _solve(after, [foot for foot, _ in feet], paths, frames, scope)


def plant_feet(
    motion: Motion, positions: Floats, frames: tuple[int, int] | None = None, *, legs_only: bool = False
) -> Planted:
    """Puts the feet on `positions` (frames, limbs, points, 3), in world space.

    With `legs_only`, the rest of the body moves only if the legs alone cannot do it.
    """
    feet, scope = find_feet(motion, np.arange(len(motion))), TUNING.scope
    if legs_only:
        scope = replace(scope, joints=frozenset(joint for foot in feet for joint in foot.joints))
    return _solve(motion, feet, [positions[:, foot.index] / motion.leg_length for foot in feet], frames, scope)


def feet_with_edit_weights(motion: Motion) -> list[tuple[SourceFoot, Floats]]:
    """Each foot with its `SourceFoot.edit_weight`, which on a loop takes account of the plants beyond the ends."""
    feet, unrolled = find_feet(motion, np.arange(len(motion))), unroll_cycle(motion)
    rows = unrolled.rows(motion.first_frame, motion.last_frame)
    unrolled_feet = find_feet(unrolled, np.arange(len(unrolled))) if motion.period else feet
    return [(foot, unrolled_foot.edit_weight()[rows]) for foot, unrolled_foot in zip(feet, unrolled_feet, strict=True)]


def restore_toes(quaternions: Floats, before: Motion, limb: Limb, edit_weight: Floats) -> None:
    """Rotates a leg's toes in `quaternions` back to how they were `before`, as far as the foot ignores the edit."""
    toes = [joint for joint in limb.joints if joint > limb.foot and limb.is_leg]
    correction = rotations.multiply(before.channels.rotations[:, toes], rotations.invert(quaternions[:, toes]))
    added = (1 - edit_weight[:, None, None]) * rotations.to_vector(correction)
    quaternions[:, toes] = rotations.rotate_by(quaternions[:, toes], added)


def without_backward_bends(before: Motion, after: Motion) -> Floats:
    """The rotations of `after`, with knees and elbows clamped to the limits that the solver keeps."""
    limbs, quaternions = [limb for limb in before.character.limbs if limb.hinge], after.channels.rotations.copy()
    joints, bends = [limb.middle for limb in limbs], bend_angles(before, limbs)
    change = rotations.wrap(bend_angles(after, limbs) - bends)
    excess = change - np.clip(change, *bend_margins(bends, before.character.joint_ranges))
    hinges = np.array([limb.hinge for limb in limbs]).reshape(-1, 3)
    # Rounding alone must not rewrite a joint that the edit left alone.
    correction = np.where(np.abs(excess) > 1e-9, -excess, 0.0)[..., None] * hinges
    quaternions[:, joints] = rotations.rotate_by(quaternions[:, joints], correction)
    return quaternions


def _solve(
    motion: Motion, feet: list[SourceFoot], paths: Sequence[Floats], frames: tuple[int, int] | None, scope: SolveScope
) -> Planted:
    """Solves one window, around the frames on which any foot is off its path."""
    is_off = np.zeros(len(motion), bool)
    for foot, path in zip(feet, paths, strict=True):
        is_off |= (norm(motion.track(foot.points) / motion.leg_length - path) > TUNING.on_target).any(axis=1)
    if not len(off_rows := np.flatnonzero(is_off)):
        return Planted(motion, 0.0)
    start, end = frames or (motion.first_frame, motion.last_frame)
    margin = max(3, round(TUNING.margin_seconds * motion.fps))
    first = max(int(off_rows[0]) - margin, start - motion.first_frame, 0)
    last = min(int(off_rows[-1]) + margin, end - motion.first_frame, len(motion) - 1)
    spline = even_spline(motion, first, last, scope)
    rows = slice(spline.first, spline.last + 1)
    targets = [foot.target_at(motion, path).at_rows(rows) for foot, path in zip(feet, paths, strict=True)]
    solution = Window(motion, spline, [], scope, feet).plant(targets, TUNING.options)
    if solution.slide > TOLERATED_SLIDE:
        spline = even_spline(motion, first, last, TUNING.retry_scope)
        solution = Window(motion, spline, [], TUNING.retry_scope, feet).plant(targets, TUNING.retry_options)
    return Planted(replace(motion, channels=PatchBuffer(motion.channels).patched([solution.patch])), solution.slide)
