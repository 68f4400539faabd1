"""Objects that a rig's bones carry, and the frames on which they are picked up or let go."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import Skeleton
from ...core.math.arrays import norm
from ...core.model.motion import Motion
from ..action.slots import playing_or_none
from ..action.strips import StripTiming
from ..rig.armature import attachments, step_through_frames

_MAX_ADDED_JUMP = 0.01  # leg lengths


def holding_bone(item: Object | None, rig: Object) -> str:
    """The bone that now carries the object or one of its parents, or ""."""
    if item is None:
        return ""
    held = [bone for bone, constraint in attachments(item, rig) if constraint is None or constraint.influence >= 0.5]
    return held[-1] if held else holding_bone(item.parent, rig)


def body_joint(rig: Object, bone: str, body: Skeleton) -> int:
    """The joint of the body that a bone of the rig goes with. On a control rig it may be no part of the body itself."""
    if bone in body.bones:
        return body.bones[bone]
    own, lengths = rig.data.bones[bone], np.array([joint.length for joint in body.joints])
    heads, tails = body.rest_to_armature[:, :3, 3], body.rest_to_armature[:, :3, 1] * lengths[:, None]
    return 1 + int(np.argmin((norm(heads - own.head_local[:]) + norm(heads + tails - own.tail_local[:]))[1:]))


def handover_notes(scene: Scene, rig: Object, source: Motion, timing: StripTiming) -> list[str]:
    """Warnings for props that jump further than in `source` as they are picked up or let go. The result must play."""
    notes = []
    for item, bone, free_frame, held_frame in _handovers(rig):
        frame = round(timing.to_action(held_frame))
        if not source.first_frame <= frame <= source.last_frame:
            continue
        joint = body_joint(rig, bone, source.skeleton)
        bone_now = rig.pose.bones[source.skeleton[joint].name]
        (free, _), (held, bone_to_world) = (
            (np.array(item.matrix_world)[:, 3], np.array(rig.matrix_world @ bone_now.matrix))
            for _ in step_through_frames(scene, [free_frame, held_frame])
        )
        pose = forward_kinematics(source.skeleton, source.channels.take(np.array([source.row(frame)])))
        held_before = pose.bone_to_world[0, joint] @ np.linalg.pinv(bone_to_world) @ held
        jump, jump_before = float(norm((held - free)[:3])), float(norm((held_before - free)[:3]))
        if jump > jump_before + _MAX_ADDED_JUMP * source.leg_length:
            event = "picks it up" if free_frame < held_frame else "lets it go"
            notes.append(
                f'"{item.name}" jumps by {jump:.3g} units as "{bone}" {event} on frame {held_frame:g}. '
                "Pull the hand back to it on that frame, or move the prop or its keys."
            )
    return notes


def _handovers(rig: Object) -> Iterator[tuple[Object, str, float, float]]:
    """Each prop, its bone, and the scene's frames of two successive keys on which it is free and held."""
    for item in (item for item in bpy.data.objects if item.constraints):
        fcurves: dict[str, Any] = {fcurve.data_path: fcurve for fcurve in playing_or_none(item) or ()}
        for bone, constraint in attachments(item, rig):
            fcurve = fcurves.get(constraint.path_from_id("influence")) if constraint else None
            keys = list(fcurve.keyframe_points) if fcurve else []
            for before, after in pairwise(keys):
                start = after.co.x - 1 if before.interpolation == "CONSTANT" else before.co.x
                if before.co.y < 0.5 <= after.co.y:
                    yield item, bone, start, after.co.x
                elif after.co.y < 0.5 <= before.co.y:
                    yield item, bone, after.co.x, start
