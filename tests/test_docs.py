import json
import re

import bpy
import pytest

from motion_sculpt.core.edits import EDITS
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.graph.graph import BOXES
from motion_sculpt.core.kinematics.joint_ranges import JointRanges
from motion_sculpt.core.schema.parameters import Items
from motion_sculpt.scene.session import lifecycle

from support import ROOT, blender, load_script
from support.command import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [pytest.param(code, id=page.name) for page in PAGES for code in pattern.findall(page.read_text("utf-8"))]


def test_the_reference_page_is_current():
    script = load_script(ROOT / "tools" / "reference.py")
    assert script.PAGE.read_text("utf-8") == script.reference(), "run tools/reference.py"


@pytest.mark.parametrize("code", examples("json"))
def test_recipes_in_the_docs_work_on_the_demo_character(walker, code):
    if "foot_lock" in code:  # which leaves the demo's clean walk alone
        for key in blender.fcurve(walker, 'pose.bones["Hips"].location', 0).keyframe_points:
            key.co.y += 0.001 * key.co.x
    source = blender.keys(walker)
    assert lifecycle.append_recipe(bpy.context, walker, parse_recipe(json.loads(code))).edit_notes == []
    assert blender.keys(walker) != source


@pytest.mark.parametrize("code", examples("python"))
def test_scripts_in_the_docs_run(scene, code, tmp_path):
    (tmp_path / "example.py").write_text(code.replace("bl_ext.user_default.", ""))
    load_script(tmp_path / "example.py")
    assert "Walk Sculpted" in bpy.data.actions


def test_every_operator_is_documented():
    page = (ROOT / "docs" / "scripting.md").read_text("utf-8")
    assert [name for name in dir(bpy.ops.motion_sculpt) if f"`{name}(" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_that_the_docs_name_exists(page):
    folders = (path for path in ROOT.iterdir() if path.is_dir() and not path.name.startswith("."))
    files = [path.as_posix() for path in (*ROOT.glob("*.py"), *(f for folder in folders for f in folder.rglob("*.py")))]
    named = re.findall(r"`([\w/]+\.py|(?:core|scene)/[\w/]+/)`", page.read_text("utf-8"))
    assert [name for name in named if not any(f"/{name}" in file for file in files)] == []


def test_the_table_of_joint_ranges_is_current():
    section = (ROOT / "docs" / "solver.md").read_text("utf-8").partition("## Joint ranges")[2]
    assert re.findall(r"(\d+)°", section) == [f"{degrees:g}" for degrees in vars(JointRanges()).values()]


def test_every_control_has_a_tooltip():
    operators = [getattr(bpy.ops.motion_sculpt, name).get_rna_type() for name in dir(bpy.ops.motion_sculpt)]
    shown = [prop for rna in operators for prop in rna.properties if prop.is_runtime and not prop.is_hidden]
    texts = [(control.identifier, control.description) for control in (*operators, *shown)]
    pending = [EDITS, BOXES]
    for items in pending:
        for parameter in (entry for declared in items.types for entry in declared.parameters()):
            texts += [(parameter.name, parameter.tooltip), *getattr(parameter.kind, "options", {}).values()]
            pending += [parameter.kind] * isinstance(parameter.kind, Items)
    assert len(texts) > 400 and [name for name, tooltip in texts if not tooltip] == []


def test_every_disabled_button_says_why(scene):
    for name in set(dir(bpy.ops.motion_sculpt)) - {"add_demo", "add_retarget_demo", "add_physics_demo", "grab_playing"}:
        blender.refused(getattr(bpy.ops.motion_sculpt, name), "Select an animated armature")


def test_the_tutorials_commands_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    (tmp_path / "reach.json").write_text(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^motion-sculpt (.*)", page, re.MULTILINE)
    assert [run(*line.split()).returncode for line in lines] == [0] * 4
    assert len(list(tmp_path.glob("edited/*.glb"))) == 2


def test_every_picture_is_used_and_comes_from_the_script():
    used = {name for page in PAGES for name in re.findall(r"images/([\w.-]+)", page.read_text("utf-8"))}
    assert used == {path.name for path in (ROOT / "docs" / "images").iterdir()}
    assert used == load_script(ROOT / "tools" / "pictures.py").NAMES
