"""Foot Lock: pins each foot in its contacts, and lifts it out of the floor."""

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
from ..math.arrays import Floats, interpolate, norm
from ..math.filters import gaussian_smooth
from ..model.contacts import apply_corrections
from ..model.motion import Motion
from .ground_levels import Levels, find_levels
from .jitter import jitter_frames, remove_jitter
from .leg_ik import IkTargets, plant_with_ik
from .pinned_foot import PinnedFoot

_BODY_SECONDS = 0.15
_MARGIN = 1.5  # a heel that is held down has to catch up, just where the knee is straightest
_IN_PLACE = 0.5  # if the feet slide this far in a plant, the legs cannot take it up


class Locked(NamedTuple):
    motion: Motion
    before: float  # the farthest that a foot slid in one plant
    after: float
    crouch: float  # the farthest that the hips drop
    smoothed: bool


def lock_feet(
    motion: Motion,
    shares: Floats,
    *,
    legs: Collection[int] | None = None,
    move_root: bool = False,
    level: bool = True,
    floor: float | None = None,
    as_found: bool = False,
) -> Locked:
    """`shares` (frames,) fades it. `floor` is the height of the lowest foot joint, in world units.

    The clip is steadied and its contacts are found afresh, unless it is to be locked `as_found`.
    """
    anatomy, blur, contacts = motion.anatomy, 0.0 if as_found else jitter_frames(motion), motion.contacts
    if not as_found:
        calm = remove_jitter(motion, blur, np.ones(len(motion))) if blur else motion
        hands = [contact for contact in contacts if not anatomy.limbs[contact.limb].is_leg]
        contacts = apply_corrections([*sliding_contacts(calm, blur), *hands], motion.corrections, anatomy)
    motion = replace(remove_jitter(motion, blur, shares) if blur else motion, contacts=contacts)
    bearing = {contact.limb for contact in contacts if anatomy.limbs[contact.limb].is_leg}
    feet = [PinnedFoot(motion, index) for index in sorted(bearing) if legs is None or index in legs]
    if not feet:
        raise SculptError("No foot ever seems to bear weight. Mark its footplants by hand, under Footplants.")

    slid = [
        float(norm(foot.slips()[foot.rows(own)][: own.end - own.start].sum(axis=0)))
        for foot in feet
        for own in foot.plants
    ]
    if not move_root and np.median(slid) > _IN_PLACE:
        raise SculptError("The feet slide by about a whole step, as in a cycle in place. Turn on Move the Body.")
    levels = find_levels(feet, None if floor is None else floor / anatomy.leg_length, level=level)
    body = _body_moves(feet, levels, motion.fps) * (move_root, move_root, 1)
    if move_root:  # its travel cannot be taken back where the edit fades out
        body[1:, :2] = np.cumsum(np.diff(body[:, :2], axis=0) * shares[1:, None], axis=0)
    body[:, 2] *= shares

    toes = [foot.limb.toe.joint for foot in feet if foot.limb.toe and foot.limb.toe.joint != foot.limb.foot]
    poser = Poser(motion, [*toes, *(foot.limb.foot for foot in feet)])
    limbs, toe_axes = TwoBoneIK(poser, [foot.limb for foot in feet], motion.fps), poser.axes(toes)
    aims = IkTargets.stacked([_aims(motion, foot, own, body, shares) for foot, own in zip(feet, levels, strict=True)])
    poser.translate(anatomy.root, body * anatomy.leg_length)
    drop, slide = plant_with_ik(poser, limbs, aims, motion, *_in_the_air(motion), _MARGIN)
    if toes:  # they lie on the ground, whatever the heel does
        poser.orient(toes, toe_axes)
    # Calming a knee spreads a trace of the change beyond the frames that were asked for.
    turns = np.where((shares + drop)[:, None, None] > 0, poser.channels.rotations, motion.channels.rotations)
    channels = replace(poser.channels, rotations=turns)
    return Locked(replace(motion, channels=channels), max(slid), slide, float(drop.max()), bool(blur))


def _body_moves(feet: Sequence[PinnedFoot], levels: Sequence[Levels], fps: float) -> Floats:
    """(frames, 3): the smooth move of the whole body that would take most of the slide and the sinking away."""
    count = len(feet[0].planted)
    bearing = np.array([foot.planted[1:] & foot.planted[:-1] for foot in feet])
    rows = np.flatnonzero(bearing.any(axis=0))
    if not len(rows):
        return np.zeros((count, 3))
    slips = (np.array([foot.slips() for foot in feet]) * bearing[..., None]).sum(axis=0)[rows] / bearing.sum(axis=0)[
        rows, None
    ]
    slips = gaussian_smooth(
        interpolate(np.arange(count - 1), rows, running_median(slips, fps)), _BODY_SECONDS * fps, "reflect"
    )
    moves = -np.concatenate([np.zeros((1, 3)), np.cumsum(slips, axis=0)])

    middles = np.array([foot.rows(own).start + (own.end - own.start) / 2 for foot in feet for own in foot.plants])
    order, lifts = np.argsort(middles), np.concatenate([own.lifts for own in levels])
    moves[:, 2] = gaussian_smooth(np.interp(np.arange(count), middles[order], lifts[order]), 2 * _BODY_SECONDS * fps)
    return moves


def _aims(motion: Motion, foot: PinnedFoot, levels: Levels, body: Floats, shares: Floats) -> IkTargets:
    moves = body + shares[:, None] * (foot.moves(levels.lifts, levels.heights, body) - body)
    turns, poser = (
        rotations.to_matrix(rotations.from_vector(shares[:, None] * foot.turns)),
        Poser(motion, [foot.limb.end]),
    )
    # An animal's hock goes with its paw.
    end = poser.heads([foot.limb.end])[:, 0] / motion.anatomy.leg_length - foot.soles[:, 0]
    return IkTargets(
        places=foot.soles[:, 0] + moves + np.einsum("fij,fj->fi", turns, end),
        axes=turns @ poser.axes([foot.limb.end])[:, 0],
        twists=np.zeros(len(motion)),
        holds=np.ones(len(motion)),
        clearance=clearance(motion, foot.index),
        seconds_up=foot.seconds_up(),
    )


def _in_the_air(motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    """(frames,): whether it is in any flight, and in a long one."""
    flying, leaping = np.zeros((2, len(motion)), bool)
    for flight in find_flights(motion):
        rows = motion.rows(flight.start, flight.end)
        flying[rows], leaping[rows] = True, flight.is_leap(motion.fps)
    return flying, leaping
