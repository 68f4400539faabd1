"""A stack's footplants, goals, keys and ranges as bars in time, and the edits that dragging one gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from ..model.contacts import Footplant
from ..model.motion import Motion
from ..schema.kinds import Frame
from ..schema.parameters import Declared, Items
from .constraints.constraint import Constraint
from .constraints.footplant import FootplantMove
from .contacts import Contacts, Mark
from .edit import Edit
from .retime import Pin
from .stack import Stack, Step

FOOTPLANTS = "footplants"
BarPart: TypeAlias = Literal["WHOLE", "START", "END"]


@dataclass(frozen=True)
class Bar:
    """Item `item` of the list `items` in edit `edit`. With no list, it is the edit's own range.

    A footplant's list is `FOOTPLANTS`, which belongs to the result. `start` and `end` are frames of the result.
    """

    edit: int
    items: str
    item: int
    start: float
    end: float
    subject: Declared | Footplant
    parts: tuple[BarPart, ...]  # what can be dragged
    is_set: bool = True  # False for the whole clip, in the place of a range that is not set
    met: bool = True


def footplant_bars(stack: Stack) -> list[Bar]:
    plants = enumerate(stack.result.footplants)
    return [Bar(-1, FOOTPLANTS, item, p.start, p.end, p, ("START", "END", "WHOLE")) for item, p in plants]


def edit_bars(stack: Stack, index: int) -> Iterator[Bar]:
    """The edit's range if it can have one, and then its items. The marks of a Footplants edit show as footplants."""
    step = stack.steps[index]
    if isinstance(step.edit, Contacts):
        return
    subjects: list[tuple[str, int, Any]] = [("", 0, step.edit)]
    for name in (declared.name for declared in step.edit.parameters() if isinstance(declared.kind, Items)):
        subjects += [(name, item, subject) for item, subject in enumerate(getattr(step.edit, name))]
    markers = step.outcome.overlay.markers
    for name, item, subject in subjects:
        if (span := _span(subject, step.input)) is None:
            continue
        marker = markers[item] if isinstance(subject, Constraint) and item < len(markers) else None
        parts: tuple[BarPart, ...] = ("WHOLE",) if _is_instant(subject) else ("START", "END", "WHOLE")
        if isinstance(subject, FootplantMove):  # its frame only says which footplant is meant
            span, parts = marker.frames if marker else span, ()
        is_set = _is_instant(subject) or getattr(subject, "range", span) is not None
        start, end = (stack.to_result(index, frame) for frame in span)
        if not is_set:  # a later edit may repeat the clip, and this one's work with it
            start, end = min(start, stack.result.first_frame), max(end, stack.result.last_frame)
        yield Bar(index, name, item, start, end, subject, parts, is_set, marker.met if marker else True)


def with_bar_dragged(stack: Stack, bar: Bar, part: BarPart, frames: int) -> tuple[list[Edit], int]:
    """The edits after a part of a bar is moved by `frames` of the result, and the index of the one that changes."""
    edits = [step.edit for step in stack.steps]
    if not frames or part not in bar.parts:
        return edits, bar.edit
    if isinstance(bar.subject, Footplant):
        return with_marks(stack, footplant_marks(stack.result, bar.subject, part, frames))
    step, grabbed = stack.steps[bar.edit], bar.end if part == "END" else bar.start
    # A pin says where its moment goes, which is in the time of its edit's output.
    space = bar.edit + isinstance(bar.subject, Pin)
    shift = round(stack.from_result(space, grabbed + frames) - stack.from_result(space, grabbed))
    if not bar.is_set and part != "WHOLE":  # its ends are the result's, which may lie beyond its input's
        own_end = step.input.last_frame if part == "END" else step.input.first_frame
        shift = round(stack.from_result(space, grabbed + frames)) - own_end
    moved: Any = _shifted(bar.subject, step, part, shift, getattr(step.edit, bar.items, ()))
    if bar.items:
        items = getattr(step.edit, bar.items)
        changed: dict[str, Any] = {bar.items: (*items[: bar.item], moved, *items[bar.item + 1 :])}
        moved = replace(step.edit, **changed)
    edits[bar.edit] = moved
    return edits, bar.edit


