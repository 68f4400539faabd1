"""Pose transformation (section 3.3): retimes the body, puts its trunk on the new path, and plants its feet."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.support import contact_flags
from ..footskate.freedom import HELD, STIFF, Freedom
from ..footskate.plant_feet import plant_feet
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import TINY, UP, Bools, Floats, from_plane, smoothstep
from ..math.resampling import resample_cubic
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from ..model.retiming import draft_rows, resample_motion, upsample, with_timing
from .arap import Deformation
from .foot_heights import Ground, PlantOffsets, lift_with_path, slope_roll
from .foot_placement import DeformedFoot, DeformedGirdle, FootPath
from .overall_path import overall_path
from .root_path import RootPath
from .trunk import Trunk
from .tuning import TUNING
from .vertical import shear


@dataclass(frozen=True, eq=False)
class PathChange:
    """All that an edit does to a path. Frames and handles are the source's."""

    deformation: Deformation
    lifts: Floats  # (handles,): how far each is raised
    rise: Floats  # (frames,): the height added by scaling flights
    lean: Floats  # (frames, 3): rotation vectors
    rows: Floats  # (new frames,): the timewarp, as fractional rows of the source
    lift_feet: bool
    ground: Ground | None


class TransferResult(NamedTuple):
    motion: Motion
    path: Floats  # (source frames, 3): the root's new positions, before the crouch
    crouch: Floats  # (source frames,): how far the hips are lowered so that the legs reach
    slide: float  # the greatest distance of a planted foot from its target


