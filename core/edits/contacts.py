"""The Footplants edit: the user's corrections to the detected contacts."""

from dataclasses import replace

from ..errors import SculptError, join_names
from ..model.contacts import ContactCorrection, apply_corrections
from ..model.motion import Motion
from ..schema.kinds import BoneName, Flag, Frame
from ..schema.parameters import Declared, Items, parameter
from .edit import Edit, Outcome, Workspace

_ADDED_PLANT_SECONDS = 0.2


class Mark(Declared, key="mark", label="Mark"):
    """Say that a foot or a hand is planted on some frames, or that it is not."""

    bone: str = parameter(BoneName(), "Bone", "Any bone of the leg or arm")
    start: int = parameter(Frame(), "Start", "The first of the frames")
    end: int = parameter(Frame(), "End", "The last of the frames")
    planted: bool = parameter(Flag(), "Planted", "Whether it is planted then, or free", True)

    def correction(self, motion: Motion) -> ContactCorrection:
        start, end = _frames_in_clip(motion, self.start, self.end)
        return ContactCorrection(_limb_index(motion, self.bone), start, end, self.planted)


class FlightMark(Declared, key="flight_mark", label="Flight Mark"):
    """Say that some frames are one flight, however low the feet stay. Nothing is planted then."""

    start: int = parameter(Frame(), "Start", "The first frame in the air")
    end: int = parameter(Frame(), "End", "The last frame in the air")

    def corrections(self, motion: Motion) -> list[ContactCorrection]:
        if not motion.character.legs:
            raise SculptError("No legs were found, so flights go by the body's bounces. Delete the flight mark.")
        start, end = _frames_in_clip(motion, self.start, self.end)
        limbs = range(len(motion.character.limbs))
        return [ContactCorrection(limb, start, end, planted=False, flight=True) for limb in limbs]


class Contacts(Edit, key="contacts", label="Footplants"):
    """Correct the footplants that were found. Nothing moves, but the edits below go by the corrected ones."""

    ignores = frozenset({"keep_contacts", "keep_loop"})

    marks: tuple[Mark, ...] = parameter(Items("mark", (Mark,)), "Marks", "The corrections. A later one wins", ())
    flights: tuple[FlightMark, ...] = parameter(
        Items("flight mark", (FlightMark,)),
        "Flight Marks",
        "Each replaces the flights that are found on or next to its frames",
        (),
        folded=True,
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        added = [correction for flight in self.flights for correction in flight.corrections(motion)]
        added += [mark.correction(motion) for mark in self.marks]
        contacts = apply_corrections(motion.contacts, added, motion.character)
        return Outcome(replace(motion, contacts=contacts, corrections=(*motion.corrections, *added)))


def _frames_in_clip(motion: Motion, start: int, end: int) -> tuple[int, int]:
    first, last = max(start, motion.first_frame), min(end, motion.last_frame)
    if first > last:
        raise SculptError(
            f"The frames {start} to {end} hold none of the clip. "
            f"Choose from {motion.first_frame} to {motion.last_frame}, the first one first."
        )
    return first, last


def _limb_index(motion: Motion, bone: str) -> int:
    lineage, limbs = motion.skeleton.lineage(motion.skeleton.bone(bone)), motion.character.limbs
    for index, limb in enumerate(limbs):
        if limb.upper in lineage:
            return index
    names = join_names(motion.skeleton[limb.foot].name for limb in limbs)
    remedy = f"Choose from: {names}." if limbs else "The rig has none."
    raise SculptError(f'"{bone}" is not in a leg or an arm. {remedy}')


def marks_for(motion: Motion, action: str, bone: str, frame: int) -> list[Mark]:
    """Marks that "ADD", "DELETE" or "SPLIT" a footplant at `frame`, or move the nearest "START" or "END" to it."""
    limb = _limb_index(motion, bone)
    motion.row(frame)  # raises if the frame is outside the clip
    plants = [plant for plant in motion.footplants if plant.limb == limb]
    current = next((plant for plant in plants if plant.covers(frame)), None)

    def mark(start: int, end: int, *, planted: bool) -> list[Mark]:
        return [Mark(bone=bone, start=start, end=end, planted=planted)] if start <= end else []

    if action == "ADD":
        half = max(1, round(_ADDED_PLANT_SECONDS / 2 * motion.fps))
        return mark(max(frame - half, motion.first_frame), min(frame + half, motion.last_frame), planted=True)
    if current:
        spans = {
            "DELETE": (current.start, current.end),
            "SPLIT": (frame, frame),
            "START": (current.start, frame - 1),
            "END": (frame + 1, current.end),
        }
        return mark(*spans[action], planted=False)
    if action == "START" and (later := [plant.start for plant in plants if plant.start > frame]):
        return mark(frame, later[0], planted=True)
    if action == "END" and (earlier := [plant.end for plant in plants if plant.end < frame]):
        return mark(earlier[-1], frame, planted=True)
    where = {"START": "at or after", "END": "at or before"}.get(action, "at")
    raise SculptError(f'"{bone}" has no footplant {where} frame {frame}. Go to one, or add one.')
