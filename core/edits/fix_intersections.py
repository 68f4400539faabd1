"""The Fix Intersections edit, and the same cure for what another edit has caused."""

from collections.abc import Sequence

import numpy as np

from ..errors import SculptError
from ..model.motion import Motion
from ..retarget.matching_skeleton import retarget_clip
from ..schema.kinds import Flag, Number
from ..schema.parameters import parameter
from ..solver.separation import TUNING, Clearances, separate
from .edit import Outcome, PartialEdit, Workspace

_MAX_DEPTH_LEFT = 0.03  # leg lengths


class FixIntersections(PartialEdit, key="fix_intersections", label="Fix Intersections"):
    """Take the arms out of the body and the floor. A hand that was in the body ends up on it."""

    margin: float = parameter(Number(-0.2, 0.2, "leg lengths"), "Margin", "The gap to leave, as for clothes", 0.0)

    @property
    def remedy(self) -> str:
        return "Lower the margin, or make the capsule smaller under Character."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        clearances = Clearances(motion, self.joints(motion))
        if not clearances.arms:
            problem = "None of the chosen bones is in an arm" if self.bones else "No arms were found"
            raise SculptError(f"{problem}, and only arms are moved. Check the bones, and the Character panel.")
        now, wanted = clearances.of(motion), np.minimum(clearances.at_rest(motion), 0) + self.margin
        allowed = np.minimum(now + self.envelope(motion)[:, None] * (wanted - now), wanted)
        result, depths, left = separate(motion, clearances, allowed, self.range)
        count, frame = int((depths > TUNING.tolerance).sum()), motion.first_frame + int(left.argmax())
        fact = (
            f"{count} frames had an arm inside, by up to {depths.max():.1%} of a leg." if count else "No arm is inside."
        )
        note = f"An arm is still {left.max():.1%} of a leg inside the body at frame {frame}. {self.remedy}"
        return Outcome(result, notes=(note,) if left.max() > _MAX_DEPTH_LEFT else (), facts=(fact,))


class ShapingEdit(PartialEdit):
    """An edit that changes poses without regard to the body's volume, and so may put an arm into it."""

    avoid_body: bool = parameter(
        Flag(),
        "Keep Arms Out of the Body",
        "Undo any overlap with the body or the floor that this edit adds",
        True,
        advanced=True,
    )

    def without_new_overlaps(self, sources: Sequence[Motion], result: Motion) -> Motion:
        """The first of the `sources` is the input. Without others or a new timing, each frame keeps its own overlap."""
        clearances = Clearances(result, self.joints(result))
        if not (self.avoid_body and self.keep_contacts and clearances.arms):
            return result
        if len(sources) == 1 and result.timing is sources[0].timing:
            allowed = clearances.of(sources[0])
        else:
            clips = [sources[0], *(retarget_clip(clip, result) for clip in sources[1:])]
            least = np.min([clearances.of(clip).min(axis=0) for clip in clips], axis=0)
            allowed = np.tile(least, (len(result), 1))
        return separate(
            result, clearances, np.minimum(allowed, 0), self.range if result.timing is sources[0].timing else None
        ).motion
