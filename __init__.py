"""Motion Sculpt: edit armature actions as whole motions.

Nothing here imports bpy until `register` is called, so `motion_sculpt.core` works without Blender.
"""


def register() -> None:
    from . import registration
    from .batch import blender_command

    registration.register()
    blender_command.register()


def unregister() -> None:
    from . import registration
    from .batch import blender_command

    blender_command.unregister()
    registration.unregister()
