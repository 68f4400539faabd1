"""When the character touches the ground. Frames are Blender frames, and ranges include both ends."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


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


def footplants(contacts: Iterable[Contact]) -> list[Footplant]:
    """Overlapping contacts of each foot, joined, in order of time."""
    plants: list[Footplant] = []
    for contact in sorted(contacts, key=lambda contact: (contact.limb, contact.start)):
        if plants and plants[-1].limb == contact.limb and contact.start <= plants[-1].end + 1:
            plants[-1] = replace(plants[-1], end=max(plants[-1].end, contact.end))
        else:
            plants.append(Footplant(contact.limb, contact.start, contact.end))
    return sorted(plants, key=lambda plant: (plant.start, plant.limb))
