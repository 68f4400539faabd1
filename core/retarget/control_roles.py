"""Works out which control drives which joint of the body, from the effect of nudging each control."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math import rotations
from ..math.arrays import Bools, Floats, cross, norm, unit
from ..model.character import Character
from .deform_skeleton import DeformingBody, orthonormalize

_FOLLOW_TOLERANCE = 0.25  # a joint follows a control if their changes differ by less than this fraction
_NEARER = 1.5  # how many times nearer another bone must be, for a control to be taken for that one's
_MIN_SWIVEL = 0.03  # as a fraction of the control's change


class Probe(NamedTuple):
    """The rig's matrices (joints, 4, 4) with one control nudged."""

    rank: int  # among controls that do the same, the highest is used
    turned: Floats | None  # after a small rotation, unless that is locked
    moved: Sequence[Floats]  # after small translations in several directions, unless that is locked


class ControlRole(NamedTuple):
    """`control` is a joint of the rig. `joint` and `reference` are joints of the body."""

    control: int
    joint: int
    reference: int  # the control rotates along with this ancestor of `joint`
    turns: bool  # whether the control's rotation is keyed
    moves: bool  # whether its location is keyed
    limb: Limb | None = None  # set if the control swivels this limb about its length; one that `moves` is a pole
    rolls: bool = True  # whether the joint also follows a rotation about its own length
    reaches: Limb | None = None  # set if the control is this limb's IK target


class _ProbeEffect:
    """The rotation and translation that one nudge gave each joint of the rig, and which joints followed the control."""

    def __init__(self, before: Floats, after: Floats, control: int) -> None:
        before, after, self.control = orthonormalize(before), orthonormalize(after), control
        self.rotations = rotations.between_axes(before[:, :3, :3], after[:, :3, :3])
        self.translations = after[:, :3, 3] - before[:, :3, 3]
        self.follows_rotation = _matches(self.rotations, self.rotations[control])
        self.follows_translation = _matches(self.translations, self.translations[control])
        directions = before[:, :3, 1]
        self.follows_swing = _matches(after[:, :3, 1] - directions, cross(self.rotations[control], directions))


def find_roles(
    body: DeformingBody, character: Character, pose: Floats, probes: Mapping[int, Probe]
) -> list[ControlRole]:
    """`pose` (joints, 4, 4) is the rig before any probe. The roles are in the body's order, with swivels last."""
    rig_joints, heads = body.joints, pose[:, :3, 3]
    rotated = {c: _ProbeEffect(pose, probe.turned, c) for c, probe in probes.items() if probe.turned is not None}
    translated = {c: [_ProbeEffect(pose, after, c) for after in probe.moved] for c, probe in probes.items()}
    rotates = {c: _rotated_joint(effect, body, heads) for c, effect in rotated.items()}
    translates = {c: _translated_joint(effects, body, character, heads) for c, effects in translated.items() if effects}
    rotation_controls: dict[int, int] = {}  # by body joint
    roles = []

    def best(controls: Sequence[int], joint: int) -> int | None:
        return max(controls, key=lambda c: (probes[c].rank, -norm(heads[c] - heads[rig_joints[joint]])), default=None)

    def carries_trunk(control: int) -> bool:
        return any(
            effect.follows_translation[[rig_joints[j] for j in character.spine]].all() for effect in translated[control]
        )

    def reference(control: int, joint: int) -> int:
        driven = (ancestor for ancestor in body.skeleton.lineage(joint)[-2::-1] if ancestor in rotation_controls)
        return next((above for above in driven if rotated[rotation_controls[above]].follows_rotation[control]), OBJECT)

    to_root = body.skeleton.lineage(character.root)
    limb_of_tip = {joint: limb for limb in character.limbs for joint in limb.joints[limb.joints.index(limb.end) :]}
    ik_targets = {
        control: limb_of_tip[joint]
        for control, joint in translates.items()
        if joint in limb_of_tip and _bends_limb(translated[control], body, limb_of_tip[joint])
    }
    # IK overrides the rotations of the bones in its chain.
    in_ik_chains = {joint for limb in ik_targets.values() for joint in _ik_chain(limb)}
    for joint in sorted(set(range(1, len(rig_joints))) - in_ik_chains):
        # Only the root, its ancestors and IK targets are translated. Anything else would pull a joint apart.
        movers = [c for c in translates if translates[c] == joint and (joint in to_root or c in ik_targets)]
        # A tweak control also moves the hips, but leaves the rest of the trunk behind.
        mover = best([c for c in movers if joint in to_root and carries_trunk(c)] or movers, joint)
        rotators = [c for c in rotates if rotates[c] == joint]
        rotator = mover if mover in rotators else best(rotators, joint)
        if rotator is not None:
            rolls = bool(rotated[rotator].follows_rotation[rig_joints[joint]])
            role = ControlRole(rotator, joint, reference(rotator, joint), True, rotator == mover, rolls=rolls)
            roles.append(role._replace(reaches=ik_targets.get(rotator) if role.moves else None))
            rotation_controls[joint] = rotator
        if mover is not None and mover != rotator:
            roles.append(ControlRole(mover, joint, reference(mover, joint), False, True, reaches=ik_targets.get(mover)))

    unused = [c for c in probes if all(role.control != c for role in roles)]
    for limb in (limb for limb in character.limbs if limb.upper not in rotation_controls):
        poles = [c for c in unused if any(_swivels_limb(effect, body, limb, heads) for effect in translated[c])]
        twisters = [c for c in unused if c in rotated and _swivels_limb(rotated[c], body, limb, heads)]
        if (swivel := best(poles or twisters, limb.middle)) is not None:
            roles.append(ControlRole(swivel, limb.upper, reference(swivel, limb.upper), not poles, bool(poles), limb))
    return roles


