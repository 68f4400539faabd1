"""The Mirror edit, against a reflection of Blender's own poses."""

import bpy
import numpy as np
import pytest
from numpy.linalg import norm

from motion_sculpt import api
from motion_sculpt.core.model.roles import other_side

from support import blender, bodies
from support.retargeting import by_role, compare

MIRROR = blender.recipe({"type": "mirror"})


def reflected(track):
    return track._replace(heads={other_side(role): path * (-1, 1, 1) for role, path in track.heads.items()})


def largest_distance(first, second):
    return max(norm(first.heads[role] - second.heads[role], axis=1).max() for role in first.heads)


@pytest.mark.parametrize("name", [None, "game/knight.glb", "game/horse.glb"])
def test_a_symmetric_rig_is_mirrored_exactly_and_twice_is_the_source(walker, name):
    rig = blender.load(name) if name else walker
    source = by_role(rig)
    assert api.apply(MIRROR, rig)["warnings"] == []
    assert largest_distance(reflected(source), by_role(rig)) < 1e-3
    api.apply(MIRROR, rig)
    assert largest_distance(source, by_role(rig)) < 1e-3


def test_a_capture_with_unlike_legs_turns_the_other_way_on_planted_feet():
    source = reflected(by_role(rig := blender.load("16_17")))
    assert blender.sculpt(rig, {"type": "mirror"}).edit_notes == []
    figures = compare(source, result := by_role(rig))
    assert figures.slide < 0.2 and figures.pop < 1.5 and largest_distance(source, result) < 0.08


def test_the_mirror_goes_with_the_rig(walker):
    walker.location, walker.rotation_euler.z = (2, 3, 0), 1.0
    blender.sculpt(walker, blender.pull())
    to_rig = np.array(walker.matrix_world.inverted())
    before = to_rig @ (*blender.hand(walker), 1)
    api.apply(MIRROR, walker)
    np.testing.assert_allclose(
        to_rig @ (*blender.heads(walker, [60], ["LeftHand"])[0, 0], 1), before * (-1, 1, 1, 1), atol=1e-4
    )


def test_a_rig_with_no_sides_is_refused(scene):
    rig = bodies.build(bodies.snake())
    for frame in (1, 10):
        bodies.key_turn(rig, "spine2", (0, 0, 1), 3 * frame, frame)
    with pytest.raises(api.SculptError, match="no sides"):
        api.apply(MIRROR, rig)
    assert bpy.context.object.animation_data.action.motion_sculpt.format_version == 0
