"""What Blender plays while the mouse moves, and that nothing of it is left afterwards."""

import bpy
import numpy as np
import pytest

from motion_sculpt.core.io.fcurves import draft_keys
from motion_sculpt.scene.editing import path_drag
from motion_sculpt.scene.editing.drag import goal_drag
from motion_sculpt.scene.session import sessions
from motion_sculpt.scene.stack.callbacks import suppress_updates

from support import blender
from support.blender import assert_same_but_for_rounding, keys, stack
from support.edits import heads

ops = bpy.ops.motion_sculpt
SLOWER, EQ = {"type": "retime", "speed": 0.8}, {"type": "eq", "preset": "exaggerate"}


def off_the_draft(rig, frames=None):
    """The largest distance of any bone between Blender's pose and the stack's last result, in leg lengths."""
    motion = sessions.status(rig).stack.result
    frames = np.array(frames or range(motion.first_frame, motion.last_frame + 1))
    played = blender.heads(rig, frames, [joint.name for joint in motion.skeleton.joints[1:]])
    return np.abs(played - heads(motion)[frames - motion.first_frame]).max() / motion.leg_length


def slide(rig, name, value):
    item = stack(rig).edits[-1]
    with suppress_updates():
        setattr(getattr(item, item.type), name, value)
    sessions.refresh_draft(bpy.context, rig)


@pytest.mark.parametrize("above", [[], [EQ], [SLOWER]], ids=["alone", "under an eq", "under a retime"])
@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY"])
def test_a_drag_plays_as_drafted_and_cancels_to_the_same_keys(walker, above, mode):
    if mode != "QUATERNION":
        blender.set_rotation_mode(walker, mode)
    blender.sculpt(walker, *above)
    before, drag = keys(walker), goal_drag(bpy.context, walker, -1, "RightHand", 60, 0, footplant=False)
    for height, falloff in ((0.1, 1), (0.2, 1), (0.2, 0.3), (0, 0.3)):
        drag.delta = 0, 0, height
        drag.adjust(falloff=falloff)
        drag.show(bpy.context, walker)
        assert off_the_draft(walker) < 1e-4
    drag.cancel(bpy.context, walker)
    assert_same_but_for_rounding(keys(walker), before)


def test_a_long_clip_is_drafted_around_the_drag_and_whole_again_after_it(walker, monkeypatch):
    monkeypatch.setattr(draft_keys, "_LONG_CLIP_FRAMES", 100)
    blender.sculpt(walker, blender.pull(frame=110, falloff=0.3))
    bpy.context.scene.frame_set(40)
    before, drag = keys(walker), goal_drag(bpy.context, walker, -1, "LeftHand", 40, 0, footplant=False)
    for height, falloff, most in ((0.1, 0.3, 19), (0.2, 0.3, 19), (0.2, 0.5, 31), (0.2, 3, 133), (0.1, 0.3, 19)):
        drag.delta = 0, 0, height
        drag.adjust(falloff=falloff)
        drag.show(bpy.context, walker)
        assert max(map(len, keys(walker).values())) == most and off_the_draft(walker, range(32, 49)) < 1e-4
    drag.cancel(bpy.context, walker)
    assert_same_but_for_rounding(keys(walker), before)
    assert bpy.context.scene.frame_end == 133


def test_a_path_draft_of_a_dense_capture_is_near_the_exact_answer():
    rig = blender.load("16_21")
    path_drag.edit_path(bpy.context, rig)
    stack(rig).edits[0].path.hold = "ends"
    drag, leg = path_drag.HandleDrag(bpy.context, rig, [-1]), sessions.status(rig).clip.motion.leg_length
    for share in (0.5, 1):
        drag.delta = share * leg, -share * leg / 2, 0
        drag.show(bpy.context, rig)
    motion = drag.session.stack.result
    frames, end = range(motion.first_frame, motion.last_frame + 1), bpy.context.scene.frame_end
    drafted = blender.heads(rig, frames, ["Hips", *blender.FEET])
    drag.commit(bpy.context, rig)
    assert np.abs(blender.heads(rig, frames, ["Hips", *blender.FEET]) - drafted).max() < 0.02 * leg
    assert end == bpy.context.scene.frame_end == motion.last_frame


@pytest.mark.parametrize(
    ("edit", "name", "values"),
    [
        (EQ, "strength", (1.2, 0, 0.7)),
        ({"type": "waveshape", "shape": "lazy"}, "influence", (0.5, 0.3)),
        (SLOWER, "speed", (0.9, 1, 1.3)),
        (blender.pull(), "influence", (0.8, 0.5)),
    ],
)
def test_a_slider_is_drafted_and_settles_on_the_exact_keys(walker, edit, name, values):
    blender.sculpt(walker, edit)
    for value in values:
        slide(walker, name, value)
        assert off_the_draft(walker) < 1e-4
    sessions.finalize_drafts(bpy.context)
    settled = keys(walker)
    ops.revert()
    blender.sculpt(walker, edit | {name: values[-1]})
    assert_same_but_for_rounding(keys(walker), settled)


@pytest.mark.parametrize("clip", ["02_01", "09_01", "16_05", "gltf/Fox.glb"])
def test_a_filters_draft_keeps_the_feet_planted(clip):
    rig = blender.load(clip)
    source = blender.sculpt(rig, EQ).clip.motion
    slide(rig, "strength", 0.9)
    draft = sessions.status(rig).stack.result
    assert np.abs(heads(draft) - heads(source)).max() > 0.02 * source.leg_length
    assert source.contacts
    for contact in source.contacts:
        sole, rows = source.character.limbs[contact.limb].sole[contact.part], np.arange(contact.start, contact.end + 1)
        moves = np.subtract(*(motion.track([sole], rows - source.first_frame) for motion in (draft, source)))
        assert np.abs(moves).max() < 2e-3 * source.leg_length


@pytest.mark.parametrize("way", ["bake", "save"])
def test_no_draft_is_ever_baked_or_saved(walker, tmp_path, way):
    blender.sculpt(walker, EQ)
    exact = keys(walker)
    slide(walker, "strength", 0.5)
    slide(walker, "strength", 1)
    assert blender.key_difference(keys(walker), exact) > 10 * blender.ROUNDING
    if way == "bake":
        ops.bake()
    assert_same_but_for_rounding(keys(walker if way == "bake" else blender.reopened(tmp_path / "saved.blend")), exact)


def test_a_slider_let_go_at_a_refused_value_leaves_no_draft(walker):
    blender.sculpt(walker, EQ | {"range": [20, 90]})
    slide(walker, "range", (40, 90))
    slide(walker, "range", (100, 90))
    sessions.finalize_drafts(bpy.context)
    settled = keys(walker)
    assert isinstance(sessions.status(walker), Exception)
    ops.revert()
    blender.sculpt(walker, EQ | {"range": [40, 90]})
    assert_same_but_for_rounding(keys(walker), settled)
