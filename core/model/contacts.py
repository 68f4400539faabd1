"""When the character touches the ground. Frames are Blender frames, and ranges include both ends."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from typing import TypeVar

from .anatomy import Anatomy


@dataclass(frozen=True)
class Contact:
    """The heel or toe of `Anatomy.limbs[limb]` standing still."""

    limb: int
    part: str
    start: int
    end: int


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
    """The user's word on whether a limb is planted."""

    limb: int
    start: int
    end: int
    planted: bool


Span = TypeVar("Span", Contact, ContactCorrection)


def apply_corrections(
    contacts: Iterable[Contact], corrections: Iterable[ContactCorrection], anatomy: Anatomy
) -> tuple[Contact, ...]:
    """A plant that is made longer goes on with the part that was down at that end, and a new one has both."""
    kept = list(contacts)
    for limb, start, end, planted in map(astuple, corrections):
        own, kept = [item for item in kept if item.limb == limb], [item for item in kept if item.limb != limb]
        if not planted:
            pieces = [
                piece
                for item in own
                for piece in (
                    replace(item, end=min(item.end, start - 1)),
                    replace(item, start=max(item.start, end + 1)),
                )
            ]
            kept += [piece for piece in pieces if piece.start <= piece.end]
            continue
        for first, last in _gaps(footplants(own), start, end):
            beside = {item.part for item in own if first - 1 == item.end or last + 1 == item.start}
            own += [Contact(limb, part, first, last) for part in beside or anatomy.limbs[limb].sole]
        kept += own
    return merge_contacts(kept)


def merge_contacts(contacts: Iterable[Contact]) -> tuple[Contact, ...]:
    """With those of one point that overlap or adjoin made one, in order of time."""
    contacts = list(contacts)
    whole = (
        Contact(run.limb, part, run.start, run.end)
        for part in {contact.part for contact in contacts}
        for run in footplants(contact for contact in contacts if contact.part == part)
    )
    return tuple(sort_contacts(whole))


def sort_contacts(contacts: Iterable[Contact]) -> list[Contact]:
    return sorted(contacts, key=lambda contact: (contact.start, contact.limb, contact.part))


def _gaps(plants: list[Footplant], start: int, end: int) -> list[tuple[int, int]]:
    edges = zip(
        [start, *(plant.end + 1 for plant in plants)], [*(plant.start - 1 for plant in plants), end], strict=True
    )
    return [(max(first, start), min(last, end)) for first, last in edges if max(first, start) <= min(last, end)]


def footplants(contacts: Iterable[Contact]) -> list[Footplant]:
    """Overlapping contacts of each foot, joined, in order of time."""
    plants: list[Footplant] = []
    for contact in sorted(contacts, key=lambda contact: (contact.limb, contact.start)):
        if plants and plants[-1].limb == contact.limb and contact.start <= plants[-1].end + 1:
            plants[-1] = replace(plants[-1], end=max(plants[-1].end, contact.end))
        else:
            plants.append(Footplant(contact.limb, contact.start, contact.end))
    return sorted(plants, key=lambda plant: (plant.start, plant.limb))
