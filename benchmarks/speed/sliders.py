"""One update of an EQ slider, and Blender's own Butterworth operator on the same curves."""

import bpy
import numpy as np
from timing import in_turn, ms, seconds

from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.session import sessions
from motion_sculpt.scene.stack.callbacks import suppress_updates

BAND, MOVES = 4, 25


def slider(rig, keep_contacts):
    """Each call moves a band's gain a little further, as the panel does under the mouse."""
    bpy.ops.motion_sculpt.add_edit(type="eq")
    settings = rig.animation_data.action.motion_sculpt.edits[-1].eq
    settings.keep_contacts = keep_contacts

    def move():
        with suppress_updates():
            settings.gains[BAND] += 0.5 / MOVES
        sessions.refresh_draft(bpy.context, rig)
        bpy.context.view_layer.update()  # as Blender does after an operator

    return move


def butterworth(rig):
    """The operator, on a copy of the rig and its source action."""
    copy, source = rig.copy(), rig.animation_data.action.motion_sculpt.source
    copy.animation_data.action = source.copy()
    bpy.context.collection.objects.link(copy)
    for fcurve in playing(copy):
        fcurve.select = True
        fcurve.keyframe_points.foreach_set("select_control_point", np.ones(len(fcurve.keyframe_points), bool))
    window = bpy.context.window_manager.windows[0]
    area = max(window.screen.areas, key=lambda candidate: candidate.width * candidate.height)
    area.type = "GRAPH_EDITOR"
    area.spaces[0].dopesheet.show_only_selected = False
    for fcurve in playing(rig):
        fcurve.hide = True

    def run():
        with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
            bpy.ops.graph.butterworth_smooth(cutoff_frequency=6)

    before = [fcurve.evaluate(20) for fcurve in playing(copy)]
    run()
    assert np.mean([fcurve.evaluate(20) for fcurve in playing(copy)] != np.array(before)) > 0.5, "it did not filter"
    return run


def report(clips):
    for fps in (30, 120):
        for keep_contacts in (False, True):
            rig, motion = clips.open(fps=fps)
            ours, peer = in_turn([slider(rig, keep_contacts), butterworth(rig)], MOVES)
            stack = sessions.status(rig).stack
            draft, release = _planted(stack.result), seconds(sessions.finalize_drafts, bpy.context)
            slide = np.linalg.norm(draft - _planted(motion), axis=1).max() / motion.leg_length
            yield (
                f"{fps} fps, contacts {'kept' if keep_contacts else 'free'}: {ms(ours)}, Butterworth {ms(peer)}, "
                f"{ours / peer:.2f} times; feet off by {slide:.2%} of a leg; exact in {ms(release)}"
            )


def _planted(motion):
    soles = ((contact, motion.character.limbs[contact.limb].sole[contact.part]) for contact in motion.contacts)
    return np.concatenate(
        [
            motion.track([sole], slice(motion.row(contact.start), motion.row(contact.end) + 1))[:, 0]
            for contact, sole in soles
        ]
    )
