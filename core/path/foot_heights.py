"""The heights and tilts of the footplants: lifted with the path (figure 12), or set on a terrain."""

from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..math import rotations
from ..math.arrays import UP, Complexes, Floats, cross, interpolate, norm, smoothstep, to_plane, unit
from ..math.envelopes import clearance_curve
from ..model.scenery import Terrain
from .foot_placement import DeformedFoot, FootPath
from .root_path import RootPath, direction
from .tuning import TUNING


class PlantOffsets(NamedTuple):
    lifts: Floats  # (stops,): how far each of a limb's stops is raised
    tilts: Floats  # (stops, 3): the rotation vectors that lay the foot on the slope


def lift_with_path(foot: FootPath, lift: Floats) -> PlantOffsets:
    """Raise each plant by the root's greatest `lift` (frames,) during it, so that stairs overstretch neither leg."""
    lifts = np.array([lift[first : last + 1].max() for first, last in foot.stops])
    return PlantOffsets(lifts, np.zeros((len(lifts), 3)))


def slope_roll(foot: FootPath, ankle: Floats, tilts: Floats) -> Floats | float:
    """(frames, 3): the offsets that make the `ankle` follow each plant's tilt as the foot rolls from heel to toe."""
    if not tilts.any():
        return 0.0
    stops = np.repeat(np.arange(len(foot.stops)), np.diff(foot.stops)[:, 0] + 1)
    rows = np.concatenate([np.arange(first, last + 1) for first, last in foot.stops])
    from_middle = ankle[rows] - ankle[foot.stops.sum(axis=1) // 2][stops]
    tilted = np.einsum("fij,fj->fi", rotations.to_matrix(rotations.from_vector(tilts))[stops], from_middle)
    return interpolate(np.arange(len(ankle)), rows, tilted - from_middle)


class Ground:
    """A terrain, as heights above the source clip's ground. `missed` says whether any sample fell off its edge."""

    def __init__(self, path: RootPath, terrain: Terrain) -> None:
        self._path, self._terrain, self.missed = path, terrain, False
        self._floor = path.motion.floor / path.leg_length

    def sample(self, xy: Complexes) -> tuple[Floats, Floats]:
        """Heights and normals at positions in order along a path. Beyond the terrain's edge the ground is level."""
        leg_length = self._path.leg_length
        heights, normals = self._terrain.heights_and_normals(np.stack([xy.real, xy.imag], axis=1) * leg_length)
        found = np.isfinite(heights)
        if not found.any():
            raise SculptError("The terrain is nowhere above or below the path. Move one onto the other.")
        self.missed |= not found.all()
        heights = np.interp(np.arange(len(xy)), np.flatnonzero(found), heights[found])
        return (heights - self._path.motion.ground) / leg_length, np.where(found[:, None], normals, UP)

    def plant_offsets(self, foot: FootPath, deformed: DeformedFoot) -> PlantOffsets:
        middles = foot.stops.sum(axis=1) // 2
        soles = deformed.soles[middles]
        heights, normals = self.sample(soles.ravel())
        normals = unit(normals.reshape(*soles.shape, 3).mean(axis=1))
        axes = cross(UP, normals)
        tilts = unit(axes) * np.minimum(np.arctan2(norm(axes), normals[:, 2]), TUNING.max_foot_tilt)[:, None]
        tilts *= foot.is_plant[:, None]
        # The ankle takes the higher of the lifts that heel and toe need, so that neither sinks into a step.
        rises = (to_plane(tilts)[:, None].conj() * (soles - deformed.xy[middles, None])).imag
        lifts = (heights.reshape(soles.shape) - rises).max(axis=1)
        above_floor = foot.soles[middles, :, 2].min(axis=1) - self._floor
        on_stair = foot.is_plant & (above_floor > TUNING.min_stair_height)
        return PlantOffsets(lifts - np.where(on_stair, above_floor, 0.0), tilts)

    def obstacle_lift(self, foot: FootPath, deformed: DeformedFoot, lift: Floats) -> Floats:
        """(frames,): the height that each swing needs on top of `lift` to clear the terrain between its plants."""
        swinging, needed = foot.seconds_from_plant > 0, np.zeros(len(lift))
        if swinging.any():
            soles = deformed.soles[swinging]
            soles[:, -1] += TUNING.toe_length * direction(np.gradient(deformed.xy)[swinging])
            above_floor = foot.soles[swinging, :, 2] - self._floor
            spare = np.maximum(above_floor - TUNING.kept_clearance * foot.clearance[swinging, None], 0)
            needed[swinging] = (self.sample(soles.ravel())[0].reshape(soles.shape) - spare).max(axis=1) - lift[swinging]
        needed *= smoothstep(foot.seconds_from_plant / TUNING.obstacle_ease_seconds)
        return clearance_curve(needed, ~swinging, TUNING.obstacle_arch_seconds * self._path.fps)
