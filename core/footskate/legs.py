"""Legs and their foot targets: the reduced model that `share_reach` solves, and the pose for its solution."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.limb import Limb
from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import UP, Bools, Floats, cross, norm, runs, unit
from ..math.envelopes import upper_envelope
from ..math.filters import gaussian_smooth
from ..model.foot_points import foot_points
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .freedom import Freedom
from .knee_model import KneeModel
from .reach_sharing import LegModel, Offsets, stillness

_TWIST_SECONDS = 0.08
_SMALL_MOVE = 0.01  # leg lengths
_MOVED_ACCELERATION = 20.0  # of `LegModel.moved`, per second squared
_MIN_ROTATION = 1e-7  # of a quaternion's components; a smaller change is rounding, and must not rewrite a joint


class Legs:
    """Arrays are (frames, legs, ...), in world space and leg lengths. An arm that bears weight counts as a leg.

    A leg's end is where its two long segments end. That is a person's ankle, from which the heel lifts about the toe,
    or an animal's hock, which swings about the paw.
    """

    def __init__(self, motion: Motion, targets: Sequence[FootTarget]) -> None:
        self.motion, self.targets, self._limbs = motion, targets, [target.limb for target in targets]
        points = [point for limb in self._limbs for point in foot_points(motion.skeleton, limb)]
        self._poser = poser = Poser(motion, [point.joint for point in points])
        self._ik = TwoBoneIK(poser, self._limbs, motion.character.joint_ranges, motion.fps)
        self._has_hock = np.array([limb.foot != limb.end for limb in self._limbs])
        self._weights = np.stack([target.weight for target in targets], axis=1).clip(0, 1)
        self._planted = np.stack([target.planted for target in targets], axis=1)

        own = poser.locate(points).reshape(len(motion), -1, 3, 3) / motion.leg_length
        wanted = np.stack([target.positions for target in targets], axis=1)
        self._turns = self._weights[..., None] * rotations.between_axes(_foot_axes(own), _foot_axes(wanted))
        # A rigid foot is centred between the wanted heel and toe, which a blend may have put nearer to each other.
        centres, wanted_centres = own[:, :, :2].mean(axis=2), wanted[:, :, :2].mean(axis=2)
        turned = (own - centres[:, :, None]) @ _matrices(self._turns).swapaxes(-1, -2)
        self._own = own
        self._soles = turned + (centres + self._weights[..., None] * (wanted_centres - centres))[:, :, None]
        self._own_ends = poser.heads(self._ik.ends) / motion.leg_length
        # The leg follows the foot's turn about the vertical, but not its every twitch.
        yaws, boundary = self._turns[..., 2], "closed" if motion.period else "hold"
        self._yaws = gaussian_smooth(yaws, _TWIST_SECONDS * motion.fps, boundary) * self._weights
        self._twists = _matrices(self._yaws[..., None] * UP)
        self._ends = self._soles[:, :, 0] + self._twisted(self._own_ends - own[:, :, 0])
        self._pivots = np.where(self._has_hock[:, None], self._soles[:, :, 0], self._soles[:, :, 1])

    def errors(self) -> Floats:
        """(frames,): the farthest that any foot is from its target, or under the floor."""
        errors = norm(self._soles - self._own).max(axis=2)
        for column, target in zip(errors.T, self.targets, strict=True):
            column += np.where(target.planted, norm(_pin_offsets(target)), np.maximum(-target.clearance, 0))
        return np.asarray(errors.max(axis=1))

    def excess_height(self, foot_offsets: Floats) -> Floats:
        """How far each hip must drop for its leg to reach."""
        return self._ik.excess_height((self._ends + foot_offsets) * self.motion.leg_length) / self.motion.leg_length

    def backward_knees(self, foot_offsets: Floats) -> Bools:
        return self._ik.backward_knees((self._ends + foot_offsets) * self.motion.leg_length)

    def models(self, rows: slice, freedom: Freedom, backward: Bools) -> list[LegModel]:
        motion, limbs = self.motion, self._limbs
        hips = self._poser.heads([limb.upper for limb in limbs]) / motion.leg_length
        thighs = self._poser.heads([limb.middle for limb in limbs]) / motion.leg_length - hips
        knees, ends, planes = map(self._twisted, (thighs, self._own_ends - hips, self._ik.hinge_axes()))
        pins = np.stack(list(map(_pin_offsets, self.targets)), axis=1) * self._planted[..., None]
        hinges, moves, models = self._hinges(), norm(self._ends + pins - self._own_ends), []
        for leg, target in enumerate(target.at_rows(rows) for target in self.targets):
            has_hock = self._has_hock[leg]
            source_knee = freedom.source.track([Point(target.limb.middle)])[:, 0] / motion.leg_length
            model = LegModel(
                hip=hips[rows, leg],
                knee=KneeModel(knees[rows, leg], ends[rows, leg], planes[rows, leg], backward[:, leg]),
                pivot=self._pivots[rows, leg],
                lever=(self._ends - self._pivots)[rows, leg],
                axis=hinges[rows, leg],
                may_lift=(has_hock | ~target.heel_down & bool(target.limb.toe)) & target.limb.is_leg,
                may_lower=bool(has_hock),
                planted=target.planted,
                pin_offsets=_pin_offsets(target),
                plant_stiffness=freedom.plant_stiffness,
                clearance=target.clearance,
                follows=1 - target.weight,
                stillness=stillness(self._soles[rows, leg, :2], motion.fps) * target.weight[1:],
                end_stillness=stillness(self._ends[rows, leg, None], motion.fps),
                moved=upper_envelope(np.minimum(moves[rows, leg] / _SMALL_MOVE, 1), _MOVED_ACCELERATION, motion.fps),
                floor=min(source_knee[:, 2].min(), target.positions[:, :2, 2].min()),
                source_knee=source_knee,
                max_pop=freedom.max_pop,
            )
            models.append(model)
        return models

    def pose(self, offsets: Offsets, *, draft: bool) -> tuple[Channels, float]:
        """The channels with the offsets applied, and the farthest that a planted foot misses or moves.

        It can be called once. A draft's offsets know nothing of the knees, so the IK smooths those in the air.
        """
        motion, poser, ik, limbs = self.motion, self._poser, self._ik, self._limbs
        turns = _matrices(self._turns)
        lifts = _matrices(self._hinges() * offsets.heel_lifts[..., None])
        # What is below the pivot takes no part in the heel's lift.
        tips = {leg: joint for leg, limb in enumerate(limbs) if (joint := _below_pivot(limb)) != limb.end}
        end_axes = lifts @ np.where(self._has_hock[:, None, None], self._twists, turns) @ poser.axes(ik.ends)
        tip_axes = turns[:, list(tips)] @ poser.axes(list(tips.values()))
        weights = self._weights[..., None]
        ends = self._pivots + np.einsum("flab,flb->fla", lifts, self._ends - self._pivots)
        ends = (ends + weights * offsets.feet + (1 - weights) * offsets.hips[:, None]) * motion.leg_length

        poser.translate(motion.character.root, offsets.hips * motion.leg_length)
        clearance = np.stack([target.clearance for target in self.targets], axis=1)
        ik.solve(ends, self._yaws, self._planted | (not draft), clearance, offsets.backward)
        poser.orient(ik.ends, end_axes)
        if tips:
            poser.orient(list(tips.values()), tip_axes)
        errors = (poser.heads(ik.ends) - ends) * offsets.changed[:, None, None] / motion.leg_length
        plants = [
            errors[first : last + 1, leg] for leg, down in enumerate(self._planted.T) for first, last in runs(down)
        ]
        slide = max((max(norm(plant).max(), np.ptp(plant, axis=0).max()) for plant in plants), default=0.0)
        old, new = motion.channels.rotations, poser.channels
        quaternions = np.where(norm(new.rotations - old)[..., None] > _MIN_ROTATION, new.rotations, old)
        return replace(new, rotations=quaternions), float(slide)

    def _hinges(self) -> Floats:
        """The knees' axes, about which a positive angle also lifts the heel."""
        local = np.array([limb.hinge or (1.0, 0.0, 0.0) for limb in self._limbs])
        return self._twisted(self._poser.axes_to_world([limb.middle for limb in self._limbs], local))

    def _twisted(self, vectors: Floats) -> Floats:
        return np.asarray(np.einsum("flab,flb->fla", self._twists, vectors))


def _below_pivot(limb: Limb) -> int:
    """An animal's paw or a person's toes, or the limb's end if it has neither."""
    return limb.foot if limb.foot != limb.end or not limb.toe else limb.toe.joint


def _pin_offsets(target: FootTarget) -> Floats:
    return np.zeros((len(target.planted), 3)) if target.pin_offsets is None else target.pin_offsets


def _matrices(rotation_vectors: Floats) -> Floats:
    return rotations.to_matrix(rotations.from_vector(rotation_vectors))


def _foot_axes(points: Floats) -> Floats:
    """(..., 3, 3): orthonormal columns, the first from heel to toe, of `foot_points` at `points` (..., 3, 3)."""
    along = unit(points[..., 1, :] - points[..., 0, :])
    normal = unit(cross(along, points[..., 2, :] - points[..., 0, :]))
    return np.stack([along, cross(normal, along), normal], axis=-1)
