"""Turns bare channels into a `Motion`."""

from dataclasses import replace

import numpy as np

from ..kinematics import Channels
from ..motion import Motion
from ..skeleton import Point, Skeleton
from .body import find_anatomy
from .first_frame import starts_with_t_pose
from .gait import measure_gait, natural_rate
from .stillness import Trace, find_contacts, moves_in_place


def analyse(
    skeleton: Skeleton, channels: Channels, first_frame: int, scene_fps: float, stated_fps: float | None = None
) -> tuple[Motion, list[str]]:
    """The motion with its anatomy and contacts, and notes for the user on what was assumed."""
    notes = []
    if starts_with_t_pose(skeleton, channels):
        notes.append(f"Frame {first_frame} is a T-pose. It is left out, and edits do not touch it.")
        channels, first_frame = channels.take(slice(1, None)), first_frame + 1
    anatomy = find_anatomy(skeleton, channels)
    motion = Motion(skeleton, channels, first_frame, stated_fps or scene_fps, anatomy, ())
    if not anatomy.legs:
        return motion, [*notes, "No legs were found, so there are no footplants. Check that the rig stands upright."]

    soles = [(index, part, point) for index, limb in enumerate(anatomy.limbs) for part, point in limb.sole.items()]
    paths = motion.track([Point(anatomy.root), *(point for _, _, point in soles)]) / anatomy.leg_length
    traces = [Trace(index, part, paths[:, column + 1]) for column, (index, part, _) in enumerate(soles)]
    feet = [trace for trace in traces if anatomy.limbs[trace.limb].is_leg]
    gait = measure_gait(np.stack([trace.path for trace in feet if trace.part == "heel"], axis=1))
    fps = stated_fps or natural_rate(gait, scene_fps)
    if fps != motion.fps:
        notes.append(
            f"The clip moves like a {fps:g} fps capture in a {scene_fps:g} fps scene, so its seconds are "
            f"counted at {fps:g} fps. State the clip rate if that is wrong."
        )

    if moves_in_place(feet, paths[:, 0], gait):
        contacts = []
        notes.append("The clip moves in place, so it has no footplants. Edits keep the feet on their paths.")
    elif not (contacts := find_contacts(traces, anatomy, gait, fps, first_frame)):
        notes.append("No foot ever stands still, so there are no footplants. Edits keep the feet on their paths.")
    return replace(motion, fps=fps, contacts=tuple(contacts)), notes
