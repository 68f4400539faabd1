"""Restores the source's constraints on a retargeted pose, and says which could not be.

The legs go first, since the arms can adapt to the body and not it to them. Lengths are in leg lengths.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.quality import measure_extremes, pop_notes, slide_notes
from ..analysis.scale import leg_length_and_floor
from ..kinematics.poser import Poser
from ..locomotion.loop_closure import keep_loop_closed
from ..model.contacts import ContactCorrection, apply_corrections
from ..model.motion import Motion
from ..solver.goals import Goal
from ..solver.separation import Clearances, limb_clearances, overlap_notes, separate
from .footing import Footing, Planting
from .outline import Outline
from .skin_goals import bent_out_of_floor, body_goals, floor_goals
from .touches import touch_goals

_LEG_MARGIN = 0.02  # between the legs, since planting the feet moves them a little
_MAX_SOLE_DEPTH = 0.01
_MAX_SKIN_DEPTH = 0.02
_REACH_REMEDY = "Check the bone match, or let the footprints move."
_OVERLAP_REMEDY = "If the skin is clear, make the capsule smaller under Character."


class Restored(NamedTuple):
    motion: Motion
    notes: list[str]
    slide: float  # the farthest that a planted foot is from its target


def restore_constraints(source: Motion, posed: Motion, footing: Footing, outline: Outline) -> Restored:
    """`posed` is the first guess, and `source` has been moved on top of it. A loop must be closed."""
    groups = limb_clearances(posed, floor=footing.floors[1])
    legs, arms = groups[0], groups[1:]
    result, slide, released = _with_feet_planted(footing.supported(posed), footing, legs)
    floor = leg_length_and_floor(result.skeleton, result.channels, result.character)[1]
    result = replace(result, floor=floor, contacts=apply_corrections(result.contacts, released, result.character))
    for clearances in arms:
        result = _with_arms_placed(source, result, clearances, footing, outline)
    for tail in posed.character.tails:
        skin = outline.take(outline.below(posed.skeleton, tail[0])).points(posed.skeleton)
        result = bent_out_of_floor(result, skin, footing.floors[1], tail)
    if posed.period:
        result, closing = keep_loop_closed(posed, result, plant=True)
        slide = max(slide, closing)

    usual = measure_extremes(source).knee_acceleration.size
    notes = [*slide_notes(slide, _REACH_REMEDY), *pop_notes(usual, measure_extremes(result), _REACH_REMEDY)]
    notes += [*_release_notes(result, released), *_skin_notes(result, outline, footing.floors[1])]
    for clearances in groups:
        notes += overlap_notes(clearances, clearances.overlaps(result), result.first_frame, _OVERLAP_REMEDY)
    return Restored(result, notes, slide)


def _with_feet_planted(posed: Motion, footing: Footing, legs: Clearances) -> Planting:
    """Thick legs first get a wider stance, with the feet free. Once those are planted, the swings go round them."""
    feet, allowed = (
        [leg.foot for leg in legs.limbs],
        np.tile(legs.at_rest(posed).clip(max=_LEG_MARGIN), (len(posed), 1)),
    )

    def apart(motion: Motion) -> Motion:
        poser = Poser(separate(motion, legs, allowed, None).motion, feet)
        poser.orient(feet, Poser(motion, feet).axes(feet))
        return replace(posed, channels=poser.channels)

    planting = footing.planted(apart(replace(posed, contacts=())))
    if legs.overlaps(planting.motion).max() > _LEG_MARGIN:
        return footing.planted(apart(planting.motion))
    # Bending a knee moves the skin at the heel, so the soles are looked at again.
    return footing.planted(planting.motion) if footing.sole_depth(planting.motion) > _MAX_SOLE_DEPTH else planting


def _with_arms_placed(source: Motion, motion: Motion, arms: Clearances, footing: Footing, outline: Outline) -> Motion:
    """First by their capsules, and then by what skin still sticks out of those, such as a thumb."""
    allowed, touches = (
        np.tile(arms.at_rest(motion).clip(max=0), (len(motion), 1)),
        list(touch_goals(source, motion, footing.floors)),
    )
    motion, goals = separate(motion, arms, allowed, None, touches).motion, list[Goal]()
    for arm in arms.limbs:
        skin = outline.take(outline.below(motion.skeleton, arm.middle)).points(motion.skeleton)
        goals += [*floor_goals(motion, skin, footing.floors[1]), *body_goals(motion, skin, outline)]
    # The touches are met already, and any overlap that is left could not be helped.
    return separate(motion, arms, np.minimum(allowed, arms.of(motion)), None, goals).motion


def _release_notes(motion: Motion, released: list[ContactCorrection]) -> Iterator[str]:
    for limb, frame in {plant.limb: plant.start for plant in reversed(released)}.items():
        bone = motion.skeleton[motion.character.limbs[limb].foot].name
        yield f'"{bone}" cannot reach its place on the ground at frame {frame}, and goes with the body there.'


def _skin_notes(motion: Motion, outline: Outline, floor: float) -> Iterator[str]:
    if not outline.is_empty:
        depths = floor - outline.heights(motion) / motion.leg_length
        row, vertex = np.unravel_index(depths.argmax(), depths.shape)
        if depths.max() > _MAX_SKIN_DEPTH:
            problem = (
                f'The skin of "{motion.skeleton[outline.joints[vertex, 0]].name}" goes {depths.max():.1%} of a leg'
            )
            yield f"{problem} under the floor at frame {motion.first_frame + row}. Pull it up there."
