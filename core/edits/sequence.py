"""The Sequence edit: a list of clips, played one after another."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..analysis.clip import walks_in_place
from ..analysis.loops import find_seam
from ..errors import SculptError
from ..footskate.foot_lock import lock_feet
from ..kinematics.skeleton import Point
from ..locomotion.add_travel import with_travel
from ..locomotion.root_motion import TUNING as ROOT_MOTION
from ..math.arrays import Floats, norm
from ..math.rotations import wrap
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.root_trajectory import root_trajectory
from ..retarget.retargeting import retarget_clip
from ..schema.kinds import ClipName, Count, FrameRange, Number, OtherClip
from ..schema.parameters import Declared, Items, parameter
from ..signal.blend import from_relative
from ..signal.sequencing import Part, sequenced, spare_frames
from .apply_warp import check_frame_limit
from .edit import Edit, Outcome, Workspace
from .fade_and_plant import plant_at_targets
from .loop import Loop

_MAX_HIP_YAW = np.radians(45)  # clips whose hips differ by less are taken to face the same way


class SequencedClip(Declared, key="sequenced_clip", label="Clip"):
    """One clip of a sequence."""

    clip: ClipName | None = parameter(OtherClip(), "Clip", "The clip that plays. If unset, this one", None)
    repeats: int = parameter(Count(1, 1000), "Repeats", "How many times it plays", 1)
    duration: float | None = parameter(
        Number(0.1, 3600, "seconds", usual=2), "Duration", "Seconds that it plays for, in place of repeats", None
    )
    trim: tuple[int, int] | None = parameter(FrameRange(), "Trim", "Use only these frames of it", None)
    transition: float | None = parameter(
        Number(0.05, 10, "seconds", usual=0.5),
        "Transition",
        "Seconds that the change into it takes. If unset, longer for a greater change of speed",
        None,
    )

    def part(self, original: Motion, target: Motion) -> Part:
        """The clip on `target`'s character, with its travel, and with enough cycles for its time and transitions."""
        motion = original if original is target else retarget_clip(original, target)
        motion = replace(motion, seam=0 if original.period else None)
        if self.trim:
            rate = (len(motion) - 1) / (original.period or len(original) - 1)
            first, last = (round((frame - original.first_frame) * rate) for frame in original.span(self.trim, 3))
            motion = resample_motion(motion, np.arange(first, last + 1.0))
            motion = replace(motion, seam=0 if find_seam(motion) == 0 else None)
        period = len(motion) - 1
        frames = round(self.duration * motion.fps) if self.duration else self.repeats * period
        check_frame_limit(frames)
        motion = with_travel(motion) if walks_in_place(motion) else motion
        if not motion.period and frames <= period:
            return Part(resample_motion(motion, np.arange(frames + 1.0)), frames, None, None, self.transition, None)
        cycles = math.ceil((frames + spare_frames(period, self.transition or 0.0, motion.fps)) / period)
        whole = None if motion.period else (motion.first_frame, motion.last_frame)
        repeated = replace(Loop(range=whole).repeat_cycle(motion, cycles).motion, seam=None)
        stride = _stride_frames(repeated) if _travels(motion) else None
        return Part(repeated, frames, period, stride, self.transition, None)


class Sequence(Edit, key="sequence", label="Sequence"):
    """Play a list of clips in place of this one. Cycles in place get their travel, and steps are matched."""

    clips: tuple[SequencedClip, ...] = parameter(
        Items("part", (SequencedClip,)), "Clips", "The clips, in the order in which they play", ()
    )

    @property
    def remedy(self) -> str:
        return "Lengthen the transition there, or put a clip of a middling speed between the two."

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        if not self.clips:
            return Outcome(motion, facts=("Add the clips to play, in order.",))
        parts, upright = [], root_trajectory(motion).upright
        for number, item in enumerate(self.clips, 1):
            try:
                parts.append(_cached_part(item, workspace.clip(item.clip) if item.clip else motion, motion))
            except SculptError as error:
                raise SculptError(f"Part {number}: {error}") from None
        check_frame_limit(sum(part.frames for part in parts))
        parts = _with_common_heading(parts, upright)
        whole, starts = sequenced(parts, upright)
        rows = np.minimum(np.arange(float(len(whole))), len(motion) - 1)
        base = replace(motion, seam=None, last_part=1 - starts[-1] / len(whole), relocated=True)
        result, foot_targets = from_relative(whole, base, rows, upright, parts[0].heading)
        fact = f"The clips begin on frames {', '.join(str(motion.first_frame + row) for row in starts)}."
        outcome = plant_at_targets(self, result, foot_targets, draft=workspace.draft)
        if (
            self.keep_contacts
            and any(motion.character.limbs[plant.limb].is_leg for plant in result.footplants)
            and not workspace.draft
        ):
            # A blend of two gaits has footplants that neither of them had.
            locked = lock_feet(outcome.motion, np.ones(len(result)), travel="kept", max_pin=ROOT_MOTION.max_pin)
            outcome = Outcome(locked.motion, slide=locked.new_slide)
        return replace(outcome, facts=(fact,))


_cached_part = lru_cache(maxsize=16)(SequencedClip.part)


def _travels(motion: Motion) -> bool:
    ends = motion.track([Point(motion.character.root)], np.array([0, -1]))[:, 0, :2]
    return bool(norm(ends[1] - ends[0]) > ROOT_MOTION.max_sway * motion.leg_length)


def _stride_frames(motion: Motion) -> float | None:
    """The usual time from one footplant to the same foot's next."""
    starts = (
        [plant.start for plant in motion.footplants if plant.limb == limb]
        for limb in range(len(motion.character.limbs))
    )
    strides = np.concatenate([np.diff(frames[1:]) for frames in starts])
    return float(np.median(strides)) if len(strides) else None


def _with_common_heading(parts: list[Part], upright: Floats) -> list[Part]:
    """Clips that were made facing one way keep to it, although an idle's hips may be turned from a walk's."""
    headings = [root_trajectory(part.motion, upright).heading for part in parts]
    leader = next((heading for heading, part in zip(headings, parts, strict=True) if part.stride), headings[0])
    forward = float(np.median(leader))
    is_straight = np.ptp(leader) < 2 * ROOT_MOTION.max_yaw_sway
    return [
        part._replace(heading=forward) if is_straight and np.abs(wrap(heading - forward)).max() < _MAX_HIP_YAW else part
        for part, heading in zip(parts, headings, strict=True)
    ]
