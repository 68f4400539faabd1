"""Orients the body along the new path (section 3.3): its heading, its lean, and the curve of a quadruped's back."""

import numpy as np

from ..kinematics.poser import Poser
from ..math.arrays import TINY, UP, Complexes, Floats, from_plane, to_plane
from ..math.filters import gaussian_smooth
from ..model.character import legs_at_root
from .arap import Deformation
from .overall_path import OverallPath
from .root_path import RootPath, direction
from .tuning import TUNING

_GRAVITY = 11.5  # leg lengths a second squared, for an adult


class Trunk:
    """The joints from the root to the forelegs' parent. A biped's trunk is the root alone."""

    def __init__(self, path: RootPath) -> None:
        self._path, skeleton, character = path, path.motion.skeleton, path.motion.character
        self.hind = legs_at_root(skeleton, character.limbs)
        shoulders = [skeleton[leg.joints[0]].parent for leg in character.legs if leg not in self.hind]
        chain = skeleton.lineage(shoulders[0] if shoulders else character.root)
        depth = chain.index(character.root)
        self.joints = chain[depth:]
        ancestors, heads = np.split(to_plane(Poser(path.motion, chain).heads(chain)) / path.leg_length, [depth], 1)
        travels = np.abs(ancestors - ancestors[0]).max(axis=0) > np.abs(path.xy - path.xy[0]).max() / 2 + TINY
        # Travel alone is not root motion: under a moving parent, the object travels without being keyed.
        keyed = np.ptp(path.motion.channels.locations[:, chain[:depth]], axis=0).any(axis=-1)
        self._root_motion_joint = next((chain[index] for index in np.flatnonzero(travels & keyed)), character.root)
        self._spine = heads[:, -1] - heads[:, 0]
        self._distances_ahead: Floats = np.median(np.abs(heads - heads[:, :1]), axis=0)  # (joints,), from the root

    def headings(self, deformation: Deformation) -> Floats:
        """(frames, joints): the path's change of heading at each bone's midpoint, so that the back curves."""
        ahead, arc_lengths = self._distances_ahead, self._path.arc_lengths
        middles = (ahead + np.append(ahead[1:], ahead[-1])) / 2
        return np.asarray(np.interp(arc_lengths[:, None] + middles, arc_lengths, deformation.heading))

    def at_forelegs(self, values: Floats) -> Floats:
        """The root's `values` (frames,), sampled further along the path, where the forelegs are."""
        arc_lengths = self._path.arc_lengths
        return np.asarray(np.interp(arc_lengths + self._distances_ahead[-1], arc_lengths, values))

    def pitch(self, deformation: Deformation, lift: Floats) -> Floats:
        """(frames, 3): the rotation vectors that pitch a quadruped's back to the slope of the root's `lift`."""
        rise = gaussian_smooth(self.at_forelegs(lift) - lift, TUNING.pitch_smoothing_seconds * self._path.fps)
        angles = np.arctan(rise / max(self._distances_ahead[-1], TINY))
        return from_plane(-1j * direction(self._spine) * np.exp(1j * deformation.heading) * angles, 0.0)

    def place(self, poser: Poser, positions: Floats, headings: Floats, climbs: bool = False) -> None:
        """Put the root on `positions` (frames, 3), and rotate the joints about Z by `headings` (frames, joints).

        Root motion stays on the bone or object that has it. That one moves vertically only if the body `climbs`.
        """
        root, targets = self.joints[0], positions * self._path.leg_length
        yaws = np.diff(headings, axis=1, prepend=0)[..., None] * UP
        if self._root_motion_joint != root:
            poser.rotate([self._root_motion_joint], yaws[:, :1])
            yaws[:, 0] = 0.0
            poser.translate(self._root_motion_joint, (targets - poser.heads([root])[:, 0]) * (1, 1, climbs))
        poser.translate(root, targets - poser.heads([root])[:, 0])
        poser.rotate(self.joints, yaws)


def lean(path: RootPath, deformation: Deformation, old: OverallPath, new: OverallPath, durations: Floats) -> Floats:
    """(frames, 3): the rotation vectors that balance the centripetal acceleration added by the edit."""

    def bank_angle(xy: Complexes, overall: OverallPath, time_scale: Floats | float) -> Floats:
        steps = gaussian_smooth(np.abs(np.gradient(xy)), TUNING.speed_smoothing_seconds * path.fps)
        return np.arctan((steps * path.fps / time_scale) ** 2 * overall.curvature / _GRAVITY)

    frame_durations = np.interp(np.arange(len(path.xy)), np.arange(len(durations)) + 0.5, durations)
    added = bank_angle(deformation.xy, new, frame_durations) - bank_angle(path.xy, old, 1.0)
    tilts = from_plane(-new.tangents * np.clip(added, -TUNING.max_lean, TUNING.max_lean), 0.0)
    return gaussian_smooth(tilts, TUNING.lean_smoothing_seconds * path.fps)
