"""Drives a real Blender window with simulated events. This file runs inside Blender.

A scenario is a generator. Each `yield` hands control back to Blender's event loop, which handles every event sent
and redraws before the scenario goes on. So a count of ticks is enough for input and drawing on any machine. For work
that a timer does, use `settle` or `until`.
"""

import importlib
import os
import subprocess
import sys
import time
import traceback
from collections import deque
from pathlib import Path

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

OUT = Path(sys.argv[sys.argv.index("--") + 1])
ADD_ON = "bl_ext.user_default.motion_sculpt"
HANG_SECONDS = 900  # far above what a busy machine needs for any one wait
_add_on_timers = set()


def ours(module):
    return importlib.import_module(f"{ADD_ON}.{module}")


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind="WINDOW"):
    return next(region for region in viewport().regions if region.type == kind)


def wait(ticks=3):
    for _ in range(ticks):
        yield


def until(condition, what):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        yield


def settle():
    """Wait until the add-on has no timer pending, and the window is redrawn."""
    idle = deque(maxlen=3)  # a redraw may start another timer

    def has_stayed_idle():
        idle.append(not any(map(bpy.app.timers.is_registered, _add_on_timers)))
        return sum(idle) == idle.maxlen

    yield from until(has_stayed_idle, "the add-on's timers")


def _track_timers():
    """Blender cannot list its timers, so note the add-on's as they are registered."""
    register = bpy.app.timers.register

    def register_and_note(function, **options):
        if function.__module__.startswith(ADD_ON):
            _add_on_timers.add(function)
        register(function, **options)

    bpy.app.timers.register = register_and_note


def send(kind, value, at, ticks=2, **modifiers):
    window().event_simulate(kind, value, x=round(at[0]), y=round(at[1]), **modifiers)
    yield from wait(ticks)


def press(kind, at, **modifiers):
    yield from send(kind, "PRESS", at, **modifiers)
    yield from send(kind, "RELEASE", at, **modifiers)


def hover(at):
    yield from send("MOUSEMOVE", "NOTHING", (at[0] - 1, at[1]))
    yield from send("MOUSEMOVE", "NOTHING", at)


def on_screen(point):
    inside = location_3d_to_region_2d(region(), viewport().spaces[0].region_3d, Vector(point))
    return np.array([inside.x + region().x, inside.y + region().y])


def pull(start, end, moves=6):
    """Press at one place and move to another, without letting go."""
    yield from hover(start)
    yield from send("LEFTMOUSE", "PRESS", start)
    for share in np.linspace(0, 1, moves + 1)[1:]:
        yield from send("MOUSEMOVE", "NOTHING", start + share * (end - start))


def drag(start, end, moves=3):
    yield from pull(np.array(start), np.array(end), moves)
    yield from send("LEFTMOUSE", "RELEASE", end)


def click(at, **modifiers):
    yield from hover(at)
    yield from press("LEFTMOUSE", at, **modifiers)


def in_viewport():
    return bpy.context.temp_override(window=window(), area=viewport(), region=region())


def look(centre, distance, turn=(75, 0, -48)):
    view = viewport().spaces[0].region_3d
    view.view_location, view.view_distance = centre, distance
    view.view_rotation = Euler(np.radians(turn)).to_quaternion()
    yield from wait()


def open_sidebar():
    yield from wait()
    yield from press("ESC", (400, 400))  # the splash screen
    viewport().spaces[0].show_region_ui = True
    yield from until(lambda: not region("UI").is_property_readonly("active_panel_category"), "the sidebar's tabs")
    region("UI").active_panel_category = "Motion Sculpt"
    viewport().tag_redraw()
    yield from settle()


def find_button(copy, wanted, across, **options):
    """Run the mouse down the sidebar until it is over a button for which `copy` gives this text."""
    yield from settle()  # or the panel's layout could change under the mouse
    sidebar = region("UI")
    for y in range(sidebar.y + sidebar.height - 60, sidebar.y, -17):
        at = np.array([sidebar.x + across * sidebar.width, y])
        yield from send("MOUSEMOVE", "NOTHING", at)
        with bpy.context.temp_override(window=window(), area=viewport(), region=sidebar):
            if not copy.poll():
                continue
            copy(**options)
        if wanted in bpy.context.window_manager.clipboard:
            return at
    raise AssertionError(f"The sidebar has no button for {wanted}")


def find_property(name, across=0.6):
    return find_button(bpy.ops.ui.copy_data_path_button, name, across, full_path=True)


def click_button(operator, across=0.3):
    at = yield from find_button(
        bpy.ops.ui.copy_python_command_button, f"bpy.ops.{operator}" + "(" * ("(" not in operator), across
    )
    yield from press("LEFTMOUSE", at)
    yield from settle()


def calls_of(owner, name):
    """Wrap `owner.name`, and return a list that records the time at which each call returns."""
    function, times = getattr(owner, name), []

    def noting(*arguments, **options):
        result = function(*arguments, **options)
        times.append(time.perf_counter())
        return result

    setattr(owner, name, noting)
    return times


def photograph(name, ticks=4):
    """Blender's own screenshots are black on a virtual screen."""
    yield from wait(ticks)
    if sys.platform == "linux" and Path("/usr/bin/xwd").exists():
        subprocess.run(["/usr/bin/xwd", "-root", "-silent", "-out", OUT / f"{name}.xwd"], check=True)


def run(scenario):
    def advance():
        try:
            next(scenario)
        except StopIteration:
            print("SCENARIO PASSED", flush=True)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            for _ in photograph("failure"):
                pass
            sys.stderr.flush()
            os._exit(1)
        return 0.03

    bpy.context.preferences.view.show_tooltips = False
    bpy.context.preferences.system.viewport_aa = "OFF"  # a virtual screen has no graphics card
    bpy.context.preferences.view.smooth_view = 0
    bpy.app.timers.register(advance, persistent=True)
    _track_timers()