def with_marks(stack: Stack, marks: list[Mark]) -> tuple[list[Edit], int]:
    """The edits with marks added to a Footplants edit, and its index.

    It comes right after the last retiming, so that every edit in the result's timing sees the correction.
    """
    edits = [step.edit for step in stack.steps]
    index = sum(step.input.timing is not stack.result.timing for step in stack.steps)
    existing = edits[index] if index < len(edits) else None
    if isinstance(existing, Contacts) and existing.enabled:
        edits[index] = replace(existing, marks=(*existing.marks, *marks))
    elif marks:
        edits.insert(index, Contacts(marks=tuple(marks)))
    return edits, index


def _is_instant(subject: Any) -> bool:
    has_frame = any(declared.name == "frame" and type(declared.kind) is Frame for declared in subject.parameters())
    return has_frame and not hasattr(subject, "start") and getattr(subject, "range", None) is None


def _span(subject: Any, motion: Motion) -> tuple[int, int] | None:
    """The frames of the edit's input that an edit or an item is about, or None if it has no such setting."""
    if _is_instant(subject):
        return subject.frame, subject.frame
    if hasattr(subject, "start"):
        return subject.start, subject.end
    return subject.range or (motion.first_frame, motion.last_frame) if hasattr(subject, "range") else None


def _shifted(subject: Any, step: Step, part: BarPart, shift: int, siblings: tuple[Any, ...]) -> Any:
    motion = step.input
    if _is_instant(subject):
        name = "to" if isinstance(subject, Pin) else "frame"
        frame, first, last = getattr(subject, name), motion.first_frame, motion.last_frame
        if not isinstance(subject, Constraint):  # keys and pins stay in their order
            others = [getattr(other, name) for other in siblings if type(other) is type(subject)]
            first = max([first + isinstance(subject, Pin), *(other + 1 for other in others if other < frame)])
            last = min([max(last, frame), *(other - 1 for other in others if other > frame)])
        return replace(subject, **{name: min(max(frame + shift, first), last)})
    old = _span(subject, motion)
    assert old is not None
    start, end = _dragged_span(old, motion, part, shift, min_length=int(hasattr(subject, "range")))
    if (start, end) == old:
        return subject
    if hasattr(subject, "start"):
        return replace(subject, start=start, end=end)
    anchor = {"frame": subject.frame + start - old[0]} if part == "WHOLE" and hasattr(subject, "frame") else {}
    return replace(subject, range=(start, end), **anchor)


def _dragged_span(span: tuple[int, int], motion: Motion, part: BarPart, shift: int, min_length: int) -> tuple[int, int]:
    """The span is kept inside the clip, unless it was outside already."""
    start, end = span
    earliest, latest = min(motion.first_frame - start, 0), max(motion.last_frame - end, 0)
    if part == "START":
        return start + min(max(shift, earliest), end - start - min_length), end
    if part == "END":
        return start, end + min(max(shift, start - end + min_length), latest)
    shift = min(max(shift, earliest), latest)
    return start + shift, end + shift


def footplant_marks(motion: Motion, plant: Footplant, part: BarPart, shift: int) -> list[Mark]:
    start, end = _dragged_span((plant.start, plant.end), motion, part, shift, min_length=0)
    if (start, end) == (plant.start, plant.end):
        return []
    bone = motion.skeleton[motion.character.limbs[plant.limb].foot].name
    freed = [(plant.start, min(plant.end, start - 1)), (max(plant.start, end + 1), plant.end)]
    marks = [Mark(bone=bone, start=first, end=last, planted=False) for first, last in freed if first <= last]
    return marks + [Mark(bone=bone, start=start, end=end)] * (start < plant.start or end > plant.end)
