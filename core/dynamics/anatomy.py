"""How far and how strongly the joints of a body on two legs turn, forwards and backwards."""

from typing import NamedTuple

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import UP, Floats, cross, dot, unit
from .mechanism import Mechanism
from .synthesis_tuning import TUNING


class JointAnatomy(NamedTuple):
    """Angles are in degrees from standing upright, and positive when the bone's top tips forwards."""

    backward: float
    forward: float
    sideways: float  # about either of the other axes
    strength: float  # its greatest torque, in body weights times body sizes
    stiffness: float  # of the relaxed joint, which pulls it towards the end poses


_PELVIS = JointAnatomy(-8, 70, 15, 0.25, 0.0)
_SPINE = JointAnatomy(-6, 25, 10, 0.25, 1.0)  # the range is shared among its joints
_NECK = JointAnatomy(-25, 20, 15, 0.03, 1.0)  # likewise
_HIP = JointAnatomy(-120, 15, 25, 0.18, 0.035)
_KNEE = JointAnatomy(-180, 180, 180, 0.18, 0.37)  # its range is the character's
_ANKLE = JointAnatomy(-42, 50, 20, 0.15, 0.0)
_SHOULDER = JointAnatomy(-160, 55, 20, 0.06, 0.02)
_ELBOW = JointAnatomy(-180, 180, 180, 0.05, 0.1)
_WRIST = JointAnatomy(-20, 20, 15, 0.015, 1.0)


class EffortScales(NamedTuple):
    """Factors for the user's weights, the gain of the ground's force, and two weights that only a person has."""

    power: float = 1.0
    torque: float = 1.0
    smoothness: float = 1.0
    contact_force: float = TUNING.contact_force_gain
    impact: float = 0.0  # the weight of the ground's force beyond a comfortable one
    synergy: float = 0.0  # the weight of `LinkAnatomy.synergy`


# These and the stiffnesses were fitted to the depth and the lean of three captured jumps.
_PERSON = EffortScales(power=0.012, torque=0.1, smoothness=0.2, contact_force=0.42, impact=0.5, synergy=0.3)
_LEAN_PER_KNEE_BEND = 0.4


class LinkAnatomy(NamedTuple):
    """The arrays are by link."""

    ranges: Floats  # (2, links): the least and greatest coordinates, in radians
    strengths: Floats
    stiffnesses: Floats
    synergy: Floats  # its dot product with the coordinates stays as keyed if the trunk leans as the knees bend
    effort: EffortScales


def anatomy_of(mechanism: Mechanism) -> LinkAnatomy:
    """No limits for a body that is not on two legs, nor for a link that is no anatomical joint."""
    count, motion = len(mechanism.links), mechanism.motion
    anatomy = LinkAnatomy(
        np.outer([-np.inf, np.inf], np.ones(count)), np.ones(count), np.zeros(count), np.zeros(count), EffortScales()
    )
    character, legs = motion.character, motion.character.legs
    if len(legs) != 2 or character.chest is None:
        return anatomy
    hips = {leg.side: motion.position(Point(leg.upper), motion.first_frame) for leg in legs}
    left = unit((hips.get("left", np.zeros(3)) - hips.get("right", np.zeros(3))) * (1, 1, 0))
    for joint, (kind, pitch) in _joints(mechanism, left).items():
        for link in (link for link in mechanism.joints.get(joint, ()) if not mechanism.links[link].slides):
            anatomy.strengths[link], anatomy.stiffnesses[link] = kind.strength, kind.stiffness
            alignment = float(mechanism.links[link].axis @ left)
            if abs(alignment) > np.sqrt(0.5):
                anatomy.ranges[:, link] = np.sort(np.sign(alignment) * (np.radians(kind[:2]) - pitch))
                anatomy.synergy[link] = np.sign(alignment) * {_PELVIS: 1, _KNEE: -_LEAN_PER_KNEE_BEND / 2}.get(kind, 0)
            elif joint != character.root or abs(mechanism.links[link].axis @ UP) < 0.5:
                anatomy.ranges[:, link] = np.radians([-kind.sideways, kind.sideways])
    return anatomy._replace(effort=_PERSON)


def _joints(mechanism: Mechanism, left: Floats) -> dict[int, tuple[JointAnatomy, float]]:
    """Each joint's kind, and the radians by which it is turned forwards on the first frame."""
    motion = mechanism.motion
    character = motion.character

    def pitch(top: int, bottom: int) -> float:
        along = np.subtract(*motion.track([Point(top), Point(bottom)], slice(1))[0])
        return float(np.arctan2(dot(cross(UP, along), left), along[2]))

    trunk = pitch(character.head or character.chest or character.root, character.root)
    joints = {character.root: (_PELVIS, trunk)}
    for chain, kind in ((character.spine, _SPINE), ((*character.neck, *filter(None, [character.head])), _NECK)):
        shared = JointAnatomy._make([*np.divide(kind[:3], max(len(chain), 1)), *kind[3:]])
        joints |= dict.fromkeys((joint for joint in chain if joint != character.root), (shared, 0.0))
    for limb in character.limbs:
        kinds = (_HIP, _KNEE, _ANKLE) if limb.is_leg else (_SHOULDER, _ELBOW, _WRIST)
        pitches = pitch(limb.upper, limb.middle) - trunk, 0.0, -pitch(limb.middle, limb.end) * limb.is_leg
        joints |= dict(zip((limb.upper, limb.middle, limb.end), zip(kinds, pitches, strict=True), strict=True))
    return joints
