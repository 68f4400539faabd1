"""Puts the whole body on a new path (section 3.3), in its new time."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..footskate.leg_ik import GRIP_SECONDS, IkTargets, plant_with_ik
from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import UP, Complexes, Floats, from_plane, smoothstep
from ..math.resampling import resample_cubic
from ..model.motion import Motion
from ..model.retiming import draft_rows, retimed, upsample, with_timing
from .arap import Deformation
from .foot_heights import Footing, Ground, lifted_with_path, rolling_on_slopes
from .foot_placement import Carrier, FootPath
from .overall_path import overall_path
from .root_path import RootPath
from .trunk import Trunk
from .vertical import shear

_MARGIN = 1.15
_TAKE_OFF_SECONDS = 0.06


@dataclass(frozen=True, eq=False)
class PathChange:
    """What is to become of a course. All but `rows` is on the source's frames or handles."""

    bend: Deformation
    lifts: Floats  # (handles,)
    rise: Floats  # (frames,): from the heights of flights
    lean: Floats  # (frames, 3)
    rows: Floats  # the source's row for each new frame
    lift_feet: bool
    ground: Ground | None


class Transferred(NamedTuple):
    motion: Motion
    path: Floats  # (source frames, 3): the root's, before any crouch
    crouch: Floats  # (source frames,)
    slide: float  # the farthest that a planted foot is off


class _Stride(NamedTuple):
    """A limb's new steps, on the source's frames."""

    plan: Complexes
    heading: Floats
    carrier: Carrier


