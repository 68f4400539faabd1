"""Carries the body along the new path (section 3.3): its heading, its lean, and a long back's curve."""

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import TINY, UP, Complexes, Floats, from_plane, to_plane
from ..math.filters import gaussian_smooth
from ..model.anatomy import hind_legs
from .arap import Deformation
from .overall_path import OverallPath
from .root_path import RootPath, direction

_GRAVITY = 11.5  # leg lengths a second squared, for an adult
_STEEPEST_LEAN = np.radians(30)
_SPEED_SECONDS, _LEAN_SECONDS, _PITCH_SECONDS = 0.2, 0.1, 0.08


class Trunk:
    """The joints from the root to the forelegs, or on two legs the root alone."""

    def __init__(self, course: RootPath) -> None:
        self._course, skeleton, anatomy = course, course.motion.skeleton, course.motion.anatomy
        self.hind = hind_legs(skeleton, anatomy.limbs)
        forks = [skeleton[leg.joints[0]].parent for leg in anatomy.legs if leg not in self.hind]
        line = skeleton.lineage(forks[0] if forks else anatomy.root)
        self.joints = line[line.index(anatomy.root) :]
        above, heads = np.split(
            to_plane(Poser(course.motion, line).heads(line)) / course.leg, [line.index(anatomy.root)], 1
        )
        travels = np.abs(above - above[0]).max(axis=0) > np.abs(course.plan - course.plan[0]).max() / 2 + TINY
        # Under a moving parent the object travels without a key of its own.
        keyed = [
            joint for joint in line[: len(travels)] if np.ptp(course.motion.channels.locations[:, joint], axis=0).any()
        ]
        self._traveller = next((joint for joint in keyed if travels[line.index(joint)]), anatomy.root)
        self._back = heads[:, -1] - heads[:, 0]
        self._ahead: Floats = np.median(np.abs(heads - heads[:, :1]), axis=0)

    def headings(self, bend: Deformation) -> Floats:
        """(frames, joints): each joint faces as the root will when it gets there, so a back bends with the path."""
        middles = (self._ahead + np.append(self._ahead[1:], self._ahead[-1])) / 2
        return np.asarray(np.interp(self._course.distances[:, None] + middles, self._course.distances, bend.heading))

    def later(self, values: Floats) -> Floats:
        """(frames,): the root's values as of when it will be where the forelegs are."""
        return np.asarray(np.interp(self._course.distances + self._ahead[-1], self._course.distances, values))

    def pitch(self, bend: Deformation, lift: Floats) -> Floats:
        """(frames, 3): the rotation vectors that slope a long back as the root's `lift` (frames,) slopes ahead."""
        slope = gaussian_smooth(self.later(lift) - lift, _PITCH_SECONDS * self._course.fps) / max(self._ahead[-1], TINY)
        return from_plane(-1j * direction(self._back) * np.exp(1j * bend.heading) * np.arctan(slope), 0.0)

    def carry(self, poser: Poser, positions: Floats, headings: Floats, climbs: bool = False) -> None:
        """Put the root on `positions` (frames, 3), and turn the joints by `headings`.

        Root motion stays on the bone or object that has it, which goes up too if the body `climbs`.
        """
        root, turns = self.joints[0], np.diff(headings, axis=1, prepend=0)[..., None] * UP
        if self._traveller != root:
            poser.rotate([self._traveller], turns[:, :1])
            turns[:, 0] = 0.0
            poser.translate(
                self._traveller, (positions * self._course.leg - poser.heads([root])[:, 0]) * (1, 1, climbs)
            )
        poser.translate(root, positions * self._course.leg - poser.heads([root])[:, 0])
        poser.rotate(self.joints, turns)


def lean(course: RootPath, bend: Deformation, old: OverallPath, new: OverallPath, durations: Floats) -> Floats:
    """(frames, 3): the rotation vectors that tip the body against the sideways force that the edit adds."""
    lasting = np.interp(np.arange(len(bend.plan)), np.arange(len(durations)) + 0.5, durations)

    def sideways(plan: Complexes, overall: OverallPath, frames: Floats | float) -> Floats:
        speeds = gaussian_smooth(np.abs(np.gradient(plan)), _SPEED_SECONDS * course.fps) * course.fps / frames
        return np.arctan(speeds**2 * overall.curvature / _GRAVITY)

    added = sideways(bend.plan, new, lasting) - sideways(course.plan, old, 1.0)
    tilts = from_plane(-new.tangents * np.clip(added, -_STEEPEST_LEAN, _STEEPEST_LEAN), 0.0)
    return gaussian_smooth(tilts, _LEAN_SECONDS * course.fps)
