import json
import re

import pytest

from motion_sculpt.core.edits.recipe import load_recipe, load_recipe_with_notes, parse_recipe, save_recipe
from motion_sculpt.core.errors import SculptError

from support import ROOT
from support.blender import pull, recipe

FIXTURE = ROOT / "tests" / "fixtures" / "recipe_v1.json"


def with_goal(**changes):
    return recipe({"type": "constraints", "constraints": [pull()["constraints"][0] | changes]})


@pytest.mark.parametrize("fixture", [FIXTURE, FIXTURE.with_stem("recipe_v1_path")], ids=lambda path: path.stem)
def test_a_version_1_recipe_is_read_whole(tmp_path, fixture):
    save_recipe(load_recipe(fixture), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(fixture.read_bytes())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding(tmp_path, encoding):
    data = recipe(pull(bone="Épaule 右"))
    (tmp_path / "r.json").write_text(json.dumps(data, ensure_ascii=False, indent="\t"), encoding, newline="\r\n")
    assert load_recipe(tmp_path / "r.json") == parse_recipe(data)


@pytest.mark.parametrize(
    ("bone", "code_page"),
    [
        ("Épaule", "cp1252"),
        ("右ソデ", "cp932"),
        ("左手", "gbk"),
        ("左手", "cp950"),
        ("왼손", "cp949"),
        ("Левая", "cp1251"),
    ],
)
def test_a_code_page_is_guessed_aloud(tmp_path, bone, code_page):
    data = recipe(pull(bone))
    (tmp_path / "r.json").write_text(json.dumps(data, ensure_ascii=False), code_page)
    found, (note,) = load_recipe_with_notes(tmp_path / "r.json")
    assert found == parse_recipe(data)
    assert f'{code_page}, which gives "{bone}"' in note


@pytest.mark.parametrize("saved_as", ["cp1250", "utf-8"])
def test_a_stated_code_page_serves_where_text_is_not_unicode(tmp_path, saved_as):
    data = recipe(pull("Ręka"))
    (tmp_path / "r.json").write_text(json.dumps(data, ensure_ascii=False), saved_as)
    assert load_recipe_with_notes(tmp_path / "r.json", "cp1250") == (parse_recipe(data), [])


def test_keywords_in_any_letter_case(tmp_path):
    path, blend = {"type": "path", "hold": "ends", "enabled": False}, {"type": "blend", "other": {"action": "Jog"}}
    data = recipe(pull("True [Hand"), path, blend)
    text = re.sub(r'"[a-z_]+"|false', lambda word: word[0].upper(), json.dumps(data))
    (tmp_path / "r.json").write_text(text)
    assert load_recipe(tmp_path / "r.json") == parse_recipe(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], 'no "version"'),
        ({"version": 2, "edits": [{"type": "later"}]}, "Update Motion Sculpt"),
        ({"version": "1", "edits": []}, "must be the number 1"),
        ({"version": 1}, 'needs "edits"'),
        ({"version": 1, "edits": {}}, "a list of edits"),
        (recipe("constraints"), "Edit 1: It must be an object"),
        (recipe({}), 'needs a "type"'),
        (
            recipe(pull(), {"type": "constraint"}),
            'Edit 2: There is no edit of type "constraint". Did you mean "constraints"',
        ),
        (recipe(pull(influence=2)), "from 0 to 1, not 2"),
        (recipe(pull(influence=True)), "not true"),
        (recipe(pull(enabled=None)), "true or false, not null"),
        (recipe(pull(range=[9, 3])), "rising order"),
        (recipe(pull(bones="Hips")), "a list of bone names"),
        (with_goal(ofset=[0, 0, 1]), 'Edit 1: Constraint 1: There is no setting "ofset". Did you mean "offset"?'),
        (with_goal(offset=[0, 1]), "[x, y, z]"),
        (with_goal(offset=[0, 1, float("nan")]), "not [0, 1, NaN]"),
        (with_goal(frame=1.5), "whole frame"),
        (with_goal(frame=10**400), "whole frame"),
        (with_goal(bone="a\0b"), "bone's name"),
    ],
)
def test_mistakes_are_named(data, message):
    with pytest.raises(SculptError, match=re.escape(message)):
        parse_recipe(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"version": 1,\n "edits": [,]}', "line 2"),
        (b"", "not valid JSON"),
        (b'{"version": 1,\r"\x81": 1}', "line 2.*Save it as UTF-8"),
        ('{"version": 1,\n "edits"'.encode("utf-16")[:-1], "line 2.*cut short"),
        (b'{"version": 1,\r "edits": [', "line 2.*cut short"),
        (b'{"version": 1, "edits": [], "Edits": []}', "given twice"),
        (b'{"version": ' + b"1" * 5000 + b"}", "too long"),
        (b" " * 10_000_001, "limit of 10 MB"),
        (json.dumps(recipe(*[{"type": "eq"}] * 501)).encode(), "limit is 500"),
        (b'{"version": 1, "edits": [], "edits": []}', "given twice"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_broken_files_are_named(tmp_path, content, message):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(SculptError, match=f"r.json.*{message}"):
        load_recipe(tmp_path / "r.json")
