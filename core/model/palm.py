"""Finds the palm of a hand in the rest pose: from its fingers, or else from its capsule and the body's axes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Finger, Limb
from ..kinematics.skeleton import Skeleton
from ..math.arrays import Floats, cross, norm, unit
from .character import Character
from .roles import FINGERS


@dataclass(frozen=True)
class PalmTuning:
    """Proportions are an adult's. The palm's length is from the wrist to the knuckles."""

    centre: float = 0.7  # of the palm's length, from the wrist
    depth: float = 0.23  # of the palm's length: from the bones to the skin
    length: float = 0.35  # of the forearm, for a hand with neither fingers nor a capsule
    min_knuckle: float = 0.4  # of the way from the wrist to a finger's last joint; a nearer joint is inside the palm
    last_hand_joint: float = 0.7  # of the way from the wrist to the palm's centre
    min_sine: float = 0.15  # of the angle between the hand and a direction that is to show the thumb's side


TUNING = PalmTuning()


class Palm(NamedTuple):
    """In the space of `joint`."""

    joint: int
    centre: Floats  # (3,), on the skin
    axes: Floats  # (3, 3), in rows: towards the fingers, out of the palm, and towards the thumb
    length: float  # from the wrist to the knuckles
    depth: float  # from the bones to the skin
    fingers: tuple[Finger, ...]  # those with two or more joints from the knuckle on, and only those joints


def find_palm(skeleton: Skeleton, character: Character, arm: Limb) -> Palm:
    armature_to_hand = np.linalg.inv(skeleton.rest_to_armature[arm.foot])
    rest_to_hand = armature_to_hand @ skeleton.rest_to_armature
    heads, (forward, up) = (
        rest_to_hand[:, :3, 3],
        np.array([character.forward, character.up]) @ armature_to_hand[:3, :3].T,
    )
    fingers = [_from_knuckle(finger, heads) for finger in sorted(arm.fingers, key=lambda f: FINGERS.index(f.name))]
    knuckles = heads[[joints[0] for name, joints in fingers if name != "thumb" and len(joints) > 1]]
    capsule = next((capsule for capsule in character.capsules if capsule.joint == arm.foot), None)

    if len(knuckles):
        along, length = unit(knuckles.mean(axis=0)), float(norm(knuckles.mean(axis=0)))
        middle, depth = TUNING.centre * length * along, TUNING.depth * length
    elif capsule and np.add(capsule.start, capsule.end).any():
        middle, depth = np.add(capsule.start, capsule.end) / 2, capsule.radius
        along, length = unit(middle), float(norm(middle)) / TUNING.centre
    else:
        along, length = -unit(heads[arm.middle]), TUNING.length * float(norm(heads[arm.middle]))
        middle, depth = TUNING.centre * length * along, TUNING.depth * length

    # With no finger to show it, the thumb is in front: so it is in a T pose, an A pose and with hanging arms.
    evidence = [knuckles[0] - knuckles[-1]] if len(knuckles) > 1 else []
    evidence += [heads[joints[-1]] for name, joints in fingers if name == "thumb" and len(joints) > 1]
    across = (unit(direction) - along * (unit(direction) @ along) for direction in (*evidence, forward, up))
    thumbward = unit(next(direction for direction in across if norm(direction) > TUNING.min_sine))
    # The side is measured, since a mirrored armature's left hand has the shape of a right one.
    is_left = (heads[arm.upper] - heads[character.root]) @ cross(up, forward) > 0
    normal = cross(along, thumbward) * (1 if is_left else -1)
    jointed = tuple(finger for finger in fingers if len(finger.joints) > 1)
    # Some rigs have a wrist bone and then a hand bone. The palm goes with the last that starts well before it.
    in_fingers = {joint for finger in arm.fingers for joint in finger.joints}
    beyond = [joint for joint in arm.joints[arm.joints.index(arm.foot) + 1 :] if joint not in in_fingers]
    hand = [arm.foot, *(joint for joint in beyond if norm(heads[joint]) < TUNING.last_hand_joint * norm(middle))][-1]
    to_hand = np.linalg.inv(rest_to_hand[hand])
    centre, axes = (
        to_hand[:3] @ (*(middle + depth * normal), 1),
        np.array([along, normal, thumbward]) @ to_hand[:3, :3].T,
    )
    return Palm(hand, centre, axes, length, depth, jointed)


def _from_knuckle(finger: Finger, heads: Floats) -> Finger:
    """The finger without its joints inside the palm. `heads` (joints, 3) are measured from the wrist."""
    nearest = norm(heads[finger.joints[-1]]) * (1e-3 if finger.name == "thumb" else TUNING.min_knuckle)
    return finger._replace(joints=tuple(joint for joint in finger.joints if norm(heads[joint]) > nearest))
