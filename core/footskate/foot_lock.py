"""Foot Lock: pins each foot during its contacts, and lifts it out of the floor."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.ground_velocity import running_median
from ..analysis.jitter import jitter_smoothing_frames, remove_jitter
from ..errors import SculptError
from ..kinematics.poser import Poser
from ..math.arrays import Floats, interpolate, norm
from ..math.filters import gaussian_smooth
from ..model.cycle import middle_cycle, unroll_cycle, unrolling
from ..model.motion import Motion
from .floor import body_clearance
from .foot_lock_tuning import TUNING
from .freedom import VERTICAL_ONLY, Freedom, supported_hips
from .ground_levels import find_ground_levels
from .pinned_foot import GroundLevels, PinnedFoot
from .plant_feet import plant_feet


class FootLockResult(NamedTuple):
    motion: Motion
    old_slide: float  # the farthest that a foot slid in one footplant
    new_slide: float  # the farthest that a planted foot now is from its target
    hip_drop: float  # the farthest that the hips drop
    smoothed: bool  # whether jitter was removed
    travel: float  # how far the end of the body's path has moved


def lock_feet(
    motion: Motion,
    weights: Floats,
    *,
    legs: Collection[int] | None = None,
    travel: str = "shared",
    level: bool = True,
    floor: float | None = None,
    max_pin: float = np.inf,
    draft: bool = False,
) -> FootLockResult:
    """`weights` (frames,) fade the lock. `floor` is the height for the lowest foot joint, in world units.

    `travel` says whether the body's travel is "kept", "changed" to suit the feet, or "shared": changed by whatever the
    steps cannot take up. Limbs that are planted but not among `legs` stay as they are. Slide that would take more
    than `max_pin` leg lengths to remove is left.
    """
    source, motion = motion, unroll_cycle(motion)  # so that a footplant across a loop's ends is pinned whole
    rows = motion.rows(source.first_frame, source.last_frame)
    weights = weights[unrolling(source)[0]] if source.period else weights
    smoothing = 0.0 if travel == "kept" else jitter_smoothing_frames(motion)
    motion = remove_jitter(motion, smoothing, weights)
    limbs = [
        PinnedFoot(motion, index, round(smoothing), max_pin)
        for index in sorted({contact.limb for contact in motion.contacts})
    ]
    feet = [foot for foot in limbs if foot.limb.is_leg and (legs is None or foot.index in legs)]
    if not feet:
        raise SculptError("No foot ever seems to bear weight. Mark its footplants by hand, in the timeline.")

    if floor is None and not smoothing and all(foot.is_clean(plant) for foot in feet for plant in foot.plants):
        return FootLockResult(source, old_slide=0.0, new_slide=0.0, hip_drop=0.0, smoothed=False, travel=0.0)

    levels = find_ground_levels(feet, None if floor is None else floor / motion.leg_length, level=level)
    hips = _hip_offsets(feet, levels, weights, travel, motion.fps)
    hips[:, :2] -= hips[rows.start, :2]
    targets = [limb.target(levels.get(limb), weights * (limb in feet), hips).at_rows(rows) for limb in limbs]
    lifts = hips[:, 2] * (floor is None)  # a move to a new floor is no part of a crouch
    max_drop = np.minimum(body_clearance(motion).min(axis=1), TUNING.max_hip_drop) + lifts
    stiffness = np.maximum(VERTICAL_ONLY if travel == "kept" else np.ones(3), supported_hips(motion))
    poser = Poser(motion, [motion.character.root])
    poser.translate(motion.character.root, hips * motion.leg_length)
    freedom = Freedom(weights > 0, stiffness, max_drop, plant_stiffness=0.0, source=source).at_rows(rows)
    moved = middle_cycle(replace(motion, channels=poser.channels), source)
    locked, slide, drops = plant_feet(moved, targets, freedom, draft=draft)
    old_slide = max(float(norm(slide)) for foot in feet for slide in foot.plant_slides())
    return FootLockResult(
        locked, old_slide, slide, float((drops - lifts[rows]).max()), bool(smoothing), float(norm(hips[rows][-1, :2]))
    )


def _hip_offsets(
    feet: Sequence[PinnedFoot], levels: dict[PinnedFoot, GroundLevels], weights: Floats, travel: str, fps: float
) -> Floats:
    """(frames, 3): the smooth translation of the whole body that takes its share of the slide and the sinking."""
    count, smoothing = len(weights), TUNING.body_smoothing_seconds * fps
    offsets, spans = np.zeros((count, 3)), [rows for foot in feet for rows in map(foot.rows, foot.plants)]
    planted = np.array([foot.planted[1:] & foot.planted[:-1] for foot in feet])
    if travel != "kept" and len(rows := np.flatnonzero(planted.any(axis=0))):
        slips = np.array([foot.slides for foot in feet])
        mean_slips = running_median(slips.sum(axis=0)[rows] / planted.sum(axis=0)[rows, None], fps)
        velocities = gaussian_smooth(interpolate(np.arange(count - 1), rows, mean_slips), smoothing, "reflect")[:, :2]
        usual_slide = np.median([norm(velocities[span.start : span.stop - 1].sum(axis=0)) for span in spans])
        share = 1.0 if travel == "changed" else 1 - TUNING.max_step_change / max(usual_slide, TUNING.max_step_change)
        # The velocity is faded, not the offset, or the body would slide back as the edit fades out.
        offsets[1:, :2] = -share * np.cumsum(velocities * weights[1:, None], axis=0)

    middles = np.array([(span.start + span.stop - 1) / 2 for span in spans])
    order, lifts = np.argsort(middles), np.concatenate([levels[foot].lifts for foot in feet])
    offsets[:, 2] = weights * gaussian_smooth(np.interp(np.arange(count), middles[order], lifts[order]), 2 * smoothing)
    return offsets
