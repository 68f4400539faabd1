"""The edit that corrects footplants by hand."""

from dataclasses import replace
from typing import ClassVar

from ..errors import SculptError, listed
from ..model.contacts import ContactCorrection, apply_corrections
from ..model.motion import Motion
from ..schema.kinds import BoneName, Flag, Frame
from ..schema.parameters import Declared, Items, parameter
from .edit import Edit, Outcome, Workspace


class Mark(Declared, key="mark", label="Mark"):
    """Say that a foot or a hand is planted on some frames, or that it is not."""

    bone: str = parameter(BoneName(), "Bone", "Any bone of the leg or arm")
    start: int = parameter(Frame(), "Start", "The first of the frames")
    end: int = parameter(Frame(), "End", "The last of the frames")
    planted: bool = parameter(Flag(), "Planted", "Whether it is planted then, or free", True)

    def correction(self, motion: Motion) -> ContactCorrection:
        start, end = max(self.start, motion.first_frame), min(self.end, motion.last_frame)
        if start > end:
            raise SculptError(
                f"The frames {self.start} to {self.end} hold none of the clip. "
                f"Choose from {motion.first_frame} to {motion.last_frame}, the first one first."
            )
        return ContactCorrection(limb_of(motion, self.bone), start, end, self.planted)


class Contacts(Edit, key="contacts", label="Footplants"):
    """Correct the footplants that were found. Nothing moves, but the edits below go by the corrected ones."""

    ignores: ClassVar[frozenset[str]] = frozenset({"keep_contacts", "keep_loop"})

    marks: tuple[Mark, ...] = parameter(Items("mark", (Mark,)), "Marks", "The corrections. A later one wins", ())

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        added = [mark.correction(motion) for mark in self.marks]
        contacts = apply_corrections(motion.contacts, added, motion.anatomy)
        return Outcome(replace(motion, contacts=contacts, corrections=(*motion.corrections, *added)))


def limb_of(motion: Motion, bone: str) -> int:
    carriers, limbs = motion.skeleton.lineage(motion.skeleton.bone(bone)), motion.anatomy.limbs
    for index, limb in enumerate(limbs):
        if limb.upper in carriers:
            return index
    names = listed(motion.skeleton[limb.foot].name for limb in limbs)
    raise SculptError(
        f'"{bone}" is not in a leg or an arm. ' + (f"Choose from: {names}." if limbs else "The rig has none.")
    )


def marks_for(motion: Motion, action: str, bone: str, frame: int) -> list[Mark]:
    """The marks that "ADD", "DELETE" or "SPLIT" a plant at a frame, or make the nearest "START" or "END" there."""
    limb, _ = limb_of(motion, bone), motion.row(frame)
    plants = [plant for plant in motion.footplants if plant.limb == limb]
    here = next((plant for plant in plants if plant.covers(frame)), None)

    def mark(start: int, end: int, *, planted: bool) -> list[Mark]:
        return [Mark(bone=bone, start=start, end=end, planted=planted)] if start <= end else []

    if action == "ADD":
        half = max(1, round(0.1 * motion.fps))
        return mark(max(frame - half, motion.first_frame), min(frame + half, motion.last_frame), planted=True)
    if here:
        spans = {
            "DELETE": (here.start, here.end),
            "SPLIT": (frame, frame),
            "START": (here.start, frame - 1),
            "END": (frame + 1, here.end),
        }
        return mark(*spans[action], planted=False)
    if action == "START" and (later := [plant.start for plant in plants if plant.start > frame]):
        return mark(frame, later[0], planted=True)
    if action == "END" and (earlier := [plant.end for plant in plants if plant.end < frame]):
        return mark(earlier[-1], frame, planted=True)
    where = {"START": "at or after", "END": "at or before"}.get(action, "at")
    raise SculptError(f'"{bone}" has no footplant {where} frame {frame}. Go to one, or add one.')