def controls_near(
    rig: Skeleton, controls: Collection[int], deforming: Collection[int], wanted: Collection[int]
) -> set[int]:
    """Those controls whose nearest bone at rest, of the `deforming` and the `wanted` ones, is wanted.

    This spares the probing of a face's hundred controls for a motion of the body.
    """
    heads, others = rig.rest_to_armature[:, :3, 3], sorted({*deforming} - {*wanted})
    to_wanted, to_others = (
        norm(heads[:, None] - heads[joints]).min(axis=1, initial=np.inf) for joints in (list(wanted), others)
    )
    return {
        control for control in controls if to_wanted[control] <= _NEARER * to_others[control] + 1e-4 * np.ptp(heads)
    }


def _top_follower(control: int, follows: Bools, body: DeformingBody, heads: Floats) -> int | None:
    """The body joint nearest `control` that follows it while its parent does not. `follows` is by rig joint."""
    follows = follows[body.joints]
    tops = [joint for joint in np.flatnonzero(follows).tolist() if not follows[body.skeleton[joint].parent]]
    return min(tops, key=lambda joint: norm(heads[body.joints[joint]] - heads[control]), default=None)


def _rotated_joint(effect: _ProbeEffect, body: DeformingBody, heads: Floats) -> int | None:
    """The body joint that a control rotates."""
    joint = _top_follower(effect.control, effect.follows_rotation, body, heads)
    # A bone that spreads its twist over helpers swings with its control, but does not roll with it.
    for ancestor in reversed(body.skeleton.lineage(joint)[1:-1] if joint else []):
        if not effect.follows_swing[body.joints[ancestor]]:
            break
        joint = ancestor
    return joint


def _translated_joint(
    effects: list[_ProbeEffect], body: DeformingBody, character: Character, heads: Floats
) -> int | None:
    """The body joint that a control translates."""
    follows = np.any([effect.follows_translation for effect in effects], axis=0)
    joint = _top_follower(effects[0].control, follows, body, heads)
    # A twist bone low on the shin moves nearly as far as the foot that drags it.
    ends = (limb.end for limb in character.limbs if joint in _ik_chain(limb)[1:] and follows[body.joints[limb.end]])
    return next(ends, joint)


def _ik_chain(limb: Limb) -> tuple[int, ...]:
    return limb.joints[limb.joints.index(limb.upper) : limb.joints.index(limb.end)]


def _matches(changes: Floats, expected: Floats) -> Bools:
    return np.asarray((norm(changes - expected) < _FOLLOW_TOLERANCE * norm(expected)) & (norm(expected) > 1e-6))


def _bends_limb(effects: Sequence[_ProbeEffect], body: DeformingBody, limb: Limb) -> bool:
    """Whether translating a control rotates the limb's upper bone, as an IK target does."""
    return any(norm(effect.rotations[body.joints[limb.upper]]) > 1e-3 for effect in effects)


def _swivels_limb(effect: _ProbeEffect, body: DeformingBody, limb: Limb, heads: Floats) -> bool:
    """Whether a nudge swung the knee about the line from hip to foot, and left those two where they were."""
    upper, middle, end = (body.joints[joint] for joint in (limb.upper, limb.middle, limb.foot))
    axis, length = unit(heads[end] - heads[upper]), norm(heads[end] - heads[upper])
    angle = float(effect.rotations[middle] @ axis)
    orbit = cross(angle * axis, heads[middle] - heads[upper])
    nudge = np.maximum(norm(effect.translations[effect.control]) / length, norm(effect.rotations[effect.control]))
    knee_orbits = abs(angle) > max(_MIN_SWIVEL * float(nudge), 1e-4) and _matches(effect.translations[middle], orbit)
    return bool(knee_orbits and norm(effect.translations[[upper, end]]).max() < _FOLLOW_TOLERANCE * norm(orbit))
