"""One iteration of fitting a rig's controls to a pose of its deforming bones. Matrices are in armature space."""

from collections.abc import Sequence

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import Floats, Ints, cross, dot, norm, smoothstep, unit
from .control_roles import ControlRole
from .deform_skeleton import DeformingBody, orthonormalize

_BENT = 0.1  # the sine of the angle from which a limb begins to show its plane
_STRAIGHT = 3e-4  # of its length; an IK solver leaves a limb about this much short of straight
_NOISE = 3e-5  # radians or body sizes; Blender evaluates in 32 bits


def fit_controls(
    rig: Skeleton,
    body: DeformingBody,
    roles: Sequence[ControlRole],
    channels: Channels,
    rows: Ints,
    evaluated: Floats,
    targets: Floats,
    *,
    first: bool,
) -> Channels:
    """The rig's `channels`, changed on `rows` so that the body goes from `evaluated` towards `targets`.

    `evaluated` is (rows, rig joints, 4, 4) and `targets` (rows, body joints, 4, 4). Each joint is corrected relative
    to its role's reference, so that all can change at once. After the `first` iteration a pole only orbits its limb:
    if the rig bends the limb differently, following that bend would send the pole ever further off.
    """
    locations, quaternions = channels.locations.copy(), channels.rotations.copy()
    current, size = orthonormalize(evaluated[:, body.joints]), float(np.ptp(targets[0, :, :3, 3], axis=0).max())
    # After the first iteration, a control's roll cannot be read from a joint that does not roll with it.
    non_rolling = {role.joint: role.reference for role in roles if not role.rolls and not first}
    for role in roles:
        reference, control = role.reference, role.control
        while reference in non_rolling:
            reference = non_rolling[reference]
        start = _driven_frames(current, role)
        goal = current[:, reference] @ np.linalg.solve(targets[:, reference], _driven_frames(targets, role))
        rotation = rotations.between_axes(start[:, :3, :3], goal[:, :3, :3])
        translation = goal[:, :3, 3] - start[:, :3, 3]
        roll = start[:, :3, 1] * dot(rotation, start[:, :3, 1])[:, None]
        if role.limb and not (first and role.moves):
            rotation, translation = roll, np.zeros_like(translation)
        elif role.joint in non_rolling:
            rotation = rotation - roll
        if role.reaches:
            translation -= _overreach(rig, body, role, evaluated, current, targets)
        if role.turns or role.limb:  # the control orbits the joint
            lever = evaluated[:, control, :3, 3] - start[:, :3, 3]
            translation += np.einsum("fij,fj->fi", rotations.to_matrix(rotations.from_vector(rotation)), lever) - lever

        bone_to_local = rotations.to_matrix(quaternions[rows, control]) * channels.scales[rows, control, None]
        local_to_armature = evaluated[:, control, :3, :3] @ np.linalg.pinv(bone_to_local)
        if role.turns and norm(rotation).max() > _NOISE:
            axis = unit(np.einsum("fij,fi->fj", local_to_armature, rotation))
            angle = norm(rotation) * np.sign(np.linalg.det(local_to_armature))
            quaternions[rows, control] = rotations.rotate_by(quaternions[rows, control], axis * angle[:, None])
        if role.moves and norm(translation).max() > _NOISE * size:
            if not rig[control].local_location:
                local_to_armature = evaluated[:, rig[control].parent, :3, :3]
            locations[rows, control] += np.einsum("fij,fj->fi", np.linalg.pinv(local_to_armature), translation)
    return Channels(locations, quaternions, channels.scales, channels.parent_to_world)


