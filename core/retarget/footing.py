"""Stands a retargeted pose on the ground: the body out of the floor, the hips at their height and the feet planted.

Lengths are in the target's leg lengths.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..analysis.quality import measure_extremes
from ..character.bone_names import read_names
from ..footskate.freedom import Freedom, supported_hips
from ..footskate.plant_feet import plant_feet
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math.arrays import TINY, UP, Floats, distance_to_spans, interpolate, norm, runs, smoothstep
from ..math.envelopes import upper_envelope
from ..math.filters import gaussian_smooth
from ..model.body_volume import BodyVolume
from ..model.contacts import ContactCorrection
from ..model.cycle import middle_cycle, unroll_cycle
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .adapted_foot import AdaptedFoot
from .outline import Outline
from .skin_goals import MAX_SINK, bent_out_of_floor
from .undersides import MIN_STAIR_HEIGHT, FootShape, floor_height, leg_undersides, skin_of_foot


@dataclass(frozen=True)
class FootingTuning:
    hips_seconds: float = 0.08  # smoothing of the hips' change of height
    resting_gap: tuple[float, float] = (0.03, 0.15)  # over these a trunk or a knee ceases to rest on the floor
    resting_weight: float = 10.0  # against 1 for a planted foot
    lift_acceleration: float = 10.0  # per second squared, of the lift that keeps the body out of the floor
    max_shortfall: float = 0.03  # a limb lets go of a plant that it misses by more, with the body as low as it can be
    release_seconds: float = 0.2
    max_hip_drop: float = 0.05  # unless the legs cannot reach in any other way
    max_pop: float = 1.2  # times the peak acceleration of the source's knees


TUNING = FootingTuning()


class Planting(NamedTuple):
    motion: Motion
    slide: float  # the farthest that a planted foot is from its target
    released: list[ContactCorrection]  # the plants that were out of reach


def with_hips_at_source(source: Motion, posed: Motion) -> Motion:
    """Puts the middle of the hip joints where the source has it. Rigs differ in where their root lies between those."""

    def hips(motion: Motion) -> Floats:
        joints = [leg.upper for leg in motion.character.legs if leg.pair == 0] or [motion.character.root]
        return np.asarray(motion.track(list(map(Point, joints))).mean(axis=1))

    return _moved(posed, (hips(source) - hips(posed)) / posed.leg_length)


class Footing:
    """`floors` are the heights of the source's floor and of the target's.

    A loop's paths are found on three cycles of it, so that a footplant across its ends is seen whole.
    """

    def __init__(
        self,
        source: Motion,
        target: Motion,
        outline: Outline,
        limbs: Mapping[int, int],
        floors: tuple[float | None, float],
        *,
        keep_footprints: bool,
    ) -> None:
        """`source` has been moved to where the target is to play. `floors` are in world units, if they are known."""
        source, (source_floor, floor) = unroll_cycle(source), floors
        self._source, self._keep_footprints, scale = source, keep_footprints, target.leg_length
        feet, own = leg_undersides(source, scale), floor / scale
        theirs = floor_height(feet) if source_floor is None else source_floor / scale
        theirs = own if theirs is None else theirs
        own = theirs if keep_footprints and abs(theirs - own) > MIN_STAIR_HEIGHT else own
        # A clip that never stands, such as a fall in place, may pass below its floor.
        depth = 0.0 if source.contacts else max(theirs - min(foot.lowest.min() for foot in feet), 0.0)
        self.floors = theirs - depth, own - depth
        bearing = {contact.limb for contact in source.contacts}
        self._feet = [
            AdaptedFoot(source, other, FootShape(target, index, outline), scale, self.floors)
            for index, other in limbs.items()
            if target.character.limbs[index].is_leg or other in bearing
        ]
        self._body = _Body(target, outline)

    def supported(self, posed: Motion) -> Motion:
        """With the hips at their height, the body out of the floor, and the feet turned to suit their size."""
        unrolled = unroll_cycle(posed)
        lifted = _moved(unrolled, np.outer(self._hip_lifts(self._turned(unrolled)), UP))
        return middle_cycle(self._turned(self._above_floor(lifted)), posed)

    def planted(self, posed: Motion) -> Planting:
        """`posed` must be `supported`."""
        unrolled, max_drop = unroll_cycle(posed), np.maximum(self._body_heights(posed).min(axis=1), 0)
        wanted = [
            target.at_rows(unrolled.rows(posed.first_frame, posed.last_frame)) for target in self._targets(unrolled)
        ]
        targets = [_within_reach(posed, target, max_drop) for target in wanted]
        old, new = (measure_extremes(motion).knee_acceleration.size for motion in (self._source, posed))
        freedom = Freedom.of(posed, hip_stiffness=supported_hips(posed))._replace(
            max_hip_drop=np.minimum(max_drop, TUNING.max_hip_drop), max_pop=TUNING.max_pop * old / (new + TINY)
        )
        result, slide, _ = plant_feet(posed, targets, freedom)
        released = [
            ContactCorrection(foot.shape.index, posed.first_frame + first, posed.first_frame + last, planted=False)
            for foot, before, after in zip(self._feet, wanted, targets, strict=True)
            for first, last in runs(before.planted & ~after.planted)
        ]
        return Planting(result, slide, released)

    def sole_depth(self, motion: Motion) -> float:
        """The furthest that a foot, or a hand that bears weight, is under the floor."""
        return self.floors[1] - min(
            float(foot.shape.underside(motion, motion.leg_length).lowest.min()) for foot in self._feet
        )

    def _turned(self, posed: Motion) -> Motion:
        for foot in self._feet:
            posed = foot.turned(posed)
        return posed

    def _targets(self, posed: Motion) -> list[FootTarget]:
        return [foot.target(posed, keep_footprints=self._keep_footprints) for foot in self._feet]

    def _hip_lifts(self, posed: Motion) -> Floats:
        """(frames,): what puts on the ground whatever bears the source's weight. It is linear through a flight."""
        source, scale = self._source, posed.leg_length
        feet = [target for target in self._targets(posed) if target.limb.is_leg]
        lifts = [foot.positions[:, 0, 2] - posed.track([Point(foot.limb.foot)])[:, 0, 2] / scale for foot in feet]
        weights = [foot.planted + float(not posed.contacts) for foot in feet]
        gaps = _Body(source, Outline()).heights(source).min(axis=1) / scale - self.floors[0]
        start, end = TUNING.resting_gap
        resting = 1 - smoothstep((gaps - start) / (end - start))
        # A large head is raised by the neck, and does not carry the trunk.
        lifts.append((1 - resting) * gaps - self._body_heights(posed)[:, self._body.is_trunk].min(axis=1))
        weights.append(TUNING.resting_weight * resting**2)
        totals = np.sum(weights, axis=0)
        known = np.flatnonzero(totals >= min(0.5, totals.max() / 2))
        means = (np.multiply(lifts, weights).sum(axis=0) / (totals + TINY))[known]
        return gaussian_smooth(
            interpolate(np.arange(len(posed)), known, means), TUNING.hips_seconds * posed.fps, "hold"
        )

    def _above_floor(self, posed: Motion) -> Motion:
        """Bends the neck and the trunk to take the head out of the floor, and then lifts whatever is still in it."""
        character, volume = posed.character, BodyVolume(posed)
        is_head = np.repeat([capsule.joint == character.head for capsule in volume.capsules], 2)
        heights = np.repeat(volume.radii, 2)[is_head] + self.floors[1]
        joints = character.root, *character.spine, *character.neck, character.head or character.root
        posed = bent_out_of_floor(posed, list(compress(volume.points, is_head)), heights, joints)
        depths = np.maximum(-self._body_heights(posed).min(axis=1) - MAX_SINK, 0)
        return _moved(posed, np.outer(upper_envelope(depths, TUNING.lift_acceleration, posed.fps), UP))

    def _body_heights(self, posed: Motion) -> Floats:
        """(frames, points), above the floor."""
        return np.asarray(self._body.heights(posed) / posed.leg_length - self.floors[1])


