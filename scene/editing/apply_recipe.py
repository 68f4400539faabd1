"""Applies a recipe to a rig atomically, and reports the outcome. The report's keys are public."""

from typing import Any

from bpy.types import Context, Object

from ...core.analysis.quality import added_slide
from ...core.edits.recipe import Recipe
from ...core.edits.stack import Step
from ...core.errors import SculptError
from ..action.slots import edited_or_none, require_animation
from ..session import lifecycle
from ..session.rollback import rollback_on_error
from ..session.session import Session
from ..session.sessions import HandEdited
from ..stack import stored_stack


class EditFailed(SculptError):
    """`is_stored` is true if the edit was in the stack already, and false if it came from the recipe."""

    def __init__(self, number: int, problem: str, *, is_stored: bool) -> None:
        super().__init__(f"Edit {number}: {problem}")
        self.is_stored = is_stored


def apply_and_report(context: Context, rig: Object, recipe: Recipe) -> dict[str, Any]:
    """Add a recipe to what the rig plays. If any edit cannot run, nothing is changed."""
    require_animation(rig)
    before, notes = edited_or_none(rig), []
    action = before.action.name if before else ""
    with rollback_on_error(context, rig):
        try:
            session = lifecycle.append_recipe(context, rig, recipe)
        except HandEdited:
            notes.append("The sculpted action has keys changed by hand, so a new stack starts from it.")
            lifecycle.keep_hand_edits(context, rig)
            session = lifecycle.append_recipe(context, rig, recipe)
        stored_count = len(session.stack.steps) - len(recipe.edits)
        for index, step in enumerate(session.stack.steps):
            if step.error:
                is_stored = index < stored_count
                raise EditFailed(index + 1 if is_stored else index + 1 - stored_count, step.error, is_stored=is_stored)
    if (stack := stored_stack.require_stack(rig)).layer:
        action = stored_stack.source_of(stack).action.name
    return _report(session, session.stack.steps[stored_count:], action, notes)


def _report(session: Session, steps: list[Step], action: str, notes: list[str]) -> dict[str, Any]:
    edits = [{"type": step.edit.key, "seconds": step.seconds, "facts": list(step.outcome.facts)} for step in steps]
    return {
        "action": action,
        "warnings": notes + session.clip.notes + session.edit_notes,
        "edits": edits,
        "slide": _worst_slide(session, steps),
        "unmet": [
            {"edit": index, "frame": frame}
            for index, step in enumerate(steps)
            for frame in _unmet_frames(session, step)
        ],
    }


def _worst_slide(session: Session, steps: list[Step]) -> float | None:
    """The largest foot slide, in leg lengths: as measured, as the edits report it, or from fitting a control rig."""
    added = added_slide(steps[0].input, session.stack.result) if steps else 0.0
    return None if added is None else max(added, session.foot_misfit, *(step.outcome.slide for step in steps))


def _unmet_frames(session: Session, step: Step) -> list[int]:
    """The frames of the goals and path handles that the edit did not reach."""
    frames = [marker.frame for marker in step.outcome.overlay.markers if not session.is_met(marker)]
    path = step.outcome.overlay.path
    return frames + ([path.frame_of(row) for row in path.handles[~path.met]] if path else [])
