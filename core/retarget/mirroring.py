"""Mirrors a motion: each bone does what its twin on the other side did, reflected in an upright plane."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..character.bone_names import read_names
from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..kinematics.skeleton import OBJECT
from ..math.arrays import Floats, norm, unit
from ..model.contacts import Span, sort_contacts
from ..model.foot_points import foot_positions
from ..model.motion import Motion
from ..model.roles import other_side
from .adapted_foot import AdaptedFoot
from .neutral_pose import REFLECTION, neutral_axes, reference_pose
from .outline import Outline
from .placement import placement_at_rest
from .rotation_transfer import with_world_axes
from .undersides import FootShape

_MAX_ASYMMETRY = 2e-4  # leg lengths, between a joint and its twin's reflection


def twin_joints(motion: Motion) -> list[int]:
    """Each joint's twin: by its place in a limb, or else by its name. A bone with none is its own."""
    skeleton, character, names = motion.skeleton, motion.character, read_names(motion.skeleton)
    twins, by_name = list(range(len(skeleton))), dict[tuple[str, str], list[int]]()
    for joint, name in enumerate(names):
        by_name.setdefault((name.stem, name.side), []).append(joint)
    pairs = [(joints, by_name.get((stem, "right"), [])) for (stem, side), joints in by_name.items() if side == "left"]
    for left in (limb for limb in character.limbs if limb.side == "left"):
        if right := character.limb("right", left.pair):
            pairs += [(list(a.joints), list(b.joints)) for a, b in zip(left.fingers, right.fingers, strict=False)]
            # Beyond the hand, a limb goes on into its longest finger, which may be another on each side.
            ends = [
                list(limb.joints[: None if limb.is_leg else limb.joints.index(limb.foot) + 1]) for limb in (left, right)
            ]
            pairs.append((ends[0], ends[1]))
    for lefts, rights in pairs:
        for first, second in zip(lefts, rights, strict=False):
            twins[first], twins[second] = second, first
    return twins


def is_symmetric(motion: Motion) -> bool:
    """Whether the rig's body is its own mirror image, so that mirroring its pose moves no foot."""
    pose, twins, character = reference_pose(motion), np.array(twin_joints(motion)), motion.character
    joints = [*character.body_joints, *(point.joint for leg in character.legs for point in leg.sole.values())]
    heads = (pose.heads - pose.heads[character.root]) / (character.leg_length * pose.scale)
    reflected = heads[twins[joints]] @ _reflection_at_rest(motion, twins.tolist())
    return pose.is_modelled and bool(norm(heads[joints] - reflected).max() < _MAX_ASYMMETRY)


def reflected_in_world(motion: Motion) -> Motion:
    """The motion as a mirror shows it, on the same bones. The mirror is the plane of the rig's symmetry at rest."""
    origin, yaw, *_ = placement_at_rest(motion)
    normal, reflection = np.array([np.cos(yaw), np.sin(yaw), 0.0]), np.eye(4)
    reflection[:3] -= 2 * np.outer(normal, (*normal, -normal @ origin))
    limbs = tuple(replace(limb, side=other_side(limb.side)) for limb in motion.character.limbs)
    capsules = tuple(replace(c, name=other_side(c.name), side=other_side(c.side)) for c in motion.character.capsules)
    channels = replace(motion.channels, parent_to_world=reflection @ motion.channels.parent_to_world)
    return replace(motion, channels=channels, character=replace(motion.character, limbs=limbs, capsules=capsules))


