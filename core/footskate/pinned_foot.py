"""Where a foot has to be if it is to stand still in its contacts, and still roll from heel to toe."""

import numpy as np

from ..analysis.sole_track import SoleTrack
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Bools, Floats, norm, runs, smoothstep, unit
from ..math.envelopes import clearance_curve
from ..math.filters import whittaker_smooth
from ..model.contacts import Footplant
from ..model.motion import Motion

_FIRM = 1e6
_RELEASE_SECONDS, _SWING_SECONDS = 0.06, 0.25
_SHIFTS, _RELUCTANCE = np.linspace(-0.1, 0.1, 101), 0.15
_LIFT_SECONDS = 0.05


class PinnedFoot(SoleTrack):
    """One leg's foot. `turns` (frames, 3) keep it still while flat, and `steps` are its ankle's as it rolls."""

    def __init__(self, motion: Motion, index: int) -> None:
        super().__init__(motion, index)
        self._hips = motion.track([Point(self.limb.upper)])[:, 0] / motion.anatomy.leg_length

        self.turns = self._flattening()
        # From the ankle to each point of the sole, once turned.
        self.arms: Floats = (self.soles - self.soles[:, :1]) @ rotations.to_matrix(
            rotations.from_vector(self.turns)
        ).swapaxes(1, 2)
        on_heel = self.down[1:, :1] & self.down[:-1, :1]
        self.steps: Floats = np.where(on_heel, 0.0, -np.diff(self.arms[:, -1], axis=0))

    def heights(self, plant: Footplant) -> Floats:
        """(points,): how high heel and toe stand in a plant, as it is on average. NaN for one that never touches."""
        rows, path = self.rows(plant), self._standing(plant)
        heights = (path[:, None] + self.arms[rows])[..., 2]
        return np.array(
            [own[down].mean() if down.any() else np.nan for own, down in zip(heights.T, self.down[rows].T, strict=True)]
        )

    def moves(self, lifts: Floats, levels: Floats, body: Floats) -> Floats:
        """(frames, 3): what to add to the ankle, with each plant raised by `lifts`, and the body moved by `body`.

        `levels` (plants, points) are the heights that heel and toe must not go under, near each plant.
        """
        fps, moves = self._motion.fps, np.zeros((len(self.soles), 3))
        for plant, lift in zip(self.plants, lifts, strict=True):
            rows = self.rows(plant)
            moves[rows] = (
                self._standing(plant) + np.append(body[rows, :2].mean(axis=0), lift) - self.soles[rows, 0] - body[rows]
            )
            moves[rows] += self._balancing(rows, moves[rows])
        # A swing spreads out a change of length, but soon gets back to its own height.
        moves[:, :2] = _eased_off(moves[:, :2], self.planted, _SWING_SECONDS * fps)
        moves[:, 2:] = _eased_off(moves[:, 2:], self.planted, _RELEASE_SECONDS * fps)
        moves += body

        after = np.searchsorted([self.rows(plant).start for plant in self.plants], np.arange(len(moves)))
        floors = np.minimum(levels[np.maximum(after - 1, 0)], levels[np.minimum(after, len(levels) - 1)])
        sunk = (floors - (self.soles[:, :1, 2] + moves[:, 2:] + self.arms[..., 2])).max(axis=1)
        sunk *= smoothstep(self.seconds_up() / _LIFT_SECONDS)
        moves[:, 2] += clearance_curve(sunk, self.planted, _RELEASE_SECONDS * fps)
        return moves

    def _standing(self, plant: Footplant) -> Floats:
        """(rows, 3): the ankle's path in a plant, as near as it can be to where it slid."""
        rows = self.rows(plant)
        path = np.concatenate([np.zeros((1, 3)), np.cumsum(self.steps[rows.start : rows.stop - 1], axis=0)])
        return np.asarray(path + (self.soles[rows, 0] - path).mean(axis=0))

    def _balancing(self, rows: slice, moves: Floats) -> Floats:
        """(3,): a small shift of a plant along the way, so that the leg is no more stretched behind than in front."""
        legs = self._hips[rows] - self.soles[rows, 0]
        shifts = np.outer(_SHIFTS, unit((legs[-1] - legs[0]) * (1, 1, 0)))
        stretch = np.maximum((norm(legs - moves - shifts[:, None]) - norm(legs).max()).max(axis=1), 0)
        return np.asarray(shifts[np.argmin(stretch + _RELUCTANCE * np.abs(_SHIFTS))])

    def _flattening(self) -> Floats:
        """With both heel and toe down, the foot keeps its mean orientation."""
        flat, turns = self.down.all(axis=1) & (self.down.shape[1] > 1), np.zeros((len(self.soles), 3))
        axes = Poser(self._motion, [self.limb.foot]).axes([self.limb.foot])[:, 0]
        for first, last in runs(flat):
            own = axes[first : last + 1]
            left, _, right = np.linalg.svd(own.sum(axis=0))
            turns[first : last + 1] = rotations.between_axes(own, np.broadcast_to(left @ right, own.shape))
        return _eased_off(turns, flat, _RELEASE_SECONDS * self._motion.fps)


def _eased_off(values: Floats, known: Bools, frames: float) -> Floats:
    """The values where they are known. Elsewhere they carry on smoothly, and die away over a few times `frames`."""
    return np.where(
        known[:, None], values, whittaker_smooth(values, np.where(known, _FIRM * (1 + frames**4), 1.0), frames)
    )
