"""Runs the quality check on an edit's result, whatever the edit."""

import numpy as np

from ..analysis.quality import Extremes, Peak, measure_extremes, quality_notes, slide_notes, worst_added_slide
from ..model.motion import Motion
from .edit import Edit, Outcome, Workspace


def check_quality(edit: Edit, before: Motion, outcome: Outcome, workspace: Workspace) -> tuple[str, ...]:
    """Warnings for what misses the quality bar. A draft gets only the slide that the edit itself has measured."""
    after, remedy = outcome.motion, edit.remedy
    notes = slide_notes(outcome.slide, remedy)
    if workspace.draft or not edit.is_checked or not before.character.legs or after.channels is before.channels:
        return notes
    others = [clip for clip in workspace.clips_of(edit) if clip.character.legs]
    is_retimed = after.timing is not before.timing
    rows, speed_up = (slice(None), _speed_up(before, after)) if is_retimed else (_changed_rows(before, after), 1.0)
    # An edit's own figure is a miss of its targets, and those may themselves slide if it has resampled or mixed them.
    may_slide = edit.keep_contacts and bool(is_retimed or others)
    if (may_slide or notes) and (slide := worst_added_slide(before, after, others)):
        # That figure is a distance from the middle of the footplant, so half of how far the foot moves.
        notes = slide_notes(max(outcome.slide, slide.size / 2 if may_slide else 0), remedy, slide.frame)
    sources = [workspace.cached(measure_extremes, before), *(_extremes_beside(clip, before) for clip in others)]
    result = measure_extremes(after, rows)
    if not (edit.keep_contacts and after.contacts):  # nothing then says where the floor is
        result = result._replace(planted_depth=np.inf)
    return (*notes, *quality_notes(sources, result, speed_up * outcome.speed_up, remedy))


def _extremes_beside(other: Motion, motion: Motion) -> Extremes:
    """Another clip's extremes. Its depths count only if it is of the same body on the same ground."""
    extremes, no_depth = measure_extremes(other), Peak(-np.inf, 0)
    is_alike = len(other.skeleton) == len(motion.skeleton) and other.ground == motion.ground
    if is_alike and np.isclose(other.leg_length, motion.leg_length, rtol=1e-3):
        return extremes
    return extremes._replace(foot_depth=no_depth, body_depth=no_depth)


def _changed_rows(before: Motion, after: Motion) -> slice:
    """The rows that differ, and enough around them to measure acceleration."""
    differs, margin = before.channels.differs(after.channels), 2 * before.sample_step
    return slice(max(int(differs.argmax()) - margin, 0), len(differs) - int(differs[::-1].argmax()) + margin)


def _speed_up(before: Motion, after: Motion) -> float:
    """The most frames of `before` that one frame of `after` advances by, and at least 1."""
    rows = np.interp(after.source_rows, before.source_rows, np.arange(len(before)))
    return float(np.diff(rows).max(initial=1.0))
