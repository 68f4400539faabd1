"""The last steps that edits of time and length share."""

from dataclasses import replace

import numpy as np

from ..analysis.quality import MOST_SLIDE
from ..analysis.support import contact_flags
from ..errors import SculptError
from ..limits import MOST_RESULT_FRAMES
from ..math.arrays import TINY, Floats, edge_means, norm
from ..math.resampling import resample_cubic, rows_from_durations
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.retiming import retimed
from .edit import Edit, Outcome, PartialEdit
from .fade_and_plant import finish, finish_planted
from .overlay import Overlay


def finish_warp(edit: PartialEdit, motion: Motion, durations: Floats, *, draft: bool) -> Outcome:
    """For an edit that makes each step from a frame to the next last `durations` frames instead.

    Chosen bones cannot outlast the rest, so they take the rhythm and the clip keeps its length.
    """
    weights = edge_means(edit.envelope(motion))
    durations = 1 + weights * (durations - 1)
    if edit.bones is None:
        rows = warp_rows(durations)
        outcome = Outcome(retimed(motion, rows)) if draft else _with_feet_in_time(edit, motion, rows)
    else:
        inside = weights > 0
        rows = rows_from_durations(np.where(inside, durations * inside.sum() / max(durations[inside].sum(), TINY), 1.0))
        outcome = finish(edit, motion, retimed(motion, rows).channels, np.ones(len(motion)), draft=draft)
    return with_warp_graph(outcome, motion, rows)


def _with_feet_in_time(edit: Edit, motion: Motion, rows: Floats) -> Outcome:
    """Between the frames of a sparse clip, interpolated joints do not quite keep a foot still."""
    result = retimed(motion, rows)
    if result is motion or not edit.keep_contacts or not result.contacts:
        return Outcome(result)
    places = resample_cubic(foot_positions(motion), rows)
    off = norm(places - foot_positions(result))[..., :2][contact_flags(result) > 0].max() / motion.anatomy.leg_length
    if off < MOST_SLIDE / 2:
        return Outcome(result)
    between = result.first_frame + np.flatnonzero(np.abs(rows - rows.round()) > 1e-6)
    return finish_planted(edit, result, places, (between[0] - 1, between[-1] + 1) if len(between) else None)


def warp_rows(durations: Floats) -> Floats:
    require_frames(round(durations.sum()))
    return rows_from_durations(durations)


def require_frames(count: int) -> None:
    if count > MOST_RESULT_FRAMES:
        raise SculptError(
            f"The result would have {count:,} frames, and {MOST_RESULT_FRAMES:,} is the most. Ask for fewer."
        )


def with_warp_graph(outcome: Outcome, before: Motion, rows: Floats) -> Outcome:
    return replace(
        outcome,
        facts=(length_fact(len(before), len(rows), before.fps),),
        overlay=Overlay(curve=rows / (len(before) - 1)),
    )


def length_fact(old: int, new: int, fps: float) -> str:
    length = f"{old} frames become {new}" if new != old else f"It stays {new} frames long"
    return f"{length}, which is {(new - 1) / fps:.3g} seconds."
