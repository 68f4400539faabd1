"""Puts feet back where they belong after an edit that knows nothing about feet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.patches import PatchBuffer
from ..math import rotations
from ..math.arrays import Floats, norm
from ..math.rotations import rotate_by
from ..model.cycle import unroll_cycle
from ..model.hinge_limits import bend_angles, bend_margins
from ..model.motion import Motion
from ..solver.foot_targets import SourceFoot, find_feet
from ..solver.goals import SolveScope
from ..solver.window import TOLERATED_SLIDE, Window, even_spline


class Planted(NamedTuple):
    """`slide` is the farthest that a planted foot is off, in leg lengths."""

    motion: Motion
    slide: float


_USUAL = SolveScope(falloff=0.6)
# A body that was posed on purpose gives way only where the legs cannot reach.
_POSED = SolveScope(falloff=0.6, body_stiffness=30.0)
_AT_HARD_LANDINGS = SolveScope(falloff=0.3, knot_seconds=0.04)
_MARGIN_SECONDS = 0.4
_IN_PLACE = 2e-5  # leg lengths


def restore_contacts(before: Motion, after: Motion, frames: tuple[int, int] | None, *, posed: bool) -> Planted:
    """For an edit that keeps the timing: each foot plants as it did, and swings as it now does.

    Nothing outside `frames` changes, except across a loop's seam.
    """
    feet, quaternions, targets = feet_with_freedom(before), without_backward_bends(before, after), []
    for foot, freedom in feet:
        old, new = foot.hold([]), after.track(foot.points) / after.anatomy.leg_length
        sunk = np.maximum(old.targets[:, :2, 2] - old.clearance[:, None] / 2 - new[:, :2, 2], 0).max(axis=1)
        new[..., 2] += sunk[:, None]
        targets.append(old.targets + freedom[:, None, None] * (new - old.targets))
        restore_toes(quaternions, before, old.limb, freedom)
    after = replace(after, channels=replace(after.channels, rotations=quaternions))
    return _settle(after, [foot for foot, _ in feet], targets, frames, _POSED if posed else _USUAL)


def feet_with_freedom(motion: Motion) -> list[tuple[SourceFoot, Floats]]:
    """On a loop, a foot's freedom takes account of its plants beyond the ends."""
    feet, whole = find_feet(motion, np.arange(len(motion))), unroll_cycle(motion)
    start, endless = whole.row(motion.first_frame), find_feet(whole, np.arange(len(whole))) if motion.period else feet
    return [(foot, own.freedom()[start : start + len(motion)]) for foot, own in zip(feet, endless, strict=True)]


def restore_toes(quaternions: Floats, before: Motion, limb: Limb, freedom: Floats) -> None:
    """Turn a leg's toes in `quaternions` back to how they were, wherever the foot is not free."""
    toes = [joint for joint in limb.joints if joint > limb.foot and limb.is_leg]
    back = rotations.multiply(before.channels.rotations[:, toes], rotations.invert(quaternions[:, toes]))
    quaternions[:, toes] = rotate_by(quaternions[:, toes], (1 - freedom[:, None, None]) * rotations.to_vector(back))


def plant_feet(
    motion: Motion, places: Floats, frames: tuple[int, int] | None = None, *, legs_only: bool = False
) -> Planted:
    """Put the feet on `places` (frames, limbs, points, 3), in world space.

    With `legs_only`, the body moves only if it must.
    """
    feet = find_feet(motion, np.arange(len(motion)))
    scope = replace(_USUAL, joints=frozenset(joint for foot in feet for joint in foot.joints)) if legs_only else _USUAL
    return _settle(motion, feet, [places[:, foot.index] / motion.anatomy.leg_length for foot in feet], frames, scope)


def _settle(
    motion: Motion, feet: list[SourceFoot], targets: Sequence[Floats], frames: tuple[int, int] | None, scope: SolveScope
) -> Planted:
    off = np.zeros(len(motion), bool)
    for foot, target in zip(feet, targets, strict=True):
        off |= (norm(motion.track(foot.points) / motion.anatomy.leg_length - target) > _IN_PLACE).any(axis=1)
    if not off.any():
        return Planted(motion, 0.0)
    start, end = frames or (motion.first_frame, motion.last_frame)
    margin = max(3, round(_MARGIN_SECONDS * motion.fps))
    first = max(int(np.argmax(off)) - margin, start - motion.first_frame, 0)
    last = min(len(motion) - 1 - int(np.argmax(off[::-1])) + margin, end - motion.first_frame, len(motion) - 1)
    spline = even_spline(motion, first, last, scope)
    rows = slice(spline.first, spline.last + 1)
    holds = [foot.moved_to(motion, target).part(rows) for foot, target in zip(feet, targets, strict=True)]

    def window(scope: SolveScope) -> Window:
        return Window(motion, even_spline(motion, first, last, scope), [], scope, feet)

    answer = window(scope).settle(holds, thorough=False)
    if answer.slide > TOLERATED_SLIDE:
        answer = window(_AT_HARD_LANDINGS).settle(holds, thorough=True)
    return Planted(replace(motion, channels=PatchBuffer(motion.channels).patched([answer.patch])), answer.slide)


def without_backward_bends(before: Motion, after: Motion) -> Floats:
    """The edit's rotations, with knees and elbows no straighter than the solver would leave them."""
    limbs, quaternions = [limb for limb in before.anatomy.limbs if limb.hinge], after.channels.rotations.copy()
    joints, bends = [limb.middle for limb in limbs], bend_angles(before, limbs)
    change = rotations.wrap(bend_angles(after, limbs) - bends)
    excess = change - np.clip(change, *bend_margins(bends))
    hinges = np.array([limb.hinge for limb in limbs]).reshape(-1, 3)
    # Rounding alone must not rewrite a joint that the edit left alone.
    back = np.where(np.abs(excess) > 1e-9, -excess, 0.0)[..., None] * hinges
    quaternions[:, joints] = rotations.rotate_by(quaternions[:, joints], back)
    return quaternions
