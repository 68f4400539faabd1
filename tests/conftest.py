import os

# The matrices are small, and CI runs two suites side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import replace

import bpy
import pytest

import motion_sculpt
from motion_sculpt.scene.formats.importing import empty_file
from motion_sculpt.scene.lazy_load import load_now

from support import blender


def pytest_addoption(parser):
    parser.addoption("--one-case-each", action="store_true", help="run only the first case of a parametrised test")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--one-case-each"):
        firsts = {(item.path, item.originalname): item for item in reversed(items)}
        config.hook.pytest_deselected(items=[item for item in items if item not in firsts.values()])
        items[:] = [item for item in items if item in firsts.values()]


@pytest.fixture(scope="session", autouse=True)
def _add_on():
    motion_sculpt.register()
    load_now()
    yield
    empty_file()  # Blender 4 hangs on exit with a graph open
    motion_sculpt.unregister()


@pytest.fixture
def scene():
    """An empty file at 30 frames a second."""
    empty_file()
    bpy.context.scene.render.fps = 30
    return bpy.context.scene


@pytest.fixture
def walker(scene):
    """The demo character, walking on frames 1 to 133."""
    return blender.add_walker()


@pytest.fixture(scope="session")
def walk(_add_on):
    """The demo character's walk as a `Motion`. It does loop, but most tests want a clip with two ends."""
    empty_file()
    bpy.context.scene.render.fps = 30
    return replace(blender.motion_of(blender.add_walker()), seam=None)
