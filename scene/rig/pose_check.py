"""Checks that Blender poses a rig as its F-curves alone would, which every edit relies on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.errors import SculptError, join_names
from ...core.kinematics.forward_kinematics import forward_kinematics
from ...core.kinematics.skeleton import OBJECT
from ...core.math.arrays import norm
from ...core.model.motion import Motion
from . import armature

_TOLERANCE = 1e-3  # leg lengths
_CAUSE = "constraints, drivers or NLA strips"


def needs_controls(context: Context, rig: Object, motion: Motion) -> bool:
    """Whether constraints or drivers pose the body. The rig must be playing `motion`."""
    mismatched = mismatched_joints(context, rig, motion, [], in_world=False)
    body = motion.skeleton.with_ancestors(limb.joints[-1] for limb in motion.character.limbs)
    # Constraints count even where the poses match: a baked pose agrees with them only until it is edited.
    bones = (rig.pose.bones[motion.skeleton[joint].name] for joint in body[1:])
    constrained = any(_drives_pose(constraint) for bone in bones for constraint in bone.constraints)
    return constrained or bool(mismatched.intersection(body)) or len(mismatched) > len(motion.skeleton) / 3


def has_driven_chains(rig: Object) -> bool:
    """Whether constraints or drivers pose any bone that has children, or any IK chain. Eyes and twist bones do not."""
    drivers = rig.animation_data.drivers if rig.animation_data else ()
    driven = {armature.bone_in(fcurve.data_path) for fcurve in drivers}
    for bone in armature.pose_bones(rig):
        types = [constraint.type for constraint in bone.constraints if _drives_pose(constraint)]
        if "IK" in types or ((types or bone.name in driven) and bone.children):
            return True
    return False


def require_evaluated(context: Context, rig: Object) -> None:
    if not is_evaluated(context, rig):
        raise SculptError(
            f'"{rig.name}" is a control rig that Blender is not posing. Put it in the scene, in Pose Position, '
            "and enable it in viewports."
        )


def _drives_pose(constraint: Any) -> bool:
    active = constraint.enabled and constraint.influence > 0 and getattr(constraint, "target", None) is not None
    return bool(active and not constraint.type.startswith("LIMIT"))


def is_evaluated(context: Context, rig: Object) -> bool:
    at_rest = rig.type == "ARMATURE" and rig.data.pose_position == "REST"
    return not at_rest and rig.evaluated_get(context.evaluated_depsgraph_get()).is_evaluated


def mismatch_notes(motion: Motion, joints: set[int]) -> list[str]:
    """A warning that Blender puts these `mismatched_joints` elsewhere."""
    names = [motion.skeleton[joint].name for joint in sorted(joints)]
    problem = f"Edits cannot account for the {_CAUSE} that move {join_names(names)}, so Blender plays another pose."
    remedy = "Turn them off or bake them, and turn off any Time Stretching of the scene."
    return [f"{problem} {remedy}"] if names else []


def mismatched_joints(
    context: Context,
    rig: Object,
    motion: Motion,
    frames: list[int],
    scene_frame: Callable[[int], float | None] = float,
    *,
    in_world: bool = True,
) -> set[int]:
    """Joints that Blender puts elsewhere than forward kinematics does, on `frames` or four evenly spaced frames.

    `scene_frame` gives when a frame plays, or None. Unless `in_world`, where the object itself is does not count.
    """
    spread = np.linspace(motion.first_frame, motion.last_frame, 4).astype(int).tolist()
    inside = sorted({frame for frame in (*spread, *frames) if motion.first_frame <= frame <= motion.last_frame})
    shown = {time: frame for frame in inside if (time := scene_frame(frame)) is not None}
    steps = armature.step_through_frames(context.scene, list(shown))
    return set().union(*(_mismatched_on(context, rig, motion, shown[time], in_world) for time in steps))


def _mismatched_on(context: Context, rig: Object, motion: Motion, frame: int, in_world: bool) -> set[int]:
    if not is_evaluated(context, rig):
        return set()
    pose = forward_kinematics(motion.skeleton, motion.channels.take(np.array([motion.row(frame)])))
    heads, armature_to_world = pose.heads[0], np.array(rig.matrix_world) if in_world else pose.bone_to_world[0, OBJECT]
    errors = norm((armature_to_world @ armature.evaluated_pose(rig, motion.skeleton))[:, :3, 3] - heads)
    # The second term allows for Blender's 32-bit rounding, which grows with distance from the origin.
    return set(np.flatnonzero(errors > _TOLERANCE * motion.leg_length + 1e-5 * norm(heads)).tolist())
