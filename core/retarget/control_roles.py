"""Which control moves which part of the body."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT
from ..math import rotations
from ..math.arrays import Bools, Floats, cross, norm, unit
from ..model.anatomy import Anatomy
from .deform_skeleton import DeformingBody, rigid

_FOLLOWS, _STIRS = 0.25, 0.03  # as shares of the control's own move


class Probe(NamedTuple):
    """The rig's matrices (joints, 4, 4) with one control turned a little, and moved either way.

    Among controls that do the same, the one of highest `rank` is used.
    """

    rank: int
    turned: Floats | None
    moved: Sequence[Floats]


class ControlRole(NamedTuple):
    """`control` is a joint of the rig, and the others are joints of the body.

    It goes along when `reference` is put right. A swivel turns `limb` about its length, and is a
    pole if it does that by moving.
    """

    control: int
    joint: int
    reference: int
    turns: bool
    moves: bool
    limb: Limb | None = None
    rolls: bool = True  # whether the joint follows a turn about its own length too


class _Effect:
    """What a probe did to every joint of the rig."""

    def __init__(self, before: Floats, after: Floats, control: int) -> None:
        before, after = rigid(before), rigid(after)
        self.turns = rotations.between_axes(before[:, :3, :3], after[:, :3, :3])
        self.moves = after[:, :3, 3] - before[:, :3, 3]
        self.turning, self.moving = (_alike(own, own[control]) for own in (self.turns, self.moves))
        along = before[:, :3, 1]
        swings = after[:, :3, 1] - along
        self.swinging = _alike(swings, cross(self.turns[control], along))
        self.size = float(norm(self.moves[control])), float(norm(self.turns[control]))


def find_roles(body: DeformingBody, anatomy: Anatomy, pose: Floats, probes: Mapping[int, Probe]) -> list[ControlRole]:
    """`pose` (joints, 4, 4) is the rig before any probe. The roles are in the body's order."""
    joints, heads = body.joints, pose[:, :3, 3]
    turned = {
        control: _Effect(pose, probe.turned, control) for control, probe in probes.items() if probe.turned is not None
    }
    moved = {control: [_Effect(pose, own, control) for own in probe.moved] for control, probe in probes.items()}

    def best(controls: Sequence[int], joint: int) -> int | None:
        return max(controls, key=lambda own: (probes[own].rank, -norm(heads[own] - heads[joints[joint]])), default=None)

    def first_follower(control: int, follows: Bools) -> int | None:
        tops = [
            joint
            for joint in np.flatnonzero(follows[joints]).tolist()
            if not follows[joints[body.skeleton[joint].parent]]
        ]
        return min(tops, key=lambda joint: norm(heads[joints[joint]] - heads[control]), default=None)

    def first_turned(control: int) -> int | None:
        """A bone that spreads its twist over helpers points where its control does, but does not roll with it."""
        effect, joint = turned[control], first_follower(control, turned[control].turning)
        for above in reversed(body.skeleton.lineage(joint)[1:-1] if joint else []):
            if not effect.swinging[joints[above]]:
                break
            joint = above
        return joint

    def first_moved(control: int, follows: Bools) -> int | None:
        """A twist bone low on the shin goes nearly as far as the foot that drags it."""
        joint = first_follower(control, follows)
        return next((own.end for own in anatomy.limbs if joint in _chain(own)[1:] and follows[joints[own.end]]), joint)

    turners = {control: first_turned(control) for control in turned}
    movers = {
        control: first_moved(control, np.any([own.moving for own in effects], axis=0))
        for control, effects in moved.items()
        if effects
    }
    turning: dict[int, int] = {}
    roles = []

    def reference(control: int, joint: int) -> int:
        carriers = (own for own in reversed(body.skeleton.lineage(joint)[:-1]) if own in turning)
        return next((own for own in carriers if turned[turning[own]].turning[control]), OBJECT)

    trunk = body.skeleton.lineage(anatomy.root)
    targeted = {
        limb
        for limb in anatomy.limbs
        for own, joint in movers.items()
        if joint in limb.joints[limb.joints.index(limb.end) :] and _bends(moved[own], body, limb)
    }
    # IK overrules the turns of the bones in its chain.
    solved = {joint for limb in targeted for joint in _chain(limb)}
    for joint in (own for own in range(1, len(joints)) if own not in solved):
        # Only the trunk and the targets of IK are moved. Anything else would pull a joint apart.
        limb = next((own for own in anatomy.limbs if joint in own.joints[own.joints.index(own.end) :]), None)
        targets = [own for own in movers if movers[own] == joint and (joint in trunk or _bends(moved[own], body, limb))]
        mover, options = best(targets, joint), [own for own in turners if turners[own] == joint]
        turner = mover if mover in options else best(options, joint)
        for control in dict.fromkeys(own for own in (turner, mover) if own is not None):
            rolls = control != turner or bool(turned[control].turning[joints[joint]])
            roles.append(
                ControlRole(control, joint, reference(control, joint), control == turner, control == mover, None, rolls)
            )
        if turner is not None:
            turning[joint] = turner

    used = {role.control for role in roles}
    for limb in (own for own in anatomy.limbs if own.upper not in turning):
        poles = [
            own
            for own in moved
            if own not in used and any(_swivels(effect, body, limb, heads) for effect in moved[own])
        ]
        twists = [own for own in turned if own not in used and _swivels(turned[own], body, limb, heads)]
        if (swivel := best(poles or twists, limb.middle)) is not None:
            roles.append(ControlRole(swivel, limb.upper, reference(swivel, limb.upper), not poles, bool(poles), limb))
    return roles


def _chain(limb: Limb) -> tuple[int, ...]:
    return limb.joints[limb.joints.index(limb.upper) : limb.joints.index(limb.end)]


def _alike(changes: Floats, own: Floats) -> Bools:
    return np.asarray((norm(changes - own) < _FOLLOWS * norm(own)) & (norm(own) > 1e-6))


def _bends(effects: Sequence[_Effect], body: DeformingBody, limb: Limb | None) -> bool:
    """Whether moving a control turns a whole limb, as an IK target does."""
    return limb is not None and any(norm(effect.turns[body.joints[limb.upper]]) > 1e-3 for effect in effects)


def _swivels(effect: _Effect, body: DeformingBody, limb: Limb, heads: Floats) -> bool:
    """Whether a probe carried the knee round the limb, and left both its ends where they were."""
    upper, middle, end = (body.joints[joint] for joint in (limb.upper, limb.middle, limb.end))
    axis, length = unit(heads[end] - heads[upper]), norm(heads[end] - heads[upper])
    twist = float(effect.turns[middle] @ axis)
    round_about = cross(twist * axis, heads[middle] - heads[upper])
    return bool(
        abs(twist) > max(_STIRS * effect.size[0] / float(length), _STIRS * effect.size[1], 1e-4)
        and _alike(effect.moves[middle], round_about)
        and norm(effect.moves[[upper, end]]).max() < _FOLLOWS * norm(round_about)
    )
