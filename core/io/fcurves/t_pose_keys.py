"""The T-pose in front of a clip. Edits leave it alone, but it must not be left behind."""

import numpy as np

from ...math import rotations
from ...math.arrays import Floats, norm
from ...model.motion import Motion
from . import rotation_modes
from .sampling import SampledCurves

_IN_STEP = np.radians(25)


def opening_values(source: SampledCurves, motion: Motion, joints: list[int], name: str, new: Floats) -> Floats:
    """(times left out, joints, 3 or 4): a property before the first frame, whose `new` value is (joints, 3 or 4).

    Once the body has been taken elsewhere, the root changes as it did on the first frame. So do legs
    that are in step with that frame already, as they are where the pose was a glitch of the arms.
    """
    left_out, values = source.frame_rows[0], source.stacked(joints, name)
    old, first = values[:left_out], values[left_out]
    if not left_out or not motion.relocated:
        return old
    moved = old + new - first
    if name.startswith("rotation"):
        mode = motion.skeleton[joints[0]].rotation_mode
        before, start, after = (rotation_modes.decode(own, mode) for own in (old, first, new))
        turned = rotations.multiply(rotations.multiply(after, rotations.invert(start)), before)
        moved = rotation_modes.encode(turned, mode, moved)
    follows = np.isin(joints, _following(source, motion)) & (new != first).any(axis=1)
    return np.where(follows[:, None], moved, old)


def _following(source: SampledCurves, motion: Motion) -> list[int]:
    legs, jumps = [joint for leg in motion.anatomy.legs for joint in leg.joints], [0.0]
    for joint in legs:
        mode = motion.skeleton[joint].rotation_mode
        pair = rotation_modes.decode(
            source.values[joint, rotation_modes.property_of(mode)][[0, source.frame_rows[0]]], mode
        )
        jumps.append(float(norm(rotations.to_vector(rotations.multiply(pair[1], rotations.invert(pair[0]))))))
    return motion.skeleton.lineage(motion.anatomy.root) + (legs if max(jumps) < _IN_STEP else [])
