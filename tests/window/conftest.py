"""A full Blender with the built zip installed in a clean profile."""

import os
import shlex
import subprocess

import pytest

from support import HANG_SECONDS, ROOT, load_script


@pytest.fixture(scope="session")
def blender(tmp_path_factory):
    """A function that runs Blender with the given arguments and returns its output."""
    if not (executable := os.environ.get("MOTION_SCULPT_BLENDER")):
        pytest.skip("set MOTION_SCULPT_BLENDER to a Blender executable to run the window tests")
    folder = tmp_path_factory.mktemp("blender")
    (folder / "profile").mkdir()
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(folder / "profile")}

    def run(*arguments):
        command = [executable, *map(str, arguments)]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=2 * HANG_SECONDS, check=False
        )
        output = f"{shlex.join(command)}\n{done.stdout}\n{done.stderr}"
        assert done.returncode == 0, output
        assert "Traceback" not in output, output
        return done.stdout

    build = load_script(ROOT / "tools" / "build.py")
    version = run("-b", "--python-expr", "import sys; print('PYTHON %d.%d' % sys.version_info[:2])")
    # A distribution's Blender may run a Python that no bundled wheel fits. It must then have scipy.
    bundled = any(f"PYTHON {python}\n" in version for python in build.SCIPY)
    target = build.this_platform()
    archive = build.build(target, folder, build.scipy_wheels(target) if bundled else [])
    assert "Success" in run("-b", "-c", "extension", "validate", archive)
    run("-b", "-c", "extension", "install-file", "--repo", "user_default", "--enable", archive)
    return run
