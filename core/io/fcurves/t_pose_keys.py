"""Values for the T-pose frame that precedes some clips. Edits skip it, but it must follow a relocated body."""

import numpy as np

from ...math import rotations
from ...math.arrays import Floats, norm
from ...model.motion import Motion
from . import rotation_modes
from .sampling import SampledCurves

_MAX_LEG_JUMP = np.radians(25)  # from the T-pose to the first frame, for legs that count as already posed


def t_pose_values(source: SampledCurves, motion: Motion, joints: list[int], name: str, new: Floats) -> Floats:
    """(times before the first frame, joints, 3 or 4) of a property. `new` is its edited value on the first frame.

    If the body was relocated, the T-pose gets the first frame's change on the joints that follow it.
    """
    first_row, values = source.frame_rows[0], source.stacked(joints, name)
    old, first = values[:first_row], values[first_row]
    if not first_row or not motion.relocated:
        return old
    moved = old + new - first
    if name.startswith("rotation"):
        mode = motion.skeleton[joints[0]].rotation_mode
        change = _rotation_change(first, new, mode)
        moved = rotation_modes.encode(rotations.multiply(change, rotation_modes.decode(old, mode)), mode, moved)
    follows = np.isin(joints, _following_joints(source, motion)) & (new != first).any(axis=1)
    return np.where(follows[:, None], moved, old)


def _following_joints(source: SampledCurves, motion: Motion) -> list[int]:
    """The root and its ancestors. The legs too if they match the first frame, as when only the arms glitched."""
    legs, jumps = [joint for leg in motion.character.legs for joint in leg.joints], [0.0]
    for joint in legs:
        mode = motion.skeleton[joint].rotation_mode
        t_pose, first = source.values[joint, rotation_modes.property_of(mode)][[0, source.frame_rows[0]]]
        jumps.append(float(norm(rotations.to_vector(_rotation_change(t_pose, first, mode)))))
    return motion.skeleton.lineage(motion.character.root) + (legs if max(jumps) < _MAX_LEG_JUMP else [])


def _rotation_change(start: Floats, end: Floats, mode: str) -> Floats:
    return rotations.multiply(rotation_modes.decode(end, mode), rotations.invert(rotation_modes.decode(start, mode)))
