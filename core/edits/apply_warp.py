"""Applies a time warp to a motion, for the edits that change timing or length."""

from dataclasses import replace

import numpy as np

from ..analysis.quality import MAX_SLIDE
from ..analysis.support import contact_flags
from ..errors import SculptError
from ..limits import MAX_RESULT_FRAMES
from ..math.arrays import TINY, Floats, edge_means, norm
from ..math.resampling import resample_cubic, rows_from_durations
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.retiming import resample_motion
from .edit import Edit, Outcome, PartialEdit
from .fade_and_plant import fade_and_plant, plant_at_targets
from .overlay import Overlay


def apply_warp(edit: PartialEdit, motion: Motion, durations: Floats, *, draft: bool) -> Outcome:
    """Resample the motion so that each interval between frames lasts `durations` (frames - 1,) frames.

    If the edit is limited to some bones, the warp is scaled to keep the clip's length, which all bones share.
    """
    weights = edge_means(edit.envelope(motion))
    durations = 1 + weights * (durations - 1)
    if edit.bones is None:
        rows = warp_rows(durations)
        outcome = replace(apply_rows(edit, motion, rows, draft=draft), warp=rows)
    else:
        inside = weights > 0
        normalised = durations * inside.sum() / max(durations[inside].sum(), TINY)
        rows = rows_from_durations(np.where(inside, normalised, 1.0))
        outcome = fade_and_plant(
            edit, motion, resample_motion(motion, rows).channels, np.ones(len(motion)), draft=draft
        )
    return with_warp_overlay(outcome, motion, rows)


def apply_rows(edit: Edit, motion: Motion, rows: Floats, *, draft: bool) -> Outcome:
    """Resample at `rows`, and plant the feet again if they slide, as interpolated joints do in a sparse clip."""
    result = resample_motion(motion, rows)
    if draft or result is motion or not edit.keep_contacts or not result.contacts:
        return Outcome(result)
    targets = resample_cubic(foot_positions(motion), rows)
    errors = norm(targets - foot_positions(result))[..., :2][contact_flags(result) > 0]
    if errors.max() / motion.leg_length < MAX_SLIDE / 2:
        return Outcome(result)
    is_between = np.abs(rows - rows.round()) > 1e-6
    retimed = np.maximum.accumulate(is_between) & np.maximum.accumulate(is_between[::-1])[::-1]
    return plant_at_targets(edit, result, targets, retimed)


def warp_rows(durations: Floats) -> Floats:
    check_frame_limit(round(durations.sum()))
    return rows_from_durations(durations)


def check_frame_limit(frames: int) -> None:
    if frames > MAX_RESULT_FRAMES:
        problem = f"The result would have {frames:,} frames, and {MAX_RESULT_FRAMES:,} is the most."
        raise SculptError(f"{problem} Ask for fewer.")


def with_warp_overlay(outcome: Outcome, before: Motion, rows: Floats) -> Outcome:
    fact = length_fact(len(before), len(rows), before.fps)
    return replace(outcome, facts=(fact,), overlay=Overlay(curve=rows / (len(before) - 1)))


def length_fact(old: int, new: int, fps: float) -> str:
    length = f"{old} frames become {new}" if new != old else f"It stays {new} frames long"
    return f"{length}, which is {(new - 1) / fps:.3g} seconds."
