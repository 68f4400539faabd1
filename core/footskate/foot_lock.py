"""Foot Lock: pins each foot during its contacts, and lifts it out of the floor."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.flights import find_flights
from ..analysis.sliding_contacts import running_median, sliding_contacts
from ..analysis.support import clearance
from ..errors import SculptError
from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import Bools, Floats, interpolate, norm
from ..math.filters import gaussian_smooth
from ..model.contacts import apply_corrections
from ..model.motion import Motion
from .foot_lock_tuning import TUNING
from .ground_levels import GroundLevels, find_ground_levels
from .jitter import jitter_smoothing_frames, remove_jitter
from .leg_ik import IkTargets, plant_with_ik
from .pinned_foot import PinnedFoot


class FootLockResult(NamedTuple):
    motion: Motion
    old_slide: float  # the farthest that a foot slid in one footplant
    new_slide: float  # the farthest that a planted foot now is from its target
    hip_drop: float  # the farthest that the hips drop
    smoothed: bool  # whether jitter was removed


def lock_feet(
    motion: Motion,
    weights: Floats,
    *,
    legs: Collection[int] | None = None,
    move_root: bool = False,
    level: bool = True,
    floor: float | None = None,
    trust_contacts: bool = False,
) -> FootLockResult:
    """`weights` (frames,) fade the lock. `floor` is the height for the lowest foot joint, in world units.

    Jitter is removed and the contacts are detected again first, unless `trust_contacts` is set.
    """
    character, contacts = motion.character, motion.contacts
    smoothing = 0.0 if trust_contacts else jitter_smoothing_frames(motion)
    if not trust_contacts:
        detected = sliding_contacts(remove_jitter(motion, smoothing, np.ones(len(motion))), round(smoothing))
        hands = [contact for contact in contacts if not character.limbs[contact.limb].is_leg]
        contacts = apply_corrections([*detected, *hands], motion.corrections, character)
    motion = replace(remove_jitter(motion, smoothing, weights), contacts=contacts)
    planted_legs = {contact.limb for contact in contacts if character.limbs[contact.limb].is_leg}
    feet = [PinnedFoot(motion, index) for index in sorted(planted_legs) if legs is None or index in legs]
    if not feet:
        raise SculptError("No foot ever seems to bear weight. Mark its footplants by hand, under Footplants.")

    slides = [slide for foot in feet for slide in _plant_slides(foot)]
    if not move_root and np.median(slides) > TUNING.max_median_slide:
        raise SculptError("The feet slide by about a whole step, as in a cycle in place. Turn on Move the Body.")
    levels = find_ground_levels(feet, None if floor is None else floor / motion.leg_length, level=level)
    body_offsets = _body_offsets(feet, levels, motion.fps) * (move_root, move_root, 1)
    if move_root:  # the velocity is faded, not the offset, or the body would slide back as the edit fades out
        body_offsets[1:, :2] = np.cumsum(np.diff(body_offsets[:, :2], axis=0) * weights[1:, None], axis=0)
    body_offsets[:, 2] *= weights

    toes = [foot.limb.toe.joint for foot in feet if foot.limb.toe and foot.limb.toe.joint != foot.limb.foot]
    poser = Poser(motion, [*toes, *(foot.limb.foot for foot in feet)])
    ik = TwoBoneIK(poser, [foot.limb for foot in feet], character.joint_ranges, motion.fps)
    toe_axes = poser.axes(toes)
    targets = IkTargets.stacked([_ik_targets(motion, foot, levels[foot], body_offsets, weights) for foot in feet])
    poser.translate(character.root, body_offsets * motion.leg_length)
    drop, slide = plant_with_ik(poser, ik, targets, motion, *_flight_masks(motion), TUNING.hip_drop_gain)
    if toes:  # the toes keep their world orientation, however the foot was rotated
        poser.orient(toes, toe_axes)
    # The IK smooths the knees, which leaks a little of the change into frames whose weight is zero.
    quaternions = np.where((weights + drop)[:, None, None] > 0, poser.channels.rotations, motion.channels.rotations)
    channels = replace(poser.channels, rotations=quaternions)
    return FootLockResult(replace(motion, channels=channels), max(slides), slide, float(drop.max()), bool(smoothing))


def _plant_slides(foot: PinnedFoot) -> list[float]:
    slips = foot.slips()
    return [float(norm(slips[rows.start : rows.stop - 1].sum(axis=0))) for rows in map(foot.rows, foot.plants)]


def _body_offsets(feet: Sequence[PinnedFoot], levels: dict[PinnedFoot, GroundLevels], fps: float) -> Floats:
    """(frames, 3): the smooth translation of the whole body that would remove most of the slide and the sinking."""
    count, smoothing = len(feet[0].planted), TUNING.body_smoothing_seconds * fps
    planted = np.array([foot.planted[1:] & foot.planted[:-1] for foot in feet])
    rows = np.flatnonzero(planted.any(axis=0))
    if not len(rows):
        return np.zeros((count, 3))
    slips = np.array([foot.slips() for foot in feet]) * planted[..., None]
    mean_slips = running_median(slips.sum(axis=0)[rows] / planted.sum(axis=0)[rows, None], fps)
    velocities = gaussian_smooth(interpolate(np.arange(count - 1), rows, mean_slips), smoothing, "reflect")
    offsets = -np.concatenate([np.zeros((1, 3)), np.cumsum(velocities, axis=0)])

    middles = np.array([(span.start + span.stop - 1) / 2 for foot in feet for span in map(foot.rows, foot.plants)])
    order, lifts = np.argsort(middles), np.concatenate([levels[foot].lifts for foot in feet])
    offsets[:, 2] = gaussian_smooth(np.interp(np.arange(count), middles[order], lifts[order]), 2 * smoothing)
    return offsets


def _ik_targets(motion: Motion, foot: PinnedFoot, levels: GroundLevels, body: Floats, weights: Floats) -> IkTargets:
    """One leg's targets, given the `body`'s offsets (frames, 3)."""
    offsets = body + weights[:, None] * (foot.ankle_offsets(levels.lifts, levels.heights, body) - body)
    rotation = rotations.to_matrix(rotations.from_vector(weights[:, None] * foot.rotation_offsets))
    poser, ankle = Poser(motion, [foot.limb.end]), foot.positions[:, 0]
    # On an animal the IK chain ends at the hock, which moves rigidly with the paw.
    ankle_to_end = poser.heads([foot.limb.end])[:, 0] / motion.leg_length - ankle
    return IkTargets(
        positions=ankle + offsets + np.einsum("fij,fj->fi", rotation, ankle_to_end),
        axes=rotation @ poser.axes([foot.limb.end])[:, 0],
        twists=np.zeros(len(motion)),
        weights=np.ones(len(motion)),
        clearance=clearance(motion, foot.index),
        seconds_from_plant=foot.seconds_from_plant(),
    )


def _flight_masks(motion: Motion) -> tuple[Bools, Bools]:
    """(frames,) each: whether the body is in any flight, and whether in a leap."""
    flying, leaping = np.zeros((2, len(motion)), bool)
    for flight in find_flights(motion):
        rows = motion.rows(flight.start, flight.end)
        flying[rows], leaping[rows] = True, flight.is_leap(motion.fps)
    return flying, leaping
