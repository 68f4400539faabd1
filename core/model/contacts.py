"""Ground contacts and footplants. Frames are Blender frames, and ranges include both ends."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, field, replace
from typing import TypeVar

from .character import Character


@dataclass(frozen=True)
class Contact:
    """The heel or toe of `Character.limbs[limb]` standing still."""

    limb: int
    part: str
    start: int
    end: int
    confidence: float = field(default=1.0, compare=False)  # from 0 to 1; what the user marks has 1


@dataclass(frozen=True)
class Footplant:
    """One footstep: from the first of a foot's contacts to the last, without a lift between."""

    limb: int
    start: int
    end: int

    @property
    def middle(self) -> int:
        return (self.start + self.end) // 2

    def covers(self, frame: int) -> bool:
        return self.start <= frame <= self.end


@dataclass(frozen=True)
class ContactCorrection:
    """A user's override of whether a limb is planted."""

    limb: int
    start: int
    end: int
    planted: bool
    flight: bool = False  # whether the frames are also stated to be a flight


Span = TypeVar("Span", Contact, ContactCorrection)


def apply_corrections(
    contacts: Iterable[Contact], corrections: Iterable[ContactCorrection], character: Character
) -> tuple[Contact, ...]:
    """Apply corrections in order. An extended plant keeps the part that was down; a new one gets heel and toe."""
    result = list(contacts)
    for limb, start, end, planted, _ in map(astuple, corrections):
        of_limb = [contact for contact in result if contact.limb == limb]
        if planted:
            for first, last in _gaps(footplants(of_limb), start, end):
                parts = {contact.part for contact in of_limb if first - 1 == contact.end or last + 1 == contact.start}
                of_limb += [Contact(limb, part, first, last) for part in parts or character.limbs[limb].sole]
        else:
            before = [replace(contact, end=min(contact.end, start - 1)) for contact in of_limb]
            after = [replace(contact, start=max(contact.start, end + 1)) for contact in of_limb]
            of_limb = [piece for piece in before + after if piece.start <= piece.end]
        result = [contact for contact in result if contact.limb != limb] + of_limb
    return merge_contacts(result)


def merge_contacts(contacts: Iterable[Contact]) -> tuple[Contact, ...]:
    """Join the contacts of each heel or toe that overlap or adjoin, and sort them by time."""
    merged: list[Contact] = []
    for contact in sorted(contacts, key=lambda contact: (contact.limb, contact.part, contact.start)):
        last = merged[-1] if merged else None
        if last and (last.limb, last.part) == (contact.limb, contact.part) and contact.start <= last.end + 1:
            merged[-1] = replace(
                last, end=max(last.end, contact.end), confidence=max(last.confidence, contact.confidence)
            )
        else:
            merged.append(contact)
    return tuple(sort_contacts(merged))


def sort_contacts(contacts: Iterable[Contact]) -> list[Contact]:
    return sorted(contacts, key=lambda contact: (contact.start, contact.limb, contact.part))


def _gaps(plants: list[Footplant], start: int, end: int) -> list[tuple[int, int]]:
    """The frame ranges from `start` to `end` that none of one foot's `plants` covers."""
    firsts = [start, *(max(plant.end + 1, start) for plant in plants)]
    lasts = [*(min(plant.start - 1, end) for plant in plants), end]
    return [(first, last) for first, last in zip(firsts, lasts, strict=True) if first <= last]


def footplants(contacts: Iterable[Contact]) -> list[Footplant]:
    """Join each foot's overlapping or adjoining contacts into footplants, sorted by time."""
    plants: list[Footplant] = []
    for contact in sorted(contacts, key=lambda contact: (contact.limb, contact.start)):
        if plants and plants[-1].limb == contact.limb and contact.start <= plants[-1].end + 1:
            plants[-1] = replace(plants[-1], end=max(plants[-1].end, contact.end))
        else:
            plants.append(Footplant(contact.limb, contact.start, contact.end))
    return sorted(plants, key=lambda plant: (plant.start, plant.limb))
