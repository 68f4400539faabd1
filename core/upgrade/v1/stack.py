"""Runs edits with the contacts that version 1 gave them."""

from dataclasses import replace

import numpy as np

from ...analysis.gait import sole_paths
from ...analysis.jitter import jitter_smoothing_frames, remove_jitter
from ...edits.edit import Edit
from ...edits.foot_lock import FootLock
from ...edits.stack import Stack, Step
from ...model.contacts import apply_corrections
from ...model.cycle import middle_cycle, unroll_cycle
from ...model.motion import Motion
from .contact_detection import moves_in_place
from .sliding_contacts import sliding_contacts


class Version1Stack(Stack):
    """Foot Lock had a detector of its own, whose contacts the edits below it were given."""

    def _evaluate(self, index: int, edit: Edit, motion: Motion, draft: bool) -> Step:
        detects = isinstance(edit, FootLock) and edit.active and motion.character.legs
        step = super()._evaluate(index, edit, _with_foot_lock_contacts(motion) if detects else motion, draft)
        return replace(step, input=motion)


def _with_foot_lock_contacts(motion: Motion) -> Motion:
    if motion.contacts and moves_in_place(motion, sole_paths(motion)):
        return motion
    unrolled = unroll_cycle(motion)
    smoothing = jitter_smoothing_frames(unrolled)
    feet = sliding_contacts(remove_jitter(unrolled, smoothing, np.ones(len(unrolled))), round(smoothing))
    hands = [contact for contact in unrolled.contacts if not motion.character.limbs[contact.limb].is_leg]
    contacts = apply_corrections([*feet, *hands], unrolled.corrections, motion.character)
    return replace(motion, contacts=middle_cycle(replace(unrolled, contacts=contacts), motion).contacts)
