"""Runs the demo, the tests or the benchmark in an environment that it sets up on first use.

    python tools/run.py [--bpy 5.2] demo|test|bench|pictures [ARGUMENTS]

This file runs on any Python 3, and looks for the 3.11 or 3.13 that Blender's module needs.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON_FOR_BPY = {"4.5": "3.11", "5.2": "3.13", "4.2": "3.11", "5.3": "3.13"}
COMMANDS = {
    "demo": ["-m", "motion_sculpt", "demo"],
    "test": ["-m", "pytest"],
    "pictures": [str(ROOT / "tools" / "pictures.py")],
    "bench": [str(ROOT / "benchmarks" / "speed")],
}


def find_python(version: str) -> list[str] | None:
    """The command that starts this version of Python."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    commands = [[sys.executable], [f"python{version}"], ["py", f"-{version}"]]
    commands += [[str(path)] for path in pyenv.glob(f"versions/{version}.*/bin/python")]
    for command in commands:
        if shutil.which(command[0]):
            answer = subprocess.run([*command, "--version"], capture_output=True, text=True, check=False)
            if answer.stdout.startswith(f"Python {version}."):
                return command
    return None


def environment(bpy: str, python: list[str], task: str) -> Path:
    """The interpreter of an environment that has this bpy, and this checkout installed in place."""
    folder = ROOT / f".venv-bpy{bpy}"
    interpreter = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, wanted = folder / "installed", str(ROOT) + (ROOT / "pyproject.toml").read_text()
    pip = [str(interpreter), "-m", "pip", "install", "--quiet"]
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing Blender {bpy} as a Python module into {folder.name}. This is done once.", flush=True)
        subprocess.run([*python, "-m", "venv", str(folder)], check=True)
        subprocess.run([*pip, f"bpy=={bpy}.*", "pytest", "ufbx==0.0.5", "--editable", f"{ROOT}[dask]"], check=True)
        stamp.write_text(wanted)
    if task == "bench":
        subprocess.run([*pip, "casadi", "dtaidistance"], check=True)
    if task == "bench" and PYTHON_FOR_BPY[bpy] == "3.13":
        # Its dependencies would bring PyTorch, and the solver needs none of them.
        subprocess.run([*pip, "--no-deps", "pymomentum-core"], check=True)
    return interpreter


def main() -> int:
    parser = argparse.ArgumentParser(description="Run the demo, the tests or the benchmark, setting up what they need.")
    parser.add_argument("--bpy", choices=sorted(PYTHON_FOR_BPY), help="default: 4.5 on Python 3.11, else 5.2")
    parser.add_argument("task", choices=COMMANDS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on")
    options = parser.parse_args()

    versions = [options.bpy] if options.bpy else ["4.5", "5.2"]
    for bpy in versions:
        python = find_python(PYTHON_FOR_BPY[bpy])
        if python:
            try:
                interpreter = environment(bpy, python, options.task)
            except subprocess.CalledProcessError:
                return sys.exit("The environment could not be set up. The reason is printed above.")
            folder = ROOT if options.task == "test" else None
            return subprocess.run(
                [str(interpreter), *COMMANDS[options.task], *options.arguments], cwd=folder, check=False
            ).returncode
    needed = " or ".join(PYTHON_FOR_BPY[bpy] for bpy in versions)
    return sys.exit(
        f"Blender's Python module needs Python {needed}, and none was found. Install it and run this again."
    )


if __name__ == "__main__":
    sys.exit(main())
