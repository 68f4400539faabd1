"""What the tests share."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("MOTION_SCULPT_SHARED", ROOT.parent / "shared"))


def shared_file(name):
    """Real clips are other people's work, and are kept beside the checkout."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not in the folder of real clips (set MOTION_SCULPT_SHARED)")
    return SHARED / name


def clip_path(name):
    return shared_file(f"clips/{name}" if "/" in name else f"clips/cmu/{name}.bvh")


def load_script(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
