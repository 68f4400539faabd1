"""Adds a recipe to a rig, whole or not at all, and says how it fared. The keys of that report are public."""

from typing import Any

from bpy.types import Context, Object

from ...core.analysis.quality import added_slide
from ...core.edits.recipe import Recipe
from ...core.edits.stack import Step
from ...core.errors import SculptError
from ..action.slots import playing
from ..session import lifecycle
from ..session.session import Session
from ..session.sessions import HandEdited
from ..stack.rollback import all_or_nothing


class EditFailed(SculptError):
    """`is_stored` says that the edit was in the stack already, and not in the recipe."""

    def __init__(self, number: int, problem: str, *, is_stored: bool) -> None:
        super().__init__(f"Edit {number}: {problem}")
        self.is_stored = is_stored


def applied(context: Context, rig: Object, recipe: Recipe) -> dict[str, Any]:
    """Add a recipe to what the rig plays. If any edit cannot run, nothing is changed."""
    action, notes = playing(rig).action.name, []
    with all_or_nothing(context, rig):
        try:
            session = lifecycle.append_recipe(context, rig, recipe)
        except HandEdited:
            notes.append("The sculpted action has keys changed by hand, so a new stack starts from it.")
            lifecycle.keep_hand_edits(context, rig)
            session = lifecycle.append_recipe(context, rig, recipe)
        stored = len(session.stack.steps) - len(recipe.edits)
        for index, step in enumerate(session.stack.steps):
            if step.error:
                raise EditFailed(index + 1 - stored * (index >= stored), step.error, is_stored=index < stored)
    return _outcome(session, session.stack.steps[stored:], action, notes)


def _outcome(session: Session, steps: list[Step], action: str, notes: list[str]) -> dict[str, Any]:
    return {
        "action": action,
        "warnings": notes + session.clip.notes + session.edit_notes,
        "edits": [
            {"type": step.edit.key, "seconds": step.seconds, "facts": list(step.outcome.facts)} for step in steps
        ],
        "slide": _slide(session, steps),
        "unmet": [{"edit": index, "frame": frame} for index, step in enumerate(steps) for frame in _unmet(step)],
    }


def _slide(session: Session, steps: list[Step]) -> float | None:
    """The worst of what is measured, what the edits own up to, and what a rig's controls add."""
    added = added_slide(steps[0].input, session.stack.result) if steps else 0.0
    return None if added is None else max(added, session.feet_misfit, *(step.outcome.slide for step in steps))


def _unmet(step: Step) -> list[int]:
    """The frames of the goals and path handles that it falls short of."""
    frames, layout = (
        [marker.frame for marker in step.outcome.overlay.markers if not marker.met],
        step.outcome.overlay.path,
    )
    return frames + ([layout.frame_of(row) for row in layout.handles[~layout.met]] if layout else [])
