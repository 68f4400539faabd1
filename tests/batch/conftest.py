import bpy
import pytest

from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import empty_file

from support import SHARED, blender


@pytest.fixture(scope="session")
def three_actions(_add_on, tmp_path_factory):
    """A glTF file whose actions Walk, Run and Survey last 17, 28 and 82 frames: the Fox, or else the demo character."""
    if (fox := SHARED / "clips" / "gltf" / "Fox.glb").exists():
        return fox
    empty_file()
    rig = blender.add_walker()
    whole = rig.animation_data.action
    whole.name = "Whole"
    for name, length in (("Walk", 17), ("Run", 28), ("Survey", 82)):
        rig.animation_data.action = whole.copy()
        rig.animation_data.action.name = name
        for fcurve in playing(rig):
            while fcurve.keyframe_points[-1].co.x > 1 + length:
                fcurve.keyframe_points.remove(fcurve.keyframe_points[-1], fast=True)
    bpy.data.actions.remove(whole)
    path = tmp_path_factory.mktemp("actions") / "three.glb"
    bpy.ops.export_scene.gltf(filepath=str(path))
    return path
