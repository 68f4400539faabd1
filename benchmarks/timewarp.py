"""How well each timewarp cost recovers a known warp: python benchmarks/timewarp.py CLIP..."""

import sys
from pathlib import Path

import bpy
import numpy as np

from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.signal.timewarp import align
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.clip.source import read_clip
from motion_sculpt.scene.formats.importing import open_clip

lines = []
for path in map(Path, sys.argv[1:]):
    rig, _ = open_clip(path)
    motion = read_clip(bpy.context, rig, playing(rig), None).motion
    even = np.linspace(0, 1, round(1.15 * len(motion)))
    rows = (len(motion) - 1) * (even + 0.04 * np.sin(2 * np.pi * even) + 0.01 * np.sin(6 * np.pi * even))
    reference, truth = resample_motion(motion, rows), np.interp(np.arange(len(motion)), rows, np.arange(len(rows)))
    errors = {cost: np.abs(align(motion, reference, cost).rows - truth).max() for cost in ("pose", "shape")}
    lines.append(f"{path.name}: " + ", ".join(f"{cost} {error:.2f}" for cost, error in errors.items()))
print("Worst error, in frames", *lines, sep="\n")