class PoseTransfer:
    """A clip's trunk and the limbs that it stands on, analysed once so that a drag can try many changes."""

    def __init__(self, path: RootPath) -> None:
        self.root_path, self._trunk, motion = path, Trunk(path), path.motion
        self.overall, self._feet = overall_path(path, path.xy), []
        for index in sorted({contact.limb for contact in motion.contacts}):
            limb = motion.character.limbs[index]
            girdle = motion.character.root if limb in self._trunk.hind else motion.skeleton[limb.joints[0]].parent
            self._feet.append(FootPath(path, index, girdle))
        self._passing = {}
        for foot in self._feet:
            opposite = [other for other in self._feet if other is not foot and other.girdle == foot.girdle]
            self._passing[foot] = foot.passing_handles(opposite[0]) if opposite else []

    def transfer(self, change: PathChange, *, keep_contacts: bool, draft: bool = False) -> TransferResult:
        """The clip on its new path. A draft of a dense capture poses every few frames and interpolates the rest."""
        motion, samples = self.root_path.motion, draft_rows(len(change.rows), self.root_path.fps)
        if not draft or samples[1] == 1:
            return self._pose(change, motion.fps, keep_contacts, draft)
        coarse = self._pose(
            replace(change, rows=change.rows[samples]), motion.fps / int(samples[1]), keep_contacts, draft
        )
        channels = upsample(coarse.motion.channels, samples)
        return coarse._replace(motion=replace(with_timing(motion, change.rows, channels), relocated=True))

    def _pose(self, change: PathChange, fps: float, keep_contacts: bool, draft: bool) -> TransferResult:
        path, trunk, rows = self.root_path, self._trunk, change.rows
        headings = trunk.headings(change.deformation)
        deformed = self._deform_feet(change, headings)
        lift, offsets = self._lifts(change, deformed)
        points = from_plane(change.deformation.xy, path.points[:, 2] + lift + change.rise)
        climbs = change.lift_feet or change.ground is not None
        tilts = change.lean + climbs * trunk.pitch(change.deformation, lift)

        motion = replace(resample_motion(path.motion, rows), relocated=True, fps=fps)
        poser = Poser(motion, trunk.joints)
        trunk.place(poser, self._resample_root(points, rows), resample_cubic(headings, rows), climbs)
        poser.rotate(trunk.joints[:1], resample_cubic(tilts, rows)[:, None])
        feet, heels_down = self._feet if keep_contacts else [], contact_flags(motion)[..., 0].T > 0
        targets = [self._target(foot, deformed[foot], offsets[foot], change, heels_down[foot.index]) for foot in feet]
        # The hips stay over the path. On a climb they also keep its height, and the plants stay on their stairs.
        stiffness = TUNING.climb_stiffness if change.lift_feet and np.abs(change.lifts).max() > TINY else 1.0
        freedom = Freedom.of(motion, hip_stiffness=np.array([HELD, HELD, stiffness]))._replace(max_pop=TUNING.max_pop)
        max_drop = TUNING.max_hip_drop + np.maximum(resample_cubic(lift, rows), 0)
        freedom = freedom if climbs else freedom._replace(max_hip_drop=max_drop, plant_stiffness=STIFF)
        planted = plant_feet(replace(motion, channels=poser.channels), targets, freedom, draft=draft)
        crouch = np.interp(np.arange(len(points)), rows, planted.hip_drop)
        return TransferResult(planted.motion, points, crouch, planted.slide)

    def _deform_feet(self, change: PathChange, headings: Floats) -> dict[FootPath, DeformedFoot]:
        path, root = self.root_path, self._trunk.joints[0]
        points = from_plane(change.deformation.xy, path.points[:, 2])
        girdles = {root: DeformedGirdle(points, change.deformation.heading)}
        if shoulders := sorted({foot.girdle for foot in self._feet} - {root}):
            poser = Poser(path.motion, [*shoulders, *self._trunk.joints])
            self._trunk.place(poser, points, headings)
            for joint, positions in zip(shoulders, poser.heads(shoulders).swapaxes(0, 1), strict=True):
                girdles[joint] = DeformedGirdle(positions / path.leg_length, headings[:, -1])
        return {foot: foot.deform(girdles[foot.girdle], change.lean, self._passing[foot]) for foot in self._feet}

    def _lifts(
        self, change: PathChange, deformed: dict[FootPath, DeformedFoot]
    ) -> tuple[Floats, dict[FootPath, PlantOffsets]]:
        """The root's lift (frames,) and each foot's offsets. The feet follow the root; on a terrain, the reverse."""
        path, ground = self.root_path, change.ground
        hind = [foot for foot in self._feet if foot.limb in self._trunk.hind]
        if ground is None:
            lift = shear(path, change.lifts)
            hind_lift, fore_lift = lift * change.lift_feet, self._trunk.at_forelegs(lift) * change.lift_feet
            return lift, {foot: lift_with_path(foot, hind_lift if foot in hind else fore_lift) for foot in self._feet}
        offsets = {foot: ground.plant_offsets(foot, deformed[foot]) for foot in self._feet}
        if hind:  # each handle goes with the lowest foot that bears weight there
            lifts = np.array([foot.between_stops(offsets[foot].lifts)[path.handles] for foot in hind])
            seconds = np.array([foot.seconds_from_plant[path.handles] for foot in hind])
            levels = np.where(seconds <= seconds.min(axis=0) + TUNING.support_seconds, lifts, np.inf).min(axis=0)
        else:
            levels = ground.sample(change.deformation.xy[path.handles])[0]
        return shear(path, levels + change.lifts), offsets

    def _resample_root(self, points: Floats, rows: Floats) -> Floats:
        """Cubic resampling. A ball's path is resampled a segment at a time, to keep the corner at each impact."""
        if self.root_path.motion.character.legs:
            return resample_cubic(points, rows)
        result = np.empty((len(rows), 3))
        for first, last in pairwise(self.root_path.handles):
            inside = (rows > first - 1e-6) & (rows < last + 1e-6)
            result[inside] = resample_cubic(points[first : last + 1], np.clip(rows[inside] - first, 0, last - first))
        return result

    def _target(
        self, foot: FootPath, deformed: DeformedFoot, offsets: PlantOffsets, change: PathChange, heel_down: Bools
    ) -> FootTarget:
        """One limb's target, on the new frames."""
        lift, rows = foot.between_stops(offsets.lifts), change.rows
        if change.ground:
            lift = lift + change.ground.obstacle_lift(foot, deformed, lift)
        # In the air the feet rise with the body, but a lower jump must not take them through the floor.
        seconds_airborne = np.min([other.seconds_from_plant for other in self._feet], axis=0)
        rise = change.rise * smoothstep(seconds_airborne / TUNING.take_off_seconds)
        lift = lift + np.maximum(rise, -TUNING.max_clearance_loss * foot.clearance)
        level_ankle = from_plane(deformed.xy, foot.ankle[:, 2])
        ankle = level_ankle + lift[:, None] * UP + slope_roll(foot, level_ankle, offsets.tilts)
        tilt, yaw = map(rotations.from_vector, (foot.between_stops(offsets.tilts), deformed.heading[:, None] * UP))
        to_world = rotations.to_matrix(rotations.multiply(tilt, yaw))
        points = ankle[:, None] + (foot.points - foot.ankle[:, None]) @ to_world.swapaxes(1, 2)
        positions = resample_cubic(points, rows)
        # A cubic through a hard landing would dip below both neighbouring frames.
        neighbours = np.clip([np.floor(rows), np.ceil(rows)], 0, len(ankle) - 1).astype(int)
        positions[..., 2] += np.maximum(points[neighbours, 0, 2].min(axis=0) - positions[:, 0, 2], 0)[:, None]
        weight = 1 - foot.follow_weights * (not foot.limb.is_leg)  # a leg always has to keep clear of the ground
        clearance = foot.clearance * (change.ground is None)  # over a terrain there may be none
        weight, clearance, seconds = (
            np.interp(rows, np.arange(len(ankle)), values) for values in (weight, clearance, foot.seconds_from_plant)
        )
        return FootTarget(
            limb=foot.limb,
            positions=positions,
            planted=seconds == 0,
            heel_down=heel_down,
            weight=weight,
            clearance=clearance,
        )
