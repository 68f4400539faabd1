"""What the tests share."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

from .generated_clips import STAND_INS, generated_path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("MOTION_SCULPT_SHARED", ROOT.parent / "shared"))
HANG_SECONDS = 1800
"""The timeout for a subprocess. It only ends a hang, and is far above what a busy machine needs."""


def shared_file(name):
    """Real clips are other people's work, and are kept beside the checkout."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not in the folder of real clips (set MOTION_SCULPT_SHARED)")
    return SHARED / name


def clip_path(name, *, real=False):
    """A real clip or, if that is absent, a generated one of the same kind. The test skips if there is neither.

    A test of facts about the take itself passes `real`, and never gets a generated clip.
    """
    if is_generated(name) and not real:
        return generated_path(name)
    return shared_file(f"clips/{name}" if "/" in name else f"clips/cmu/{name}.bvh")


def is_generated(name):
    """Whether `clip_path` gives a generated clip for this take."""
    return name in STAND_INS and not (SHARED / "clips" / "cmu" / f"{name}.bvh").exists()


def load_script(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
