"""In a real window: from a mouse event to the updated action, and what an idle viewport does."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def report(clips):
    if not (blender := os.environ.get("MOTION_SCULPT_BLENDER")):
        yield "set MOTION_SCULPT_BLENDER to a Blender executable to run this part"
        return
    (clips.folder / "profile").mkdir()
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(clips.folder / "profile")}

    def run(*command):
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    archive = run(
        sys.executable, HERE.parents[1] / "tools" / "build.py", "--platform", "this", "--out", clips.folder
    ).strip()
    run(blender, "-b", "-c", "extension", "install-file", "--repo", "user_default", "--enable", archive)
    output = run(
        blender,
        "--enable-event-simulate",
        "--python",
        HERE / "with_mouse.py",
        "--",
        clips.folder,
        clips.file(),
        clips.hand,
    )
    yield from (line.removeprefix("RESULT ") for line in output.splitlines() if line.startswith("RESULT "))
