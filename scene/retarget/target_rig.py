"""Makes the keys with which a rig plays a retargeted clip: on its bones or, for a control rig, on its controls."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.io.fcurves.keys import NO_KEYS, Keys
from ...core.io.fcurves.retimed_keys import retimed_keys
from ...core.kinematics.channels import Channels
from ...core.kinematics.skeleton import OBJECT
from ...core.model.motion import Motion
from ...core.retarget.outline import skin_outline
from ...core.retarget.retargeting import RetargetOptions, retarget
from ..action.keyframes import write_keys
from ..action.reading import Address, fcurves_by_address
from ..action.slots import Channelbag, assign_new_action, keeping_action_and_pose, playing_or_none, posed_bones
from ..character.sampling import actions_of
from ..character.skin import meshes_of, read_skin
from ..character.stored_character import character_of
from ..clip.control_rig import misfit_notes
from ..clip.source import read_clip, read_playing
from ..formats.file_rate import set_file_rate
from ..rig import armature
from ..rig.pose_check import has_driven_chains, mismatch_notes, mismatched_joints
from .record import record_on


class RetargetedKeys(NamedTuple):
    keys: dict[Address, Keys]
    match: dict[str, str]  # the clip's bone for each bone of the body, or ""
    notes: list[str]
    slide: float  # in leg lengths


def retargeted_keys(
    context: Context, rig: Object, source: Motion, fps: float, options: RetargetOptions
) -> RetargetedKeys:
    """The rig is left as it was. The clip is treated as an edit of an action that holds the rig at rest."""
    t_pose = _own_t_pose(context, rig)
    with _playing_rest_pose(context, rig, source.first_frame, fps) as channelbag:
        clip = read_playing(context, rig, None)
        skeleton = clip.snapshot.skeleton
        outline = skin_outline(read_skin(rig, skeleton), skeleton, clip.motion.skeleton)
        result, match, notes, slide = retarget(source, replace(clip.motion, t_pose=t_pose), options, outline)
        result = replace(result, timing=np.zeros(len(result)))

        def write(motion: Motion) -> dict[Address, Keys]:
            keys = {clip.snapshot.address(channel): keys for channel, keys in retimed_keys(clip.curves, motion).items()}
            replace_keys(rig, channelbag, keys)
            return keys

        if clip.control_rig:
            fit = clip.control_rig.fit(context, rig, clip.motion, result, write)
            soles = (point.joint for leg in result.character.legs for point in leg.sole.values())
            slide = max(slide, *(fit.errors.get(joint, 0.0) for joint in soles), 0.0)
            keys, notes = write(fit.motion), notes + misfit_notes(fit, result.skeleton)
        else:
            keys = write(clip.on_rig(result))
            notes = notes + mismatch_notes(result, mismatched_joints(context, rig, result, []))
    bones = set(range(1, len(result.skeleton))) - {
        *result.character.helpers,
        *result.skeleton.lineage(result.character.root)[:-1],
    }
    leaders = {joint: first if fraction < 0.5 else second for joint, (first, second, fraction) in match.joints.items()}
    names = {result.skeleton[j].name: source.skeleton[leaders[j]].name if leaders.get(j) else "" for j in sorted(bones)}
    return RetargetedKeys(keys, names, notes, slide)


def _own_t_pose(context: Context, rig: Object) -> Channels | None:
    """The T-pose of the capture that a rig with no skin came with, which says how its wearer stands."""
    if meshes_of(rig) or has_driven_chains(rig):
        return None
    own = (
        bag for bag in actions_of(rig) if not record_on(bag.action).format_version and len(set(bag.frame_range())) > 1
    )
    return next((read_clip(context, rig, channelbag, None).motion.t_pose for channelbag in own), None)


def replace_keys(rig: Object, channelbag: Channelbag, keys: Mapping[Address, Keys]) -> None:
    """Give the action these F-curves and no others."""
    fcurves = fcurves_by_address(channelbag)
    for address in fcurves.keys() - keys.keys():
        channelbag.remove_fcurve(fcurves[address])
    for address, new in keys.items():
        fcurve = fcurves.get(address) or channelbag.new_fcurve(
            *address, armature.bone_in(address[0]) or "Object Transforms"
        )
        write_keys(fcurve, new, NO_KEYS)
    channelbag.tag_update(rig)


@contextmanager
def _playing_rest_pose(context: Context, rig: Object, frame: int, fps: float) -> Iterator[Channelbag]:
    keys = {
        address: Keys.linear(np.array([frame, frame + 1.0]), np.full(2, value))
        for address, value in _rest_values(context, rig)
    }
    with keeping_action_and_pose(rig):
        channelbag = assign_new_action(rig, "Rest Pose")
        try:
            set_file_rate(channelbag.action, fps)
            replace_keys(rig, channelbag, keys)
            context.view_layer.update()
            yield channelbag
        finally:
            bpy.data.actions.remove(channelbag.action)


def _rest_values(context: Context, rig: Any) -> Iterator[tuple[Address, float]]:
    """For every channel that another action may have left posed. Of a control rig's bones, only the controls count."""
    skeleton, played, bones = armature.read_skeleton(rig), playing_or_none(rig), armature.pose_bones(rig)
    fcurves, names = fcurves_by_address(played) if played else {}, {bone.name for bone in bones}
    if has_driven_chains(rig):
        controls = {bone.name for bone in bones if bone.custom_shape} or {
            bone.name for bone in bones if not bone.constraints
        }
        names = controls | (posed_bones(played) if played else set())
    to_root = skeleton.lineage(character_of(context, rig, skeleton).root)
    for joint, name in armature.transform_properties(skeleton):
        owner, path = armature.transform_owner(rig, skeleton, joint), armature.data_path(skeleton, joint, name)
        for axis, default in enumerate(cast(Any, owner.bl_rna.properties[name]).default_array):
            fcurve = fcurves.get((path, axis))
            # The object's place, and a scale that gives the whole body its size, stay as the rig's action starts.
            if fcurve and (joint == OBJECT or (name == "scale" and joint in to_root)):
                yield (path, axis), fcurve.evaluate(played.frame_range()[0])
            elif joint != OBJECT and skeleton[joint].name in names and not (name == "scale" and joint in to_root):
                yield (path, axis), default
