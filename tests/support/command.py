"""The command line, in a process of its own."""

import subprocess
import sys


def command(*arguments):
    return [sys.executable, "-m", "motion_sculpt", *map(str, arguments)]


def run(*arguments):
    done = subprocess.run(command(*arguments), capture_output=True, text=True, check=False, timeout=600)
    assert "Traceback" not in done.stderr
    return done
