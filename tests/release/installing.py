"""Installs a zip into an empty profile, edits, and disables and enables it. It runs on a bare bpy module."""

import importlib.util
import os
import sys

import bpy

NAME = "bl_ext.user_default.motion_sculpt"


def traces():
    """All that an add-on could leave behind."""
    handlers = {
        name: len(callbacks)
        for name in dir(bpy.app.handlers)
        if isinstance(callbacks := getattr(bpy.app.handlers, name), list)
    }
    config = bpy.context.window_manager.keyconfigs.addon
    menus = (bpy.types.VIEW3D_MT_pose, bpy.types.VIEW3D_MT_object_animation, bpy.types.NODE_MT_add)
    kinds = (bpy.types.Node, bpy.types.NodeTree, bpy.types.PropertyGroup, bpy.types.Gizmo, bpy.types.GizmoGroup)
    return {
        "handlers": handlers,
        "types": [name for name in dir(bpy.types) if "sculpt_" in name.lower() and "motion" in name.lower()],
        "classes": [
            cls for kind in kinds for cls in kind.__subclasses__() if NAME in cls.__module__ and "bl_rna" in vars(cls)
        ],
        "operators": dir(bpy.ops.motion_sculpt),
        "properties": [owner.bl_rna.properties.keys() for owner in (bpy.types.Action, bpy.types.WindowManager)],
        "keys": [item.idname for keymap in (config.keymaps if config else ()) for item in keymap.keymap_items],
        "menus": [len(menu._dyn_ui_initialize()) for menu in menus],
    }


def pull(height):
    bpy.context.scene.frame_set(60)
    before = bpy.context.object.pose.bones["RightHand"].head.z
    bpy.ops.motion_sculpt.drag(bone="RightHand", offset=(0, 0, height))
    bpy.context.scene.frame_set(60)
    assert abs(bpy.context.object.pose.bones["RightHand"].head.z - before - height) < 1e-3


assert importlib.util.find_spec("scipy") is None
clean = traces()
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
assert "scipy" not in sys.modules
bpy.ops.motion_sculpt.add_demo()
bpy.ops.motion_sculpt.start()
pull(0.1)
assert sys.modules["scipy"].__file__.startswith(os.environ["BLENDER_USER_RESOURCES"])
bpy.ops.preferences.addon_disable(module=NAME)
assert traces() == clean, [(found, clean[name]) for name, found in traces().items() if found != clean[name]]
bpy.ops.preferences.addon_enable(module=NAME)
pull(0.05)
assert len(bpy.context.object.animation_data.action.motion_sculpt.edits[0].constraints.constraints) == 1
print("PASSED", bpy.app.version_string, flush=True)
os._exit(0)  # the module can hang as it exits, once any add-on has been enabled
