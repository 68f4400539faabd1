"""Prints what ufbx reads in an FBX file, as JSON: python ufbx_reader.py FILE [SECONDS...]

It runs in a process of its own, since the bindings can crash as they free a scene.
"""

import json
import os
import sys

import numpy as np
import ufbx
from scipy.spatial.transform import Rotation


def numbers(value):
    return [getattr(value, axis) for axis in "xyzw" if hasattr(value, axis)]


def node_to_world(node, animation, time):
    local, matrix = ufbx.evaluate_transform(animation, node, time), np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(numbers(local.rotation)).as_matrix() * numbers(local.scale)
    matrix[:3, 3] = numbers(local.translation)
    return node_to_world(node.parent, animation, time) @ matrix if node.parent else matrix


scene = ufbx.load_file(sys.argv[1])
nodes, takes, settings = list(scene.nodes), list(scene.anim_stacks), scene.settings
rest = [
    [numbers(getattr(node.local_transform, part)) for part in ("translation", "rotation", "scale")] for node in nodes
]
found = {
    "nodes": [[node.name, node.parent and node.parent.name, pose] for node, pose in zip(nodes, rest, strict=True)],
    "axes": {"up": int(settings.axes.up), "front": int(settings.axes.front), "metres": settings.unit_meters},
    "takes": {take.name: [take.time_begin, take.time_end] for take in takes},
    "positions": [
        [node_to_world(node, takes[0].anim, takes[0].time_begin + float(time))[:3, 3].tolist() for node in nodes]
        for time in sys.argv[2:]
    ],
}
print(json.dumps(found), flush=True)
os._exit(0)
