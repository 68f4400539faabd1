"""Enabling the add-on, in a new process that has started Blender, with its bytecode cached."""

import os
import subprocess
import sys

import numpy as np
from timing import ms

SCRIPT = """
import sys, time, bpy
started = time.perf_counter()
import motion_sculpt
motion_sculpt.register()
print("ENABLED", time.perf_counter() - started, "scipy" in sys.modules)
"""


def report(clips):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(clips.folder / "bytecode")}
    runs = [
        subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True, check=True)
        for _ in range(8)
    ]
    times, loaded = zip(*(run.stdout.split("ENABLED")[1].split()[:2] for run in runs[1:]), strict=True)
    yield f"{ms(np.median(np.array(times, float)))}; scipy is {'loaded' if 'True' in loaded else 'not loaded'}"