class PoseTransfer:
    """A course's trunk and the limbs that it stands on."""

    def __init__(self, course: RootPath) -> None:
        self.course, self._trunk, motion = course, Trunk(course), course.motion
        self.overall, self._feet = overall_path(course, course.plan), []
        for index in sorted({contact.limb for contact in motion.contacts}):
            limb = motion.anatomy.limbs[index]
            girdle = motion.anatomy.root if limb in self._trunk.hind else motion.skeleton[limb.joints[0]].parent
            self._feet.append(FootPath(course, index, girdle))
        self._passes = {
            foot: [found for other in self._twins(foot) for found in foot.passes(other)] for foot in self._feet
        }

    def transfer(self, change: PathChange, *, keep_contacts: bool, draft: bool = False) -> Transferred:
        """A draft poses the body on only some frames of a dense capture."""
        motion, known = self.course.motion, draft_rows(len(change.rows), self.course.fps)
        # Whatever carries the armature keeps its own time, which the fewer frames would not.
        carried = np.ptp(motion.channels.parent_to_world, axis=0).any()
        if not draft or known[1] == 1 or carried:
            return self._posed(change, motion.fps, keep_contacts)
        done = self._posed(replace(change, rows=change.rows[known]), motion.fps / int(known[1]), keep_contacts)
        channels = upsample(done.motion.channels, known)
        return done._replace(motion=replace(with_timing(motion, change.rows, channels), relocated=True))

    def _posed(self, change: PathChange, fps: float, keep_contacts: bool) -> Transferred:
        course, trunk, bend, rows = self.course, self._trunk, change.bend, change.rows
        headings = trunk.headings(bend)
        strides = self._strides(change, headings)
        lift, footings = self._heights(change, strides)
        path = from_plane(bend.plan, course.points[:, 2] + lift + change.rise)
        climbs = change.lift_feet or change.ground is not None
        tilts = change.lean + climbs * trunk.pitch(bend, lift)

        motion = replace(retimed(course.motion, rows), relocated=True, fps=fps)
        feet = self._feet if keep_contacts else []
        poser = Poser(motion, [*trunk.joints, *(foot.limb.end for foot in feet)])
        limbs = TwoBoneIK(poser, [foot.limb for foot in feet], fps) if feet else None
        trunk.carry(poser, self._sampled_path(path, rows), resample_cubic(headings, rows), climbs)
        poser.rotate(trunk.joints[:1], resample_cubic(tilts, rows)[:, None])
        if limbs is None:
            return Transferred(replace(motion, channels=poser.channels), path, np.zeros(len(path)), 0.0)
        aims = IkTargets.stacked([self._aims(foot, strides[foot], footings[foot], change) for foot in feet])
        edges = np.minimum(rows.astype(int), len(course.flying) - 1)
        drop, slide = plant_with_ik(poser, limbs, aims, motion, course.flying[edges], course.leaping[edges], _MARGIN)
        crouch = np.interp(np.arange(len(path)), rows, drop)
        return Transferred(replace(motion, channels=poser.channels), path, crouch, slide)

    def _twins(self, foot: FootPath) -> list[FootPath]:
        return [other for other in self._feet if other is not foot and other.girdle == foot.girdle][:1]

    def _strides(self, change: PathChange, headings: Floats) -> dict[FootPath, _Stride]:
        course, root = self.course, self._trunk.joints[0]
        points = from_plane(change.bend.plan, course.points[:, 2])
        carriers = {root: Carrier(points, change.bend.heading)}
        if girdles := sorted({foot.girdle for foot in self._feet} - {root}):
            poser = Poser(course.motion, [*girdles, *self._trunk.joints])
            self._trunk.carry(poser, points, headings)
            for girdle, places in zip(girdles, poser.heads(girdles).swapaxes(0, 1), strict=True):
                carriers[girdle] = Carrier(places / course.leg, headings[:, -1])
        strides = {}
        for foot in self._feet:
            carrier = carriers[foot.girdle]
            rows, keys = np.array(self._passes[foot], int).reshape(-1, 2).T
            passing = zip(rows.tolist(), foot.carried(foot.path[rows], keys, carrier, change.lean), strict=True)
            strides[foot] = _Stride(foot.plan(carrier, change.lean, passing), foot.heading(carrier), carrier)
        return strides

    def _heights(self, change: PathChange, strides: dict[FootPath, _Stride]) -> tuple[Floats, dict[FootPath, Footing]]:
        """The root's lift (frames,) and the feet's. On a terrain the feet lead, and otherwise the handles."""
        course, ground = self.course, change.ground
        if ground is None:
            lift = shear(course, change.lifts)
            under = {True: lift * change.lift_feet, False: self._trunk.later(lift) * change.lift_feet}
            return lift, {foot: lifted_with_path(foot, under[self._is_hind(foot)]) for foot in self._feet}
        footings = {foot: ground.footing(foot, stride.plan, stride.heading) for foot, stride in strides.items()}
        if hind := list(filter(self._is_hind, self._feet)):
            lifts = np.array([foot.between_stops(footings[foot].lifts)[course.handles] for foot in hind])
            away = np.array([foot.seconds_up[course.handles] for foot in hind])
            levels = np.where(away <= away.min(axis=0) + GRIP_SECONDS, lifts, np.inf).min(axis=0)
        else:
            levels = ground.under(change.bend.plan[course.handles])[0]
        return shear(course, levels + change.lifts), footings

    def _is_hind(self, foot: FootPath) -> bool:
        return foot.limb in self._trunk.hind

    def _sampled_path(self, path: Floats, rows: Floats) -> Floats:
        """A ball's path has a corner at each impact, which a spline through all its frames would round off."""
        if self.course.motion.anatomy.legs:
            return resample_cubic(path, rows)
        points = np.empty((len(rows), 3))
        for first, last in pairwise(self.course.handles):
            inside = (rows > first - 1e-6) & (rows < last + 1e-6)
            points[inside] = resample_cubic(path[first : last + 1], np.clip(rows[inside] - first, 0, last - first))
        return points

    def _aims(self, foot: FootPath, stride: _Stride, footing: Footing, change: PathChange) -> IkTargets:
        """One limb's, on the new frames."""
        lift = foot.between_stops(footing.lifts)
        if change.ground:
            lift = lift + change.ground.stepping_over(foot, stride.plan, stride.heading, lift)
        # In the air the feet rise with the body, but a lower jump must not take them through the floor.
        airborne = smoothstep(np.min([other.seconds_up for other in self._feet], axis=0) / _TAKE_OFF_SECONDS)
        lift = lift + np.maximum(change.rise * airborne, -0.7 * foot.clearance)
        path = from_plane(stride.plan, foot.path[:, 2])
        turns = foot.between_stops(footing.tilts), stride.heading[:, None] * UP
        smooth = (
            path + lift[:, None] * UP + rolling_on_slopes(foot, path, footing),
            rotations.to_matrix(rotations.multiply(*map(rotations.from_vector, turns))) @ foot.axes,
            stride.heading - stride.carrier.heading,
            1 - foot.freedom * (not foot.limb.is_leg),  # a free leg still has to keep clear of the ground
            foot.clearance * (change.ground is None),  # over a terrain there may be none
        )
        seconds_up = np.interp(change.rows, np.arange(len(path)), foot.seconds_up)
        aims = IkTargets._make([*(resample_cubic(values, change.rows) for values in smooth), seconds_up])
        # A cubic through a hard landing dips below both of the frames beside it.
        beside = smooth[0][np.clip([np.floor(change.rows), np.ceil(change.rows)], 0, len(path) - 1).astype(int), 2]
        aims.places[:, 2] = np.maximum(aims.places[:, 2], beside.min(axis=0))
        return aims