class _Body:
    """The trunk, the head and the legs down to the knees: their skin, or else their capsules."""

    def __init__(self, motion: Motion, outline: Outline) -> None:
        skeleton, character, names = motion.skeleton, motion.character, read_names(motion.skeleton)
        # A tail, hair or a cape would give way to the floor, and must not hold the body up.
        tops = {limb.foot if limb.is_leg else limb.upper for limb in character.limbs} | {t[0] for t in character.tails}
        tops |= {joint for joint, name in enumerate(names) if name.part == "ornament"} - {*character.body_joints}
        lineages = {joint: skeleton.lineage(joint) for joint in range(len(skeleton))}
        joints = [joint for joint, above in lineages.items() if character.root in above and tops.isdisjoint(above)]
        on_feet = np.any([skin_of_foot(outline, skeleton, leg) for leg in character.legs], axis=0)
        self._skin, volume = outline.take(outline.on(joints) & ~on_feet), BodyVolume(motion, slim=False)
        shins = {joint for leg in character.legs for joint in (leg.middle, leg.end)}
        kept = np.repeat([capsule.joint in joints and capsule.joint not in shins for capsule in volume.capsules], 2)
        self._centres, self._radii = list(compress(volume.points, kept)), np.repeat(volume.radii, 2)[kept]
        owners = [point.joint for point in self._centres] if self._skin.is_empty else self._skin.joints[:, 0]
        self.is_trunk = [character.head not in lineages[joint] for joint in owners]

    def heights(self, motion: Motion) -> Floats:
        """(frames, vertices or spheres), in world units."""
        if self._skin.is_empty:
            return np.asarray(motion.track(self._centres)[..., 2] - self._radii * motion.leg_length)
        return self._skin.heights(motion)


def _within_reach(posed: Motion, target: FootTarget, max_drop: Floats) -> FootTarget:
    """The target, let go where the limb cannot reach it, as when a large head stands in the way of a handstand."""
    limb = target.limb
    joints = posed.track([Point(joint) for joint in (limb.upper, limb.middle, limb.end, limb.foot)]) / posed.leg_length
    to_hip = joints[:, 0] - target.positions[:, 0]
    to_hip[:, 2] = np.maximum(to_hip[:, 2] - max_drop, 0)
    shortfalls = norm(to_hip) - norm(np.diff(joints, axis=1)).sum(axis=1)
    spans = np.array(runs(target.planted & (shortfalls > TUNING.max_shortfall)), int).reshape(-1, 2)
    away = distance_to_spans(spans, np.arange(len(posed))) / (TUNING.release_seconds * posed.fps)
    planted = target.planted & (away >= 1)
    return replace(
        target, planted=planted, heel_down=target.heel_down & planted, weight=target.weight * smoothstep(away)
    )


def _moved(motion: Motion, offsets: Floats) -> Motion:
    poser = Poser(motion, [motion.character.root])
    poser.translate(motion.character.root, offsets * motion.leg_length)
    return replace(motion, channels=poser.channels)
