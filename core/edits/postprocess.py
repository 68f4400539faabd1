"""Runs one edit, clears the arms, closes the loop, updates the root bone and IK helpers, and checks the result."""

from dataclasses import replace

from ..analysis.ik_helper_bones import find_ik_helpers, update_ik_helpers
from ..analysis.quality import slide_notes
from ..locomotion.loop_closure import keep_loop_closed
from ..locomotion.root_motion import with_root_bone_following
from ..math.arrays import norm
from ..model.cycle import close_cycle, reopen_cycle
from ..model.motion import Motion
from .edit import GOAL_TOLERANCE, Edit, Fix, Outcome, Workspace
from .fix_intersections import ShapingEdit
from .quality_check import check_quality

_LOOP_REMEDY = "Turn off Keep Looping, or ask for less."


def run_edit(edit: Edit, motion: Motion, workspace: Workspace) -> Outcome:
    """Apply an edit. With `keep_loop`, a loop is first closed, so that its last frame repeats its first."""
    closed = workspace.cached(close_cycle if edit.keep_loop else _without_seam, motion)
    outcome = edit.apply(closed, workspace)
    result, notes, fixes, slide = outcome.motion, outcome.notes, dict(outcome.fixes), 0.0
    if result is closed:
        return replace(outcome, motion=motion)
    if result.channels is not closed.channels:
        if isinstance(edit, ShapingEdit) and not workspace.draft:
            result = edit.without_new_overlaps([closed, *workspace.clips_of(edit)], result)
        if closed.period and result.period and not workspace.draft:
            result, slide = keep_loop_closed(closed, result, plant=edit.keep_contacts)
            at_seam = slide_notes(slide, _LOOP_REMEDY, result.first_frame) + _moved_goal_notes(outcome, result)
            notes += at_seam
            fixes |= dict.fromkeys(at_seam, Fix.setting("Turn Off Keep Looping", keep_loop=False))
        if result.relocated or result.timing is not closed.timing:
            result = with_root_bone_following(closed, result)
        result = update_ik_helpers(result, workspace.cached(find_ik_helpers, closed))
    notes += (misses := check_quality(edit, closed, replace(outcome, motion=result), workspace))
    fixes |= dict.fromkeys(misses, edit.fix) if edit.fix else {}
    if len(closed) > len(motion):
        result = reopen_cycle(result, closed, motion)
        outcome = _clamp_overlay(result.last_frame, outcome)
    return replace(outcome, motion=result, notes=notes, fixes=fixes, slide=max(outcome.slide, slide))


def _moved_goal_notes(outcome: Outcome, result: Motion) -> tuple[str, ...]:
    """A warning if closing the loop moved a constrained point. `outcome` is before closing, and `result` after."""
    worst, frame = 0.0, 0
    for marker in outcome.overlay.markers if result is not outcome.motion else ():
        points, rows = marker.goal.points, result.rows(*marker.frames)
        distances = norm(result.track(points, rows) - outcome.motion.track(points, rows))
        worst, frame = max((worst, frame), (float(distances.max(initial=0.0)) / result.leg_length, marker.frame))
    problem = f"Closing the loop moves a goal by {worst:.1%} of a leg at frame {frame}."
    return (f"{problem} {_LOOP_REMEDY}",) if worst > GOAL_TOLERANCE else ()


def _clamp_overlay(last: int, outcome: Outcome) -> Outcome:
    """Move markers and knots off the frame that closing a loop added after `last`."""
    markers = tuple(replace(marker, frame=min(marker.frame, last)) for marker in outcome.overlay.markers)
    knots = tuple(frames.clip(max=last) for frames in outcome.overlay.knots)
    return replace(outcome, overlay=replace(outcome.overlay, markers=markers, knots=knots))


def _without_seam(motion: Motion) -> Motion:
    return replace(motion, seam=None) if motion.period else motion
