"""The values of the channels that hold a rig at rest, whatever pose another action has left it in."""

from typing import Any, cast

from bpy.types import Context, Object

from ...core.kinematics.skeleton import OBJECT, Skeleton
from ...core.model.character import Character
from ...core.retarget.control_roles import controls_near
from ..action.reading import fcurves_by_address
from ..action.slots import playing_or_none, posed_bones
from ..character.stored_character import character_of
from ..rig import armature
from ..rig.armature import Address
from ..rig.pose_check import has_driven_chains


def rest_values(context: Context, rig: Object, *, fingers: bool) -> dict[Address, float]:
    """For every bone or, on a control rig, for the body's controls and any that the rig's action keys.

    The object's place, and a scale that gives the whole body its size, are as that action starts.
    """
    skeleton, played, values = armature.read_skeleton(rig), playing_or_none(rig), {}
    character, joints = character_of(context, rig, skeleton), set(range(1, len(skeleton)))
    if has_driven_chains(rig):
        keyed = {skeleton.bones[name] for name in (posed_bones(played) if played else ()) if name in skeleton.bones}
        joints = keyed | _body_controls(rig, skeleton, character, fingers=fingers)
    fcurves, to_root = fcurves_by_address(played) if played else {}, skeleton.lineage(character.root)
    for joint, name in armature.transform_properties(skeleton):
        path, owner = armature.data_path(skeleton, joint, name), armature.transform_owner(rig, skeleton, joint)
        is_kept = joint == OBJECT or (name == "scale" and joint in to_root)
        for axis, default in enumerate(cast(Any, owner.bl_rna.properties[name]).default_array):
            if is_kept and (fcurve := fcurves.get((path, axis))):
                values[path, axis] = fcurve.evaluate(played.frame_range()[0])
            elif not is_kept and joint in joints:
                values[path, axis] = default
    return values


def _body_controls(rig: Object, skeleton: Skeleton, character: Character, *, fingers: bool) -> set[int]:
    limbs = [joint for limb in character.limbs for joint in limb.joints[: limb.joints.index(limb.foot) + 1]]
    limbs += [limb.toe.joint for limb in character.limbs if limb.toe]
    limbs += [joint for limb in character.limbs for finger in limb.fingers for joint in finger.joints if fingers]
    body = {*character.body_joints, *character.neck, *limbs, *(joint for tail in character.tails for joint in tail)}
    return controls_near(
        skeleton, armature.control_joints(rig, skeleton), armature.deforming_joints(rig, skeleton), body
    )
