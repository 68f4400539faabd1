"""NLA strips, a moving deck and a sequence, with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import head, rig, stack


def raised(bone):
    """Drags a bone's disc upwards, and checks that the bone went with the mouse."""
    yield from ui.look(head("Hips"), 4, (76, 0, -35))
    before = head(bone)
    end = ui.on_screen(before + np.array([0, 0, 0.25]))
    yield from ui.pull(ui.on_screen(before), end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    yield from ui.settle()
    assert np.abs(ui.on_screen(head(bone)) - end).max() < 3, "the bone is not under the mouse"


def new_walker():
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
    bpy.ops.motion_sculpt.add_demo()


def in_the_nla():
    new_walker()
    animation = rig().animation_data
    strip = animation.nla_tracks.new().strips.new("Walk", 20, animation.action)
    strip.scale, animation.action = 1.5, None
    bpy.context.scene.frame_end = 220
    bpy.context.scene.frame_set(110)
    yield from ui.look(head("Hips"), 4, (76, 0, -35))
    yield from ui.photograph("nla-start")
    at = yield from ui.find_button(bpy.ops.ui.copy_python_command_button, "scope='STRIP'", 0.3)
    yield from ui.press("LEFTMOUSE", at)
    yield from ui.settle()
    yield from raised("RightHand")
    assert strip.action.motion_sculpt.edits[0].constraints.constraints[0].position.frame == 61
    yield from ui.photograph("nla-strip")
    yield from ui.click_button("motion_sculpt.revert", across=0.45)

    before = head("RightHand")
    yield from ui.click_button("motion_sculpt.start")
    assert rig().animation_data.use_tweak_mode and len(rig().animation_data.nla_tracks) == 2
    yield from raised("RightHand")
    for _ in range(2):
        yield from ui.press("Z", ui.on_screen(before), ctrl=True)
        yield from ui.settle()
    assert len(rig().animation_data.nla_tracks) == 1 and np.allclose(head("RightHand"), before, atol=1e-5)


def on_a_deck():
    new_walker()
    bpy.context.collection.objects.link(deck := bpy.data.objects.new("Deck", None))
    rig().parent = deck
    for frame, deck.location.x, deck.rotation_euler.z in ((1, 0, 0), (133, 4, 1)):
        deck.keyframe_insert("location", frame=frame)
        deck.keyframe_insert("rotation_euler", frame=frame)
    bpy.context.scene.frame_set(100)
    yield from ui.click_button("motion_sculpt.start")
    yield from raised("RightHand")
    bpy.context.scene.frame_set(106)
    yield from ui.photograph("deck")


def in_sequence():
    new_walker()
    clips = [{"trim": [1, 34], "repeats": 2}, {"clip": {"action": "Walk"}, "duration": 2}]
    ui.ours("api").apply({"version": 1, "edits": [{"type": "sequence", "clips": clips}]})
    yield from ui.look((0, 0, 0.8), 6)
    length = rig().animation_data.action.frame_range[1]
    yield from ui.settle()
    yield from ui.photograph("sequence")
    stack().edits[0].sequence.clips[0].sequenced_clip.repeats = 3
    yield from ui.settle()
    assert rig().animation_data.action.frame_range[1] == length + 33


def scenario():
    yield from ui.open_sidebar()
    for part in (in_the_nla, on_a_deck, in_sequence):
        yield from part()


ui.run(scenario())