def mirrored_pose(motion: Motion, reflected: Motion) -> tuple[Motion, dict[int, int]]:
    """The pose of `reflected` with each bone's twin in its place, and the twin of each limb that has one."""
    skeleton, character, twins = motion.skeleton, motion.character, twin_joints(motion)
    # A symmetric rig is its own best reference, since the neutral pose rests on estimated hinges.
    axes, reflection = (
        (reference_pose(motion).axes, _reflection_at_rest(motion, twins))
        if is_symmetric(motion)
        else (neutral_axes(motion), REFLECTION)
    )
    joint_to_twin = axes[twins].swapaxes(1, 2) @ reflection @ axes
    to_root = [
        joint
        for joint in skeleton.lineage(character.root)
        if joint or _moves(motion, OBJECT) or joint == character.root
    ]
    joints, leader = sorted({*range(1, len(skeleton)), *to_root}), Poser(reflected, range(len(skeleton)))
    wanted = leader.axes([twins[joint] for joint in joints]) @ joint_to_twin[joints]
    posed = replace(motion, channels=_with_twins_locations_and_scales(motion, twins, joint_to_twin))
    turned = with_world_axes(posed, dict(zip(joints, wanted.swapaxes(0, 1), strict=True)))
    poser = Poser(replace(posed, channels=turned), to_root)
    for joint in to_root:
        if joint == character.root or _moves(motion, joint):
            poser.translate(joint, (leader.heads([joint]) - poser.heads([joint]))[:, 0])

    sides = {(limb.side, limb.pair): index for index, limb in enumerate(character.limbs)}
    limbs = {index: sides[key] for (side, pair), index in sides.items() if (key := (other_side(side), pair)) in sides}

    def swapped(spans: tuple[Span, ...]) -> list[Span]:
        return [replace(span, limb=limbs[span.limb]) for span in spans if span.limb in limbs]

    contacts, corrections = tuple(sort_contacts(swapped(motion.contacts))), tuple(swapped(motion.corrections))
    return replace(motion, channels=poser.channels, contacts=contacts, corrections=corrections), limbs


def mirrored_feet(reflected: Motion, posed: Motion, limbs: Mapping[int, int]) -> Floats:
    """(frames, limbs, points, 3): where each foot of `posed` belongs, if one leg is not the other's image."""
    positions, scale = foot_positions(posed), posed.leg_length
    for index, twin in limbs.items():
        foot = AdaptedFoot(reflected, twin, FootShape(posed, index, Outline()), scale, (0.0, 0.0))
        positions[:, index] += scale * foot.moves_onto_source(posed)[:, None]
    return positions


def _with_twins_locations_and_scales(motion: Motion, twins: list[int], joint_to_twin: Floats) -> Channels:
    """`joint_to_twin` (joints, 3, 3) reflects each joint's axes onto its twin's. The object keeps its own values."""
    old, joints = motion.channels, motion.skeleton.joints
    rest_to_parent = np.array([joint.rest_to_parent[:3, :3] for joint in joints])
    parent_to_twin = joint_to_twin[[max(joint.parent, OBJECT) for joint in joints]]
    location_to_twin = rest_to_parent[twins].swapaxes(1, 2) @ parent_to_twin @ rest_to_parent
    locations = np.einsum("jba,fjb->fja", location_to_twin, old.locations[:, twins])
    scales = np.take_along_axis(old.scales[:, twins], np.abs(joint_to_twin).argmax(axis=1)[None], axis=2)
    locations[:, OBJECT], scales[:, OBJECT] = old.locations[:, OBJECT], old.scales[:, OBJECT]
    return replace(old, locations=locations, scales=scales)


def _reflection_at_rest(motion: Motion, twins: list[int]) -> Floats:
    """(3, 3), in the reference pose. The facing is only an estimate, but the line between twins is exact."""
    heads = reference_pose(motion).heads
    across = sum(
        (heads[limb.upper] - heads[twins[limb.upper]] for limb in motion.character.limbs if limb.side == "left"),
        np.zeros(3),
    )
    return np.asarray(np.eye(3) - 2 * np.outer(unit(across), unit(across))) if across.any() else REFLECTION


def _moves(motion: Motion, joint: int) -> bool:
    channels = motion.channels
    return bool(
        np.ptp(channels.locations[:, joint], axis=0).any() or np.ptp(channels.rotations[:, joint], axis=0).any()
    )
