"""Lays the bars out in rows at the foot of a timeline or a dope sheet, and finds what is under the mouse."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.edits.timeline import Bar, BarPart, edit_bars, footplant_bars
from ...core.model.contacts import Footplant
from ..rig.armature import require_rig
from ..session import handlers
from ..session.session import Session
from ..stack.stored_stack import require_stack
from .labels import bone_label, edit_label


@dataclass(frozen=True)
class RowSizes:
    """In pixels, at a UI scale of 1."""

    ruler: int = 24
    keyframes: int = 24  # the summary row, which is kept clear
    scroll_bar: int = 15
    markers: int = 30
    roomy_editor: int = 150
    tallest: int = 17
    least_labelled: int = 12
    least: int = 7
    cramped: int = 7  # with no room for rows, the feet share this much of the ruler, and cannot be dragged
    grip: int = 6  # on each side of a bar's end, or of an instant


SIZES = RowSizes()


class Row(NamedTuple):
    label: str
    bars: list[Bar]  # a later one is drawn over an earlier one
    limb: int | None = None
    edit: int | None = None


class Hit(NamedTuple):
    row: Row
    bar: Bar | None
    part: BarPart


class TimelineRows:
    """`rows` run down from `top`, and each is `height` pixels high. Those that do not fit are left out."""

    def __init__(self, context: Any, session: Session) -> None:
        self.session, self.region, self.scale = session, context.region, context.preferences.system.ui_scale
        self.selected_edit = require_stack(require_rig(context)).selected_edit
        feet, edits = list(_foot_rows(context, session)), list(_edit_rows(context, session))
        ruler = self.region.height - SIZES.ruler * self.scale
        self.bottom = (SIZES.scroll_bar + SIZES.markers * bool(context.scene.timeline_markers)) * self.scale
        room = ruler - SIZES.keyframes * self.scale - self.bottom
        if context.space_data.mode != "TIMELINE":  # the channels need the rest
            room = min(room, self.region.height / 2)
        choices = feet + edits, feet + [row for row in edits if row.edit == self.selected_edit], feet
        fitting = [rows for rows in choices if rows and len(rows) * SIZES.least * self.scale <= room]
        self.rows = fitting[0] if fitting else feet
        self.is_cramped = not fitting
        if fitting:
            self.height = min(room / len(self.rows), SIZES.tallest * self.scale)
            self.top = self.bottom + self.height * len(self.rows)
        else:
            self.height, self.top = SIZES.cramped * self.scale / max(len(feet), 1), ruler + SIZES.cramped * self.scale
        self.has_labels = self.height >= SIZES.least_labelled * self.scale
        self._left, self._right = (self.region.view2d.region_to_view(x, 0)[0] for x in (0, self.region.width))

    def x_of(self, frame: float) -> float:
        """For a frame of the result."""
        in_scene = self.session.clip.carrier.timing.to_scene(frame)
        return float((in_scene - self._left) / (self._right - self._left) * self.region.width)

    def frame_at(self, x: float) -> float:
        """The inverse of `x_of`."""
        return (x - self.x_of(0)) / (self.x_of(1000) - self.x_of(0)) * 1000

    def ends(self, bar: Bar) -> tuple[float, float]:
        """The x of its start and of its end. A footplant covers the whole of its first and last frames."""
        margin = 0.4 * isinstance(bar.subject, Footplant)
        return self.x_of(bar.start - margin), self.x_of(bar.end + margin)

    def hit(self, x: float, y: float) -> Hit | None:
        index = (self.top - y) // self.height
        if self.is_cramped or not 0 <= index < len(self.rows):
            return None
        row, grip = self.rows[int(index)], SIZES.grip * self.scale
        for bar in reversed(row.bars):
            start, end = self.ends(bar)
            if min(start, end) - grip <= x <= max(start, end) + grip:
                inside = min(grip, abs(end - start) / 3)  # a short bar keeps a middle to drag
                along = (x - start) * (1 if end >= start else -1)
                part: BarPart = "START" if along < inside else "END" if along > abs(end - start) - inside else "WHOLE"
                return Hit(row, bar, part if part in bar.parts else "WHOLE")
        return Hit(row, None, "WHOLE")


def shown_rows(context: Any) -> TimelineRows | None:
    """The rows of the context's region, which must be a timeline's or a dope sheet's main one."""
    session = handlers.active_status(context)
    is_shown = context.window_manager.motion_sculpt_show
    is_of_actions = getattr(context.space_data, "mode", "") in ("TIMELINE", "DOPESHEET", "ACTION")
    return TimelineRows(context, session) if isinstance(session, Session) and is_shown and is_of_actions else None


def needs_room_for_rows(context: Any) -> bool:
    """Whether the screen lacks a timeline or a dope sheet that is tall enough for a few rows."""
    heights = [area.height for area in context.screen.areas if area.type == "DOPESHEET_EDITOR"]
    return bool(max(heights, default=0) < SIZES.roomy_editor * context.preferences.system.ui_scale)


def _foot_rows(context: Any, session: Session) -> Iterator[Row]:
    """One for each leg, and for each arm that is ever planted."""
    motion, bars = session.stack.result, footplant_bars(session.stack)
    for index, limb in sorted(enumerate(motion.character.limbs), key=lambda pair: not pair[1].is_leg):
        plants = [bar for bar in bars if isinstance(bar.subject, Footplant) and bar.subject.limb == index]
        if plants or limb.is_leg:
            yield Row(bone_label(context, motion.skeleton[limb.foot].name), plants, limb=index)


def _edit_rows(context: Any, session: Session) -> Iterator[Row]:
    """An edit's items lie on its range. One that would hide another, or an end of the range, goes in a further row."""
    for index, step in enumerate(session.stack.steps):
        lanes: list[list[Bar]] = []
        for bar in edit_bars(session.stack, index):
            free = next((lane for lane in lanes if not any(_hides(bar, other) for other in lane)), None)
            lanes.append([bar]) if free is None else free.append(bar)
        for number, lane in enumerate(lanes):
            yield Row("" if number else edit_label(context, step.edit), lane, edit=index)


def _hides(bar: Bar, other: Bar) -> bool:
    spans = [(other.start, other.end)] if other.items else [(other.start,) * 2, (other.end,) * 2]
    return any(bar.start <= end and start <= bar.end for start, end in spans)
