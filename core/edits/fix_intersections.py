"""The Fix Intersections edit, and the same cure for what another edit has caused."""

from collections.abc import Sequence

import numpy as np

from ..errors import SculptError
from ..model.motion import Motion
from ..retarget.retargeting import retarget_clip
from ..schema.kinds import Flag, Number
from ..schema.parameters import parameter
from ..solver.separation import TUNING, limb_clearances, overlap_notes, separate
from .edit import Outcome, PartialEdit, Workspace


class FixIntersections(PartialEdit, key="fix_intersections", label="Fix Intersections"):
    """Take the arms out of the body and the floor, and the legs out of each other. A hand ends up on the body."""

    margin: float = parameter(Number(-0.2, 0.2, "leg lengths"), "Margin", "The gap to leave, as for clothes", 0.0)

    @property
    def remedy(self) -> str:
        return "Lower the margin, or make the capsule smaller under Character."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not (groups := limb_clearances(motion, self.joints(motion))):
            problem = "None of the chosen bones is in an arm or a leg" if self.bones else "No limbs were found"
            raise SculptError(f"{problem}, and only limbs are moved. Check the bones, and the Character panel.")
        notes, facts, envelope = list[str](), list[str](), self.envelope(motion)[:, None]
        for clearances in groups:
            now, wanted = clearances.of(motion), np.minimum(clearances.at_rest(motion), 0) + self.margin
            allowed = np.minimum(now + envelope * (wanted - now), wanted)
            motion, depths, left = separate(motion, clearances, allowed, self.range)
            if count := int((depths > TUNING.tolerance).sum()):
                facts.append(f"{count} frames had {clearances.noun} inside, by up to {depths.max():.1%} of a leg.")
            notes += overlap_notes(clearances, left, motion.first_frame, self.remedy)
        return Outcome(motion, notes=tuple(notes), facts=tuple(facts) or ("No limb is inside the body.",))


class ShapingEdit(PartialEdit):
    """An edit that changes poses without regard to the body's volume, and so may put a limb into it."""

    avoid_body: bool = parameter(
        Flag(),
        "Keep Limbs Out of the Body",
        "Undo any overlap with the body or the floor that this edit adds",
        True,
        advanced=True,
    )

    def without_new_overlaps(self, sources: Sequence[Motion], result: Motion) -> Motion:
        """The first of the `sources` is the input. Without others or a new timing, each frame keeps its own overlap."""
        is_retimed = result.timing is not sources[0].timing
        for clearances in (
            limb_clearances(result, self.joints(result)) if self.avoid_body and self.keep_contacts else ()
        ):
            if len(sources) == 1 and not is_retimed:
                allowed = clearances.of(sources[0])
            else:
                clips = [sources[0], *(retarget_clip(clip, sources[0]) for clip in sources[1:])]
                least = np.min([clearances.of(clip).min(axis=0) for clip in clips], axis=0)
                allowed = np.tile(least, (len(result), 1))
            result = separate(result, clearances, np.minimum(allowed, 0), None if is_retimed else self.range).motion
        return result
