"""What stays true after any edit, whether or not the edit knows of it."""

from dataclasses import replace

from ..analysis.ik_helper_bones import find_ik_helpers, update_ik_helpers
from ..analysis.quality import slide_notes
from ..locomotion.loop_closure import keep_loop_closed
from ..locomotion.root_motion import with_root_bone_following
from ..math.arrays import norm
from ..model.cycle import close_cycle, reopen_cycle
from ..model.motion import Motion
from .edit import MET, Edit, Outcome, Workspace

_LET_GO = "Turn off Keep Looping, or ask for less."


def run_edit(edit: Edit, motion: Motion, workspace: Workspace) -> Outcome:
    """The edit's outcome. A loop still loops, and a root bone and IK helpers keep up with the body."""
    given = workspace.remembered(close_cycle if edit.keep_loop else _opened, motion)
    outcome = edit.apply(given, workspace)
    result, notes, slide = outcome.motion, outcome.notes, 0.0
    if result is given:
        return replace(outcome, motion=motion)
    if result.channels is not given.channels:
        if given.period and result.period and not workspace.draft:
            result, slide = keep_loop_closed(given, result, plant=edit.keep_contacts)
            notes += slide_notes(slide, _LET_GO) + _disturbed_notes(outcome, result)
        if result.relocated or result.timing is not given.timing:
            result = with_root_bone_following(given, result)
        result = update_ik_helpers(result, workspace.remembered(find_ik_helpers, given))
    if len(given) > len(motion):
        result = reopen_cycle(result, given, motion)
        outcome = _shown_up_to(result.last_frame, outcome)
    return replace(outcome, motion=result, notes=notes, slide=max(outcome.slide, slide))


def _disturbed_notes(outcome: Outcome, result: Motion) -> tuple[str, ...]:
    moves = [0.0]
    for marker in outcome.overlay.markers if result is not outcome.motion else ():
        rows = result.rows(*marker.frames)
        before, after = (own.track(marker.goal.points, rows) for own in (outcome.motion, result))
        moves.append(float(norm(after - before).max(initial=0.0)) / result.anatomy.leg_length)
    return (f"Closing the loop moves a goal by {max(moves):.1%} of a leg. {_LET_GO}",) * (max(moves) > MET)


def _shown_up_to(last: int, outcome: Outcome) -> Outcome:
    """Nothing is drawn on the frame that closing a loop added."""
    markers = tuple(replace(own, frame=min(own.frame, last)) for own in outcome.overlay.markers)
    knots = tuple(frames.clip(max=last) for frames in outcome.overlay.knots)
    return replace(outcome, overlay=replace(outcome.overlay, markers=markers, knots=knots))


def _opened(motion: Motion) -> Motion:
    return replace(motion, seam=None) if motion.period else motion