def _overreach(
    rig: Skeleton, body: DeformingBody, role: ControlRole, evaluated: Floats, current: Floats, targets: Floats
) -> Floats:
    """(rows, 3): how far an IK target is beyond the end of its straight limb, on the rows where that is to bend.

    Animators often leave a target out of reach, and the limb does not respond until that slack is taken up.
    """
    assert role.reaches
    chain = role.reaches.joints[
        role.reaches.joints.index(role.reaches.upper) : role.reaches.joints.index(role.joint) + 1
    ]
    now, wanted = (poses[..., :3, 3][:, [chain[0], chain[-1]]] for poses in (current, targets))
    span, length = now[:, 1] - now[:, 0], norm(np.diff(current[..., :3, 3][:, chain], axis=1)).sum(axis=1)
    must_bend = (norm(span) > (1 - _STRAIGHT) * length) & (
        norm(wanted[:, 1] - wanted[:, 0]) < (1 - _NOISE) * norm(span)
    )
    at_rest = np.linalg.solve(rig.rest_to_armature[body.joints[role.joint]], rig.rest_to_armature[role.control, :, 3])
    slack = evaluated[:, role.control, :3, 3] - (current[:, role.joint] @ at_rest)[:, :3]
    return np.asarray(unit(span) * (must_bend * np.maximum(dot(slack, unit(span)), 0))[:, None])


def solve_limbs(targets: Floats, current: Floats, limbs: Sequence[Limb], skeleton: Skeleton) -> Floats:
    """`targets`, with each limb solved by two-bone IK from its hip or shoulder in the `current` pose.

    A single control for the whole spine cannot put a shoulder just anywhere, but the arm can make up for that.
    The bones' lengths are the current ones too, which a blend of IK and FK changes.
    """
    result = targets.copy()
    for limb in limbs:
        upper, middle, end = (targets[:, joint, :3, 3] for joint in (limb.upper, limb.middle, limb.end))
        new_upper, middle_now, end_now = (current[:, joint, :3, 3] for joint in (limb.upper, limb.middle, limb.end))
        above, below, span = norm(middle_now - new_upper), norm(end_now - middle_now), norm(end - new_upper)
        along = np.minimum((span**2 + above**2 - below**2) / (2 * span), above)
        old_axis, axis = unit(end - upper), unit(end - new_upper)
        old_pole = middle - upper - old_axis * dot(middle - upper, old_axis)[:, None]
        pole = unit(old_pole - axis * dot(old_pole, axis)[:, None])
        new_middle = new_upper + axis * along[:, None] + pole * np.sqrt(np.maximum(above**2 - along**2, 0))[:, None]
        chain = skeleton.lineage(limb.end)
        for first, last, old, new in (
            (limb.upper, limb.middle, (upper, middle), (new_upper, new_middle)),
            (limb.middle, limb.end, (middle, end), (new_middle, end)),
        ):
            old_to_new = np.tile(np.eye(4), (len(targets), 1, 1))
            old_to_new[:, :3, :3] = rotations.to_matrix(rotations.rotation_between(old[1] - old[0], new[1] - new[0]))
            old_to_new[:, :3, 3] = new[0] - np.einsum("fij,fj->fi", old_to_new[:, :3, :3], old[0])
            joints = chain[chain.index(first) : chain.index(last)]
            result[:, joints] = old_to_new[:, None] @ targets[:, joints]
    return result


def _driven_frames(poses: Floats, role: ControlRole) -> Floats:
    """(rows, 4, 4): the role's joint. For a swivel, a frame at the hip with Y to the foot and X along the hinge."""
    if not (limb := role.limb):
        return poses[:, role.joint]
    frames = poses[:, limb.upper].copy()
    # The hinge is the normal of the limb's plane. A shin may twist, so its own axis counts only while straight.
    thigh, shin = unit(np.diff(poses[..., :3, 3][:, [limb.upper, limb.middle, limb.end]], axis=1)).swapaxes(0, 1)
    usual, normal = poses[:, limb.middle, :3, :3] @ np.array(limb.hinge or (1.0, 0.0, 0.0)), cross(thigh, shin)
    is_bent = smoothstep(norm(normal) / _BENT - 1)[:, None]
    frames[:, :3, 0] = is_bent * unit(normal) + (1 - is_bent) * usual
    frames[:, :3, 1] = poses[:, limb.foot, :3, 3] - frames[:, :3, 3]
    return orthonormalize(frames)
