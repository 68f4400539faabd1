"""The heights of the footplants: level, lifted with the path, or on a terrain."""

from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..math import rotations
from ..math.arrays import UP, Complexes, Floats, cross, interpolate, norm, smoothstep, to_plane, unit
from ..math.envelopes import clearance_curve
from ..model.scenery import Terrain
from .foot_placement import FootPath
from .root_path import RootPath, direction

_STEEPEST = np.radians(35)
_STAIR = 0.08  # a foot that stands this far above the floor stands on something
_TOES = 0.06  # how far they reach beyond their joint
_KEPT_CLEARANCE = 0.3  # of its clearance in the source, over the edge of a step
_LIFT_SECONDS, _ARCH_SECONDS = 0.04, 0.15


class Footing(NamedTuple):
    """For each of a limb's stops: how far it is raised, and the rotation vector that lays it on a slope."""

    lifts: Floats
    tilts: Floats


def lifted_with_path(foot: FootPath, lift: Floats) -> Footing:
    """Each plant rises as far as the path ever does while it stands. `lift` is (frames,).

    So on stairs the upper leg is bent and the lower one is not overstretched, going up or down.
    """
    lifts = np.array([lift[first : last + 1].max() for first, last in foot.stops])
    return Footing(lifts, np.zeros((len(lifts), 3)))


def rolling_on_slopes(foot: FootPath, path: Floats, footing: Footing) -> Floats | float:
    """(frames, 3): what tilting each plant adds to the ankle's `path`, as the foot rolls from heel to toe."""
    if not footing.tilts.any():
        return 0.0
    stops = np.repeat(np.arange(len(foot.stops)), np.diff(foot.stops)[:, 0] + 1)
    rows = np.concatenate([np.arange(first, last + 1) for first, last in foot.stops])
    arms = path[rows] - path[foot.stops.sum(axis=1) // 2][stops]
    tilted = np.einsum("fij,fj->fi", rotations.to_matrix(rotations.from_vector(footing.tilts))[stops], arms)
    return interpolate(np.arange(len(path)), rows, tilted - arms)


class Ground:
    """A terrain, as heights above the ground that the source stands on."""

    def __init__(self, course: RootPath, terrain: Terrain) -> None:
        self._course, self._terrain = course, terrain
        self.missed = False

    def under(self, plan: Complexes) -> tuple[Floats, Floats]:
        """Heights and normals, for places in order along a path. Off the terrain's edge it carries on level."""
        leg = self._course.leg
        heights, normals = self._terrain.under(np.stack([plan.real, plan.imag], axis=1) * leg)
        found = np.isfinite(heights)
        if not found.any():
            raise SculptError("The terrain is nowhere above or below the path. Move one onto the other.")
        self.missed |= not found.all()
        heights = np.interp(np.arange(len(plan)), np.flatnonzero(found), heights[found])
        return (heights - self._course.motion.anatomy.ground) / leg, np.where(found[:, None], normals, UP)

    def footing(self, foot: FootPath, plan: Complexes, heading: Floats) -> Footing:
        """`plan` (frames,) is the ankle's new path, and `heading` (frames,) the foot's turn."""
        middles = foot.stops.sum(axis=1) // 2
        soles = self._soles(foot, plan, heading)[middles]
        heights, normals = self.under(soles.ravel())
        normals = unit(normals.reshape(*soles.shape, 3).mean(axis=1))
        axes = cross(UP, normals)
        tilts = unit(axes) * np.minimum(np.arctan2(norm(axes), normals[:, 2]), _STEEPEST)[:, None]
        tilts *= foot.is_plant[:, None]
        # The ankle is as high as the higher of heel and toe asks, so that neither is in a step.
        rises = (to_plane(tilts)[:, None].conj() * (soles - plan[middles, None])).imag
        lifts = (heights.reshape(soles.shape) - rises).max(axis=1)
        standing = foot.soles[middles, :, 2].min(axis=1) - self._course.motion.anatomy.floor / self._course.leg
        return Footing(lifts - np.where(foot.is_plant & (standing > _STAIR), standing, 0.0), tilts)

    def stepping_over(self, foot: FootPath, plan: Complexes, heading: Floats, lift: Floats) -> Floats:
        """(frames,): what a swing needs besides `lift` to clear whatever lies between its plants."""
        swinging = foot.seconds_up > 0
        needed = np.zeros(len(plan))
        if swinging.any():
            soles = self._soles(foot, plan, heading)[swinging]
            soles[:, -1] += _TOES * direction(np.gradient(plan)[swinging])
            above = foot.soles[swinging, :, 2] - self._course.motion.anatomy.floor / self._course.leg
            spare = np.maximum(above - _KEPT_CLEARANCE * foot.clearance[swinging, None], 0)
            needed[swinging] = (self.under(soles.ravel())[0].reshape(soles.shape) - spare).max(axis=1) - lift[swinging]
        needed *= smoothstep(foot.seconds_up / _LIFT_SECONDS)
        return clearance_curve(needed, ~swinging, _ARCH_SECONDS * self._course.fps)

    @staticmethod
    def _soles(foot: FootPath, plan: Complexes, heading: Floats) -> Complexes:
        return np.asarray(plan[:, None] + to_plane(foot.soles - foot.path[:, None]) * np.exp(1j * heading)[:, None])
