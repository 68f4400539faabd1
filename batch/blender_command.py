"""`blender -b -c motion_sculpt ...`"""

import bpy

_handles: list[object] = []


def register() -> None:
    if bpy.app.binary_path:  # as a Python module, Blender has no command line
        _handles.append(bpy.utils.register_cli_command("motion_sculpt", _run))


def unregister() -> None:
    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())


def _run(arguments: list[str]) -> int:
    from .cli import main

    return main(arguments, program="blender -b -c motion_sculpt")
