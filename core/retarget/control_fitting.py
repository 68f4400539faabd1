"""One round of putting the controls where the body needs them."""

from collections.abc import Sequence

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import Floats, Ints, dot, norm, unit
from ..math.rotations import rotation_between
from .control_roles import ControlRole
from .deform_skeleton import DeformingBody, rigid

_NOISE = 3e-5  # radians or body sizes; Blender evaluates in 32 bits


def corrected(
    rig: Skeleton,
    body: DeformingBody,
    roles: Sequence[ControlRole],
    channels: Channels,
    rows: Ints,
    evaluated: Floats,
    wanted: Floats,
    *,
    first: bool,
) -> Channels:
    """The rig's `channels`, changed on `rows` so that the body goes from `evaluated` towards `wanted`.

    `wanted` is (rows, body joints, 4, 4). Each joint is put right as seen from its reference, so
    that all can be changed at once. After the `first` round a pole only goes round its limb: if the
    rig bends the limb in a way of its own, following it would send the pole ever further off.
    """
    locations, quaternions = channels.locations.copy(), channels.rotations.copy()
    now, size = rigid(evaluated[:, body.joints]), float(np.ptp(wanted[0, :, :3, 3], axis=0).max())
    # A joint that does not roll says nothing of how its control has rolled, once that has been changed.
    passed_over = {role.joint: role.reference for role in roles if not role.rolls and not first}
    for role in roles:
        reference = role.reference
        while reference in passed_over:
            reference = passed_over[reference]
        start, goal = (_limb_frames(own, role.limb) if role.limb else own[:, role.joint] for own in (now, wanted))
        target, control = now[:, reference] @ np.linalg.solve(wanted[:, reference], goal), evaluated[:, role.control]
        turn, origin, place = (
            rotations.between_axes(start[:, :3, :3], target[:, :3, :3]),
            start[:, :3, 3],
            target[:, :3, 3],
        )
        roll = start[:, :3, 1] * dot(turn, start[:, :3, 1])[:, None]
        if role.limb and not (first and role.moves):
            turn, place = roll, origin
        elif role.joint in passed_over:
            turn = turn - roll
        arm = control[:, :3, 3] - origin
        swung = np.einsum("fij,fj->fi", rotations.to_matrix(rotations.from_vector(turn)), arm)
        move = place - origin + (swung - arm if role.turns or role.limb else 0.0)

        own = rotations.to_matrix(quaternions[rows, role.control]) * channels.scales[rows, role.control, None]
        space = control[:, :3, :3] @ np.linalg.pinv(own)
        if role.turns and norm(turn).max() > _NOISE:
            local = unit(np.einsum("fij,fi->fj", space, turn)) * (norm(turn) * np.sign(np.linalg.det(space)))[:, None]
            quaternions[rows, role.control] = rotations.multiply(
                rotations.from_vector(local), quaternions[rows, role.control]
            )
        if role.moves and norm(move).max() > _NOISE * size:
            space = space if rig[role.control].local_location else evaluated[:, rig[role.control].parent, :3, :3]
            locations[rows, role.control] += np.einsum("fij,fj->fi", np.linalg.pinv(space), move)
    return Channels(locations, quaternions, channels.scales, channels.parent_to_world)


def reaching(wanted: Floats, now: Floats, limbs: Sequence[Limb], skeleton: Skeleton) -> Floats:
    """`wanted` with each limb bent to reach its end from where the rig `now` has its hip or shoulder.

    One control for a whole spine cannot put a shoulder just anywhere, but the arm can make up for that.
    """
    result = wanted.copy()
    for limb in limbs:
        upper, middle, end = (wanted[:, joint, :3, 3] for joint in (limb.upper, limb.middle, limb.end))
        start = now[:, limb.upper, :3, 3]
        above, below, span = norm(middle - upper), norm(end - middle), norm(end - start)
        along = np.minimum((span**2 + above**2 - below**2) / (2 * span), above)
        way, out = (
            unit(end - start),
            middle - upper - unit(end - upper) * dot(middle - upper, unit(end - upper))[:, None],
        )
        aside = unit(out - way * dot(out, way)[:, None])
        elbow = start + way * along[:, None] + aside * np.sqrt(np.maximum(above**2 - along**2, 0))[:, None]
        chain = skeleton.lineage(limb.end)
        for first, last, old, new in (
            (limb.upper, limb.middle, (upper, middle), (start, elbow)),
            (limb.middle, limb.end, (middle, end), (elbow, end)),
        ):
            move = np.tile(np.eye(4), (len(wanted), 1, 1))
            move[:, :3, :3] = rotations.to_matrix(rotation_between(old[1] - old[0], new[1] - new[0]))
            move[:, :3, 3] = new[0] - np.einsum("fij,fj->fi", move[:, :3, :3], old[0])
            joints = chain[chain.index(first) : chain.index(last)]
            result[:, joints] = move[:, None] @ wanted[:, joints]
    return result


def _limb_frames(poses: Floats, limb: Limb) -> Floats:
    """(rows, 4, 4): at the hip, with Y towards the foot and X across the plane of the knee."""
    frames = poses[:, limb.upper].copy()
    hinge = np.array(limb.hinge or (1.0, 0.0, 0.0))
    frames[:, :3, 0], frames[:, :3, 1] = (
        poses[:, limb.middle, :3, :3] @ hinge,
        poses[:, limb.foot, :3, 3] - frames[:, :3, 3],
    )
    return rigid(frames)
