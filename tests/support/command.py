"""The command line, in a process of its own or in this one."""

import subprocess
import sys

from motion_sculpt.batch.commands import run_job
from motion_sculpt.batch.job import Job

from . import HANG_SECONDS


def command(*arguments):
    return [sys.executable, "-m", "motion_sculpt", *map(str, arguments)]


def run(*arguments):
    done = subprocess.run(command(*arguments), capture_output=True, text=True, check=False, timeout=HANG_SECONDS)
    assert "Traceback" not in done.stderr
    return done


def apply_recipe(recipe, source, output, armature, clip_rate, **options):
    """The report for the action that one file plays. `options` are a `Job`'s."""
    return run_job(Job(recipe, source, output, armature, clip_rate, **options))[0]
