"""Makes one moment of a stack's result happen earlier or later."""

from dataclasses import replace

from .edit import Edit
from .retime import Pin, Retime
from .stack import Stack

_FALLOFF_SECONDS = 1.0


class Moment:
    """A frame of the result, as a pin of the Retime edit that ends the stack. That edit is new if need be."""

    def __init__(self, stack: Stack, frame: int) -> None:
        stack.result.row(frame)  # raises if the frame is outside the clip
        self._edits, self._shown = [step.edit for step in stack.steps], frame
        last = stack.steps[-1] if stack.steps else None
        if last and isinstance(last.edit, Retime) and not last.error and _only_moves_moments(last.edit):
            self.index, self._retime, motion = len(self._edits) - 1, last.edit, last.input
        else:
            self.index, self._retime, motion = len(self._edits), Retime(falloff=_FALLOFF_SECONDS), stack.result
        self._frame = round(stack.from_result(self.index, frame))
        self._others = [pin for pin in self._retime.pins if pin.frame != self._frame]
        self._earliest = 1 + max([motion.first_frame, *(pin.to for pin in self._others if pin.frame < self._frame)])
        self._latest = min([motion.last_frame, *(pin.to for pin in self._others if pin.frame > self._frame)]) - 1
        self._is_free = motion.first_frame < self._frame < motion.last_frame and self._earliest <= self._latest

    def clamped(self, frame: int) -> int:
        """The nearest frame that the moment can go to. The clip's ends stay, and pins keep their order."""
        return min(max(frame, self._earliest), self._latest) if self._is_free else self._shown

    def moved_to(self, frame: int) -> list[Edit]:
        """The stack's edits, with the moment on this frame, or as near as the other pins allow."""
        if self.clamped(frame) == self._shown:
            return self._edits
        pin = Pin(frame=self._frame, to=self.clamped(frame))
        pins = sorted([*self._others, pin], key=lambda pin: pin.frame)
        return [*self._edits[: self.index], replace(self._retime, pins=tuple(pins))]


def _only_moves_moments(edit: Retime) -> bool:
    return edit.falloff is not None and edit == Retime(pins=edit.pins, falloff=edit.falloff)
