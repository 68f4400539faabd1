"""Times Motion Sculpt and its peers in one run, and prints medians, ratios and the error that each reached.

python tools/run.py --bpy 5.2 bench WALK.bvh [--only PART...]
"""

import argparse
import importlib
import os
import platform
import tempfile
from pathlib import Path

# Edits keep to one thread by themselves. This does the same for the parts that call the core directly.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import bpy
import numpy as np
from clips import Clips

import motion_sculpt

PARTS = ("drags", "long_take", "sliders", "aligning", "lamp", "scaling", "enabling", "window")

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("clip", type=Path, help="a BVH walk at 120 fps, with CMU's bone names")
parser.add_argument("--hand", default="RightHand")
parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="from %(choices)s")
options = parser.parse_args()
motion_sculpt.register()
print(f"Blender {bpy.app.version_string}, numpy {np.__version__}, {os.cpu_count()} cores, {platform.platform()}")
with tempfile.TemporaryDirectory() as folder:
    clips = Clips(options.clip, options.hand, Path(folder))
    for part in options.only:
        module = importlib.import_module(part)
        print(f"\n{module.__doc__.splitlines()[0]}", flush=True)
        for line in module.report(clips):
            print(f"  {line}", flush=True)
