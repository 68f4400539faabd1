"""Makes the keys with which a rig plays a retargeted clip: on its bones or, for a control rig, on its controls.

The clip is treated as an edit of a temporary action that holds the rig at rest.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.io.fcurves.keys import Keys
from ...core.io.fcurves.retimed_keys import retimed_keys
from ...core.model.motion import Motion
from ...core.retarget.bone_match import BoneMatch
from ...core.retarget.outline import skin_outline
from ...core.retarget.retargeting import RetargetOptions, retarget
from ..action.reading import read_all_keys, replace_keys
from ..action.slots import Channelbag, assign_new_action, keeping_action_and_pose, playing, playing_or_none
from ..character.sampling import actions_of
from ..character.skin import meshes_of, read_skin
from ..clip.control_rig import ControlFit, misfit_notes, most_bent_frame
from ..clip.source import Clip, read_clip, read_playing
from ..clip.tuning import TUNING
from ..formats.file_rate import set_file_rate
from ..rig.armature import Address, bone_in
from ..rig.pose_check import has_driven_chains, mismatch_notes, mismatched_joints
from .record import record_on
from .rest_values import rest_values


class RetargetedKeys(NamedTuple):
    keys: dict[Address, Keys]
    match: dict[str, str]  # the clip's bone for each bone of the body, or ""
    notes: list[str]
    slide: float  # in leg lengths


def retargeted_keys(
    context: Context, rig: Object, source: Motion, fps: float, options: RetargetOptions
) -> RetargetedKeys:
    """The rig is left as it was."""
    own_clip, has_fingers = _own_clip(context, rig), any(len(limb.fingers) > 2 for limb in source.character.limbs)
    at_rest = rest_values(context, rig, fingers=has_fingers)
    posed_before = {bone_in(fcurve.data_path) for fcurve in playing_or_none(rig) or ()}
    with _holding(context, rig, at_rest, source.first_frame, fps) as channelbag:
        clip = read_playing(context, rig, None)
        skeleton, target = clip.snapshot.skeleton, clip.motion
        outline = skin_outline(read_skin(rig, skeleton), skeleton, target.skeleton)
        result, match, notes, slide = retarget(source, target, options, outline, own_clip)
        if clip.control_rig:
            fit = _fit_controls(context, rig, clip, result)
            soles = (point.joint for leg in result.character.legs for point in leg.sole.values())
            slide = max(slide, *(fit.errors[joint] for joint in soles), 0.0)
            notes = notes + misfit_notes(fit, result, "Check the controls' limits and IK switches.")
        else:
            played = clip.as_played(_as_edit(result))
            _write(rig, clip, clip.on_rig(played))
            notes = notes + mismatch_notes(result, mismatched_joints(context, rig, played, []))
        keys = read_all_keys(channelbag)
    if clip.control_rig:  # a control that neither this clip nor the last has moved needs no keys
        moved = {
            bone_in(path)
            for (path, axis), new in keys.items()
            if np.abs(new.values - at_rest.get((path, axis), np.inf)).max() > 1e-5
        }
        keys = {address: new for address, new in keys.items() if bone_in(address[0]) in moved | posed_before}
    return RetargetedKeys(keys, _match_by_name(source, result, match), notes, slide)


def _fit_controls(context: Context, rig: Object, at_rest: Clip, result: Motion) -> ControlFit:
    """Straight limbs hide what their IK controls do, so the controls are probed again in the clip's most bent pose."""
    bent = replace(
        result, channels=result.channels.take(np.full(2, result.row(most_bent_frame(result)))), contacts=(), seam=None
    )
    clip = at_rest
    for motion in (bent, result):
        clip = clip if motion is bent else read_playing(context, rig, None)
        fit = clip.control_rig.fit(
            context, rig, clip.motion, _as_edit(motion), partial(_write, rig, clip), keyed_only=True
        )
        _write(rig, clip, fit.motion)
    # A hand that holds nothing up need be no more exact than an elbow.
    bearing = {result.character.limbs[contact.limb] for contact in result.contacts}
    free = {limb.foot for limb in result.character.limbs if not limb.is_leg and limb not in bearing}
    is_free = np.isin(np.arange(len(fit.weights)), list(free))
    return fit._replace(weights=np.where(is_free, TUNING.other_joint_weight, fit.weights))


def _as_edit(result: Motion) -> Motion:
    """Every frame comes from the first of the temporary action."""
    return replace(result, timing=np.zeros(len(result)))


def _write(rig: Object, clip: Clip, motion: Motion) -> None:
    keys = retimed_keys(clip.curves, motion)
    replace_keys(rig, playing(rig), {clip.snapshot.address(channel): keys[channel] for channel in keys})


def _match_by_name(source: Motion, result: Motion, match: BoneMatch) -> dict[str, str]:
    skeleton, character = result.skeleton, result.character
    joints = set(range(1, len(skeleton))) - {*character.helpers, *skeleton.lineage(character.root)[:-1]}
    leaders = {joint: first if fraction < 0.5 else second for joint, (first, second, fraction) in match.joints.items()}
    names = {joint: source.skeleton[leader].name for joint, leader in leaders.items() if leader}
    return {skeleton[joint].name: names.get(joint, "") for joint in sorted(joints, key=skeleton.lineage)}


def _own_clip(context: Context, rig: Object) -> Motion | None:
    """The capture that a rig with no skin came with."""
    if meshes_of(rig) or has_driven_chains(rig):
        return None
    own = (
        bag for bag in actions_of(rig) if not record_on(bag.action).format_version and len(set(bag.frame_range())) > 1
    )
    return next((read_clip(context, rig, channelbag, None).motion for channelbag in own), None)


@contextmanager
def _holding(
    context: Context, rig: Object, values: Mapping[Address, float], frame: int, fps: float
) -> Iterator[Channelbag]:
    """Plays a temporary action that has these values on two frames."""
    times = np.array([frame, frame + 1.0])
    with keeping_action_and_pose(rig):
        channelbag = assign_new_action(rig, "Rest Pose")
        try:
            set_file_rate(channelbag.action, fps)
            replace_keys(
                rig, channelbag, {address: Keys.linear(times, np.full(2, values[address])) for address in values}
            )
            context.view_layer.update()
            yield channelbag
        finally:
            bpy.data.actions.remove(channelbag.action)
