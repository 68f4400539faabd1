"""Lockwood and Singh's experiment: a straight walk is moved onto the handles of other takes.

python benchmarks/path.py FOLDER    where FOLDER holds CMU's 16_15.bvh and the takes below
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from scipy.spatial import KDTree

import motion_sculpt
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.edits.path import Move
from motion_sculpt.core.edits.path import Path as PathEdit
from motion_sculpt.core.math.arrays import interpolate
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.path.root_path import RootPath
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.clip.source import read_clip
from motion_sculpt.scene.formats.importing import open_clip

CENTIMETRES = 5.644
TAKES = ("16_11", "16_13", "16_17", "16_19", "16_21")


def load(path):
    rig, _ = open_clip(path)
    return read_clip(bpy.context, rig, playing(rig), None).motion


def steps(motion):
    """The rows of the handles in double stance, and which foot is in front at each."""
    rows = RootPath(motion).handles[1:-1]
    landed = ([plant for plant in motion.footplants if motion.row(plant.start) <= row + 3] for row in rows)
    return rows, [plants[-1].limb for plants in landed]


def matched(walk, take):
    """Both clips, cut to the same number of steps with the same foot first."""
    (walk_rows, walk_feet), (take_rows, take_feet) = steps(walk), steps(take)
    if walk_feet[0] != take_feet[0]:
        walk_rows, take_rows = (
            (walk_rows[1:], take_rows) if len(walk_rows) > len(take_rows) else (walk_rows, take_rows[1:])
        )
    count = min(len(walk_rows), len(take_rows))
    return [
        resample_motion(clip, np.arange(rows[0], rows[count - 1] + 1.0))
        for clip, rows in ((walk, walk_rows), (take, take_rows))
    ]


def compare(walk, take, laws="curvature"):
    """Horizontal and 3D distances from the take's path, in centimetres, and the ratio of our speed to the take's."""
    walk, take = matched(walk, take)
    real = RootPath(take)
    path = real.points * real.leg_length
    moves = [Move(handle=index, position=tuple(place)) for index, place in enumerate(path[real.handles])]
    moved = RootPath(PathEdit(moves=moves, laws=laws).apply(walk, Workspace()).motion)
    dense = interpolate(np.linspace(0, len(path) - 1, 50 * len(path)), np.arange(len(path)), path)
    level, spatial = (KDTree(dense[:, :axes]).query(moved.points[:, :axes] * moved.leg_length)[0] for axes in (2, 3))
    return level * CENTIMETRES, spatial * CENTIMETRES, (len(take) - 1) / (len(moved.points) - 1)


def main(folder):
    motion_sculpt.register()
    walk = load(folder / "16_15.bvh")
    print("| Take | From above: mean, most | In space: mean, most | Speed over the take's | With the fixed mix |")
    print("|---|---|---|---|---|")
    for name in TAKES:
        take = load(folder / f"{name}.bvh")
        *distances, speed = compare(walk, take)
        cells = " | ".join(f"{distance.mean():.2f}, {distance.max():.2f} cm" for distance in distances)
        print(f"| {name} | {cells} | {speed:.2f} | {compare(walk, take, 'fixed')[2]:.2f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
