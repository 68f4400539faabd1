"""Regions and obstacles that take a mesh's shape and hold skin, judged by Blender's evaluated meshes."""

import bpy
import numpy as np
import pytest

from motion_sculpt.core.math.triangle_mesh import mesh_of

from support import blender, props
from support.blender import WALKER_LEG as LEG

SKIN = 0.01 * LEG  # the bar for skin on the wrong side of a surface


def solve(rig, **constraint):
    return blender.sculpt(rig, {"type": "constraints", "constraints": [constraint]})


def least_gap(rig, bones, prop, frames):
    gaps = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        gaps.append(props.signed_distances(prop, props.skin(rig, bones)).min())
    return min(gaps)


@pytest.mark.parametrize("kind", ["cube", "torus", "cylinder", "cone", "monkey", "plane"])
def test_distances_are_blenders(scene, kind):
    prop = props.add_primitive(kind, scale=(1, 0.4, 2), rotation=(0.3, 0.2, 0.1))
    corners, points = props.triangles(prop), np.random.default_rng(0).normal(size=(500, 3))
    mesh, tree = mesh_of(corners), props.tree(corners)
    distances, gradients = mesh.signed_distance(points)
    np.testing.assert_allclose(
        np.abs(distances), [tree.find_nearest(point)[3] for point in points], atol=1e-3 * mesh.diagonal
    )
    assert np.abs(mesh.signed_distance(points - distances[:, None] * gradients)[0]).max() < 1e-3 * mesh.diagonal
    assert mesh.has_inside == (kind != "plane") == (distances < 0).any()
    x, y, z = np.linalg.inv(prop.matrix_world)[:3] @ np.column_stack([points, np.ones(len(points))]).T
    exact = {"cube": np.abs([x, y, z]).max(axis=0) - 1, "torus": np.hypot(np.hypot(x, y) - 1, z) - 0.25}
    if kind in exact:
        assert ((distances < 0) == (exact[kind] < 0))[np.abs(exact[kind]) > 0.015].all()  # the facets cut corners


def test_overlapping_pieces_inverted_faces_and_a_missing_side_are_still_solid(scene):
    cross = props.triangles(props.add_blocks(((0, 0, 0), (4, 1, 1)), ((0, 0, 0), (1, 4, 2))))
    points = np.array([(0, 0, 0), (0.6, 0, 0), (0, 0.6, 0), (0, 1.5, 0.9), (1, 1, 0), (1.5, 0, 0.9)], float)
    for corners in (cross, cross[:, ::-1], cross[cross[..., 2].max(axis=1) > -0.9]):
        assert mesh_of(corners).contains(points).tolist() == [True] * 4 + [False] * 2
    assert mesh_of(np.zeros((2, 3, 3))) is None


def test_a_walk_through_a_doorway_changes_only_for_its_bounding_box(walker):
    posts = [((x, 0, 1.1), (0.1, 0.1, 2.2)) for x in (-0.6, 0.6)]
    door, source = props.add_blocks(*posts, ((0, 0, 2.2), (1.3, 0.1, 0.1))), blender.heads(walker)
    for kind in ("region", "obstacle"):
        assert solve(walker, type=kind, object=door.name).edit_notes == []
        np.testing.assert_allclose(blender.heads(walker), source, atol=1e-5)
        bpy.ops.motion_sculpt.revert()
    solve(walker, type="region", object=door.name, use_mesh=False, bones=["LeftHand"], range=[55, 75])
    assert np.abs(blender.heads(walker) - source).max() > 0.05


@pytest.mark.parametrize("moves", [False, True])
def test_the_skin_of_the_head_ducks_under_a_ring(walker, moves):
    x, y, z = blender.heads(walker, [65], ["Head"])[0, 0]
    ring = props.add_primitive(
        "torus", (x, y, z - 0.8), rotation=(np.pi / 2, 0, 0), major_radius=1.1, minor_radius=0.17
    )
    for frame in (50, 80) * moves:
        ring.location.y = y + 0.01 * (frame - 65)
        ring.keyframe_insert("location", frame=frame)
    assert least_gap(walker, ["Head"], ring, range(60, 71)) < -0.03
    assert solve(walker, type="region", object=ring.name, bones=["Head"], range=[50, 80]).edit_notes == []
    assert abs(least_gap(walker, ["Head"], ring, range(50, 81))) < 2 * SKIN
    assert least_gap(walker, ["Head"], ring, range(50, 81)) > -SKIN


def test_the_result_follows_a_change_of_the_mesh_but_not_the_current_frame(walker):
    ball = props.add_primitive("cube", blender.hand(walker) + np.array([-0.12, 0, -0.05]), (0.12,) * 3)
    modifier = ball.modifiers.new("Round", "SUBSURF")
    session = solve(walker, type="region", object=ball.name, bones=["RightHand"], range=[55, 65])
    bpy.context.scene.frame_set(20)
    assert session.is_up_to_date(bpy.context, walker)
    modifier.levels += 1
    assert not session.is_up_to_date(bpy.context, walker)
    bpy.ops.motion_sculpt.recompute()
    ball.data.vertices[0].co *= 0.5
    assert not session.is_up_to_date(bpy.context, walker)


def test_an_open_mesh_has_no_inside(walker):
    (note,) = solve(walker, type="region", object=props.add_primitive("plane").name, side="inside").edit_notes
    assert "open mesh" in note and "use_mesh" in note


def test_feet_clear_the_bar_of_a_hurdle_and_not_its_posts(walker):
    posts = [((x, 0.3, 0.35), (0.06, 0.06, 0.7)) for x in (-0.6, 0.6)]
    bar = (0, 0.3, 0.06), (1.2, 0.06, 0.12)

    def least_gap_to_bar():
        skin = [props.skin(walker, blender.FEET) for frame in range(40, 90) if not bpy.context.scene.frame_set(frame)]
        return (np.abs(np.concatenate(skin) - bar[0]) - np.divide(bar[1], 2)).max(axis=1).min()

    assert least_gap_to_bar() < 0
    assert solve(walker, type="obstacle", object=props.add_blocks(*posts, bar).name).edit_notes == []
    assert least_gap_to_bar() > 0
    assert blender.heads(walker, None, ["LeftToeBase", "RightToeBase"])[..., 2].max() < 0.3
