"""The character on the posed body: capsules, chains of joints, soles, and an arrow that points forward."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from bpy.types import Object

from ..core.character.joint_tree import scales_of
from ..core.kinematics.skeleton import OBJECT, Point
from ..core.math.arrays import Floats, cross, line_segments, unit
from ..core.math.wireframes import capsule_outlines, capsule_rings
from ..core.model.character import Character
from ..core.model.roles import SIDES
from .lines import Stroke

_LEG_PER_GIRTH = 3.0  # a short leg counts as this many of the largest capsule's radius, or the marks would be tiny
# In leg lengths.
_JOINT_RADIUS = 0.016
_SOLE_HALF_WIDTH = 0.04
_ARROW_LENGTH = 0.9
_ARROWHEAD = 0.08


def character_strokes(
    rig: Object, character: Character, bones: Sequence[str], view: Floats, selected: int = -1
) -> Iterator[Stroke]:
    """`bones` names the joints, `view` points at the viewer, and `selected` is a capsule's index. Needs no window."""
    pose_bones = dict(rig.pose.bones.items())
    if not pose_bones.keys() >= set(bones[1:]):  # renamed or deleted since the character was last checked
        return
    bone_to_armature = np.array([np.eye(4), *(pose_bones[name].matrix for name in bones[1:])])
    bone_to_world = np.array(rig.matrix_world) @ bone_to_armature
    rest = np.eye(4) if character.root == OBJECT else np.array(pose_bones[bones[character.root]].bone.matrix_local)
    # The lines show through the mesh, so only their order keeps the near side's colour on top.
    nearness = {limb.side: bone_to_world[limb.upper, :3, 3] @ view for limb in character.limbs if limb.pair == 0}
    far, near = sorted(SIDES, key=lambda side: nearness.get(side, 0.0))
    order = [far, "centre", "forward", near, "highlight"]
    strokes = (stroke for stroke in _strokes(character, bone_to_world, rest, view, selected) if len(stroke.ends))
    yield from sorted(strokes, key=lambda stroke: order.index(stroke.colour_name))


def _strokes(
    character: Character, bone_to_world: Floats, root_at_rest: Floats, view: Floats, selected: int
) -> Iterator[Stroke]:
    girth = max((capsule.radius * scales_of(bone_to_world[capsule.joint]) for capsule in character.capsules), default=0)
    leg = float(max(character.leg_length * scales_of(bone_to_world[character.root]), _LEG_PER_GIRTH * girth))
    yield from _capsule_strokes(character, bone_to_world, view, selected)
    yield from _chain_strokes(character, bone_to_world[:, :3, 3], view, leg)
    for limb, sole in zip(character.legs, character.soles, strict=True):
        yield Stroke(_sole_lines(_locate(bone_to_world, sole), bone_to_world[limb.foot, :3, 3], leg), limb.side, 1, 3.5)
    root_to_world = bone_to_world[character.root]
    forward, up = unit(np.array([character.forward, character.up]) @ root_at_rest[:3, :3] @ root_to_world[:3, :3].T)
    yield Stroke(root_to_world[:3, 3] + leg * _arrow_lines(forward, up), "forward", 1, 2.5)


def _capsule_strokes(character: Character, bone_to_world: Floats, view: Floats, selected: int) -> Iterator[Stroke]:
    capsules = character.capsules
    points = (Point(capsule.joint, end) for capsule in capsules for end in (capsule.start, capsule.end))
    ends = _locate(bone_to_world, points).reshape(-1, 2, 3)
    radii = np.array([capsule.radius * scales_of(bone_to_world[capsule.joint]) for capsule in capsules])
    outlines, rings = capsule_outlines(ends, radii, view), capsule_rings(ends, radii)
    colours = np.array(["highlight" if i == selected else c.side or "centre" for i, c in enumerate(capsules)], str)
    for colour in ("centre", "left", "right", "highlight"):
        yield Stroke(rings[colours == colour].reshape(-1, 2, 3), colour, 0.35, 1)
        yield Stroke(outlines[colours == colour].reshape(-1, 2, 3), colour, 1, 3 if colour == "highlight" else 1.5)


def _chain_strokes(character: Character, heads: Floats, view: Floats, leg: float) -> Iterator[Stroke]:
    """Lines along the trunk, the limbs and the fingers, and a circle at each joint that has a role."""
    trunk = [character.root, *character.spine, *character.neck, *filter(None, [character.head])]
    chains: dict[str, list[Sequence[int]]] = {"centre": [trunk, *character.tails], "left": [], "right": []}
    marked = {"centre": [character.root, *filter(None, [character.chest, character.head])], "left": [], "right": []}
    for limb in character.limbs:
        chains[limb.side] += [limb.joints, *((limb.end, *finger.joints) for finger in limb.fingers)]
        marked[limb.side] += [limb.upper, limb.middle, limb.end, limb.foot]
    for side in (side for side in chains if chains[side]):
        yield Stroke(np.concatenate([line_segments(heads[list(chain)]) for chain in chains[side]]), side, 1, 2.5)
        centres = heads[marked[side], None].repeat(2, axis=1)
        circles = capsule_outlines(centres, np.full(len(centres), _JOINT_RADIUS * leg), view)
        yield Stroke(circles.reshape(-1, 2, 3), side, 1, 2.5)


def _sole_lines(points: Floats, ankle: Floats, leg: float) -> Floats:
    """A line through the heel, ball and tip, with a bar across and a tick upwards at each."""
    along = unit(points[1] - points[0])
    across = _SOLE_HALF_WIDTH * leg * unit(cross(along, ankle - points[0]))
    bars = np.stack([points - across, points + across], axis=1)
    ticks = np.stack([points, points + cross(across, along) / 2], axis=1)
    return np.concatenate([line_segments(points), bars, ticks])


def _arrow_lines(forward: Floats, up: Floats) -> Floats:
    """From the origin, in leg lengths. It has four barbs, so that it reads from the side and from above."""
    tip, left = _ARROW_LENGTH * forward, cross(up, forward)
    barbs = tip + _ARROWHEAD * (np.array([up, -up, left, -left]) / 2 - forward)
    return np.array([(start, tip) for start in (np.zeros(3), *barbs)])


def _locate(bone_to_world: Floats, points: Iterable[Point]) -> Floats:
    return np.array([bone_to_world[joint, :3] @ (*local, 1.0) for joint, local in points])
