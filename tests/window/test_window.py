import json
import os
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    "scenario",
    [
        "sculpting",
        "habits",
        "timing",
        "shaping",
        "pathing",
        "constraining",
        "solving",
        "wiring",
        "rigging",
        "staging",
        "correcting",
        "retargeting",
        "touring",
        "filming",
        "wandering",
    ],
)
def test_with_the_mouse(blender, tmp_path, scenario):
    size = ["--window-geometry", 0, 0, 640, 480] if scenario == "wandering" else []  # drawing is most of its time
    try:
        output = blender("--enable-event-simulate", *size, "--python", HERE / f"{scenario}.py", "--", tmp_path)
    finally:
        if folder := os.environ.get("MOTION_SCULPT_SCREENSHOTS"):
            shutil.copytree(tmp_path, folder, dirs_exist_ok=True)
    assert "SCENARIO PASSED" in output


def test_commands_run_inside_blender(blender, tmp_path):
    recipe = tmp_path / "recipe.json"
    goal = {"type": "position", "bone": "LeftHand", "frame": 30, "offset": [0, 0, 0.2]}
    recipe.write_text(json.dumps({"version": 1, "edits": [{"type": "constraints", "constraints": [goal]}]}))
    blender("-b", "-c", "motion_sculpt", "demo", "--out", tmp_path / "demo.blend")
    output = blender(
        "-b", "-c", "motion_sculpt", "apply", recipe, tmp_path / "demo.blend", "--out", tmp_path / "out.fbx", "--json"
    )
    (report,) = json.loads(output[output.index("[\n") :])
    assert (report["error"], report["warnings"]) == (None, [])
    assert (tmp_path / "out.fbx").exists()

    inputs = tmp_path / "demo.blend", tmp_path / "out.fbx"
    output = blender("-b", "-c", "motion_sculpt", "apply", recipe, *inputs, "--out", tmp_path / "all", "--jobs", 2)
    assert "2 done" in output and (tmp_path / "all" / "out.fbx").exists()
    assert "Root: Hips" in blender("-b", "-c", "motion_sculpt", "inspect", tmp_path / "all" / "demo.blend")


def test_the_docs_script_runs_inside_blender(blender, tmp_path):
    page = (HERE.parents[1] / "docs" / "scripting.md").read_text("utf-8")
    (tmp_path / "script.py").write_text(page.split("```python\n")[1].split("```")[0])
    assert "slide" in blender("-b", "--python-exit-code", 1, "-P", tmp_path / "script.py")
