"""One update of a drag: the solve alone, and with the keys written and the overlay's data made."""

import importlib.util
from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np
from timing import ms, seconds

from motion_sculpt.core.edits.constraints.dragging import pick_or_add
from motion_sculpt.core.edits.constraints.footplant import FootplantMove
from motion_sculpt.core.edits.constraints.points import Position
from motion_sculpt.gizmos.handles import find_handles
from motion_sculpt.gizmos.overlay import overlay_strokes
from motion_sculpt.scene.editing import path_drag
from motion_sculpt.scene.editing.drag import GoalDrag

MOVES = 60
# In leg lengths.
PULL, STEP, BEND = 0.35 * np.array([-0.6, -0.64, 0.48]), np.array([0.15, -0.1, 0]), np.array([1.0, 0, 0])


class Timed(NamedTuple):
    press: float
    solve: float
    update: float
    release: float
    slide: float
    miss: float

    def __str__(self):
        times = ", ".join(f"{name} {ms(getattr(self, name))}" for name in self._fields[:4])
        return f"{times}; feet off by {self.slide:.3%} of a leg, the goal by {self.miss:.3%}"


def timed(rig, begin, offset):
    """Time one drag. Errors are for its last move, and slide compares the played draft with the exact result."""
    context, drags = bpy.context, []
    press = seconds(lambda: drags.append(begin()))
    (drag,), solves, updates = drags, [], []
    stack, leg = drag.session.stack, drag.session.stack.source.leg_length

    def update():
        drag.show(context, rig)
        list(overlay_strokes(context, drag.session))
        find_handles(context, drag.session)

    for share in np.linspace(0, 1, MOVES + 1)[1:]:
        drag.delta = share * leg * offset
        updates.append(seconds(update))
        solves.append(stack.steps[-1].seconds)
    miss, middle = drag.marker.distance / leg if isinstance(drag, GoalDrag) else 0.0, context.scene.frame_current
    near = range(middle - round(stack.source.fps), middle + round(stack.source.fps))
    drafted = _planted_feet(rig, stack.result, near)
    release = seconds(drag.commit, context, rig)
    slide = np.linalg.norm(drafted - _planted_feet(rig, stack.result, near), axis=1).max() / leg
    bpy.ops.motion_sculpt.delete_edit()
    return Timed(press, np.median(solves), np.median(updates), release, slide, miss)


def hand_drag(rig, motion, hand, falloff=1.0):
    frame = _middle(motion)
    return timed(rig, lambda: _goal_drag(rig, Position(bone=hand, frame=frame), falloff), PULL)


def report(clips):
    for fps in (30, 120):
        rig, motion = clips.open(fps=fps)
        frame, leg = _middle(motion), motion.leg_length
        plant = min(motion.footplants, key=lambda footplant: abs(footplant.middle - frame))
        step = FootplantMove(bone=motion.skeleton[motion.character.limbs[plant.limb].foot].name, frame=plant.middle)
        hand = hand_drag(rig, motion, clips.hand)
        ours = {
            "hand": hand,
            "hand, whole clip": hand_drag(rig, motion, clips.hand, len(motion) / fps / 2),
            "footplant": timed(rig, lambda: _goal_drag(rig, step, 1.0), STEP),  # noqa: B023
        }
        yield f"{fps} fps, {len(motion)} frames"
        yield from (f"  {name}: {timing}" for name, timing in ours.items())
        path_drag.edit_path(bpy.context, rig)
        bpy.context.object.animation_data.action.motion_sculpt.edits[0].path.hold = "ends"
        path = timed(rig, lambda: path_drag.HandleDrag(bpy.context, rig, [-1]), BEND)  # noqa: B023
        yield f"  path: {path}; {path.update / hand.update:.2f} times the hand's update"
        if importlib.util.find_spec("pymomentum"):
            from momentum_peer import two_iterations

            point = motion.skeleton.point(motion.skeleton.bone(clips.hand))
            goals = {
                "hand": {"pulled": (point, frame, leg * PULL)},
                "footplant": {"stepped": (plant, leg * STEP)},
            }
            for name, goal in goals.items():
                peer, miss = two_iterations(motion, 5, **goal)
                ratios = ", ".join(f"{peer / timing.solve:.0f} ({key})" for key, timing in ours.items() if name in key)
                yield f"  momentum, {name}: {ms(peer)}, worst pin off by {miss:.2%}; times our solve: {ratios}"
        else:
            yield "  momentum is not installed: it needs Python 3.13"
        big = hand_drag(*clips.open(fps=fps, bones=200), clips.hand)
        yield f"  hand, 200 bones: {big}; {big.update / hand.update:.2f} times the update"


def _middle(motion):
    bpy.context.scene.frame_set(frame := (motion.first_frame + motion.last_frame) // 2)
    return frame


def _goal_drag(rig, constraint, falloff):
    drag = GoalDrag(bpy.context, rig, lambda *where: pick_or_add(*where, constraint))
    drag.settings = replace(drag.settings, falloff=falloff)
    return drag


def _planted_feet(rig, motion, frames):
    scene, places = bpy.context.scene, []
    now = scene.frame_current
    for frame in frames[:: round(motion.fps / 30) * 2 + 1]:
        scene.frame_set(frame)
        down = (contact for contact in motion.contacts if contact.start <= frame <= contact.end)
        joints = (motion.character.limbs[contact.limb].sole[contact.part].joint for contact in down)
        places += [rig.pose.bones[motion.skeleton[joint].name].head[:] for joint in joints]
    scene.frame_set(now)
    return np.array(places)
