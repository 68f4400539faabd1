import json
import re

import bpy
import pytest

from support import ROOT, blender, load_script

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [pytest.param(code, id=page.name) for page in PAGES for code in pattern.findall(page.read_text("utf-8"))]


def test_the_reference_page_is_current():
    script = load_script(ROOT / "tools" / "reference.py")
    assert script.PAGE.read_text("utf-8") == script.reference(), "run tools/reference.py"


@pytest.mark.parametrize("code", examples("json"))
def test_recipes_in_the_docs_work_on_the_demo_character(walker, code):
    source = blender.keys(walker)
    assert blender.sculpt(walker, *json.loads(code)["edits"]).edit_notes == []
    assert blender.keys(walker) != source


@pytest.mark.parametrize("code", examples("python"))
def test_scripts_in_the_docs_run(scene, code, tmp_path):
    (tmp_path / "example.py").write_text(code)
    load_script(tmp_path / "example.py")
    assert "Walk Sculpted" in bpy.data.actions


def test_every_operator_is_documented():
    page = (ROOT / "docs" / "scripting.md").read_text("utf-8")
    assert [name for name in dir(bpy.ops.motion_sculpt) if f"`{name}(" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
