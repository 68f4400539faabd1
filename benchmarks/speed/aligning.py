"""Aligning two 1,000-frame clips, and dtaidistance's C code on the same features."""

from dataclasses import replace

import numpy as np
from dtaidistance import dtw_ndim
from timing import in_turn, ms

from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.signal.dtw import warping_path
from motion_sculpt.core.signal.features import frame_features
from motion_sculpt.core.signal.timewarp import align


def report(clips):
    _, motion = clips.open(frames=1000)
    even = np.linspace(0, 1, len(motion))
    rows = (len(motion) - 1) * (even + 0.04 * np.sin(2 * np.pi * even) + 0.01 * np.sin(6 * np.pi * even))
    other = resample_motion(motion, rows)
    first, second = map(np.ascontiguousarray, frame_features(motion, other, "pose"))
    methods = {
        "our path": lambda: warping_path(first, second, open_ends=False),
        "ours with features and refinement": lambda: (np.arange(len(motion)), align(replace(motion), other).rows),
        "dtaidistance": lambda: np.array(dtw_ndim.warping_path(first, second, use_c=True)).T,
    }
    times = in_turn(methods.values(), 9)
    for (name, method), duration in zip(methods.items(), times, strict=True):
        our_rows, their_rows = method()
        error = np.abs(np.interp(their_rows, np.arange(len(rows)), rows) - our_rows).max()
        yield f"{name}: {ms(duration)}, {duration / times[-1]:.2f} times; a known warp found within {error:.2f} frames"
    yield f"{first.shape[1]} features a frame"
