"""Running one edit on a `Motion`, and measuring the outcome."""

import numpy as np

from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.edits.postprocess import run_edit
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.core.model.motion import Motion
from motion_sculpt.core.model.scenery import Polyline, Terrain
from motion_sculpt.core.schema.kinds import ClipName, ObjectName

from .blender import recipe


def run(motion, kind, **settings):
    """Run one edit. Pass a `Motion` where a setting names a clip, and scenery where it names an object."""
    clips, scenery = {}, {}

    def named(value):
        if isinstance(value, Motion):
            clips[ClipName("action", str(id(value)))] = value
            return {"action": str(id(value))}
        if isinstance(value, Polyline | Terrain):
            scenery[ObjectName("curve" if isinstance(value, Polyline) else "mesh", str(id(value)))] = value
            return str(id(value))
        if isinstance(value, dict):
            return {key: named(part) for key, part in value.items()}
        return [named(part) for part in value] if isinstance(value, list) else value

    (edit,) = parse_recipe(recipe({"type": kind, **named(settings)})).edits
    return run_edit(edit, motion, Workspace(inputs=clips | scenery))


def heads(motion, bone=None):
    every = forward_kinematics(motion.skeleton, motion.channels).heads
    return every[:, 1:] if bone is None else every[:, motion.skeleton.bone(bone)]


def swing(motion, bone="RightHand"):
    """How far a bone swings fore and aft of the hips, for a walk along Y."""
    return np.ptp((heads(motion, bone) - heads(motion, "Hips"))[:, 1])


def wander(motion):
    """The most that a toe strays while in contact, in leg lengths, leaving out the roll at each end."""
    strays = []
    for contact in motion.contacts:
        trim = (contact.end - contact.start) // 4
        rows = slice(motion.row(contact.start + trim), motion.row(contact.end - trim) + 1)
        if contact.part == "toe" and trim > 1:  # one that the clip cuts short is all roll
            strays.append(np.ptp(motion.track([motion.character.limbs[contact.limb].toe], rows), axis=0).max())
    assert strays, "no toe contact is long enough to measure"
    return max(strays) / motion.leg_length


def acceleration(motion):
    """(frames - 2,): the largest acceleration of any joint, per frame squared."""
    return np.linalg.norm(np.diff(heads(motion), 2, axis=0), axis=-1).max(axis=1)
