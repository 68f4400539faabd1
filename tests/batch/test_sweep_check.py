"""CI's check of the quality sweep, against a stand-in for the sweep."""

import json

import pytest

from support import ROOT, load_script

RECORDED = {"ok": 10, "warned": 3, "refused": 1, "WRONG": 2}


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Runs the check on a sweep that prints this output and exits with this status."""
    script = load_script(ROOT / "tools" / "check_sweep.py")
    script.ROOT, script.RECORD = tmp_path, tmp_path / "counts.json"
    script.RECORD.write_text(json.dumps(RECORDED))
    (tmp_path / "tools").mkdir()
    monkeypatch.setenv("MOTION_SCULPT_SHARED", str(tmp_path))

    def check(output, status):
        (tmp_path / "tools" / "sweep.py").write_text(f"print({output!r}, end=''); raise SystemExit({status})")
        script.main()

    return check


def last_line(**changes):
    return json.dumps(RECORDED | changes) + "\n"


def test_the_recorded_counts_pass(check, capsys):
    check(output := "WRONG   a clip\n" + last_line(), 1)
    assert capsys.readouterr().out == output


def test_better_counts_pass_and_ask_to_be_recorded(check, capsys):
    check(last_line(WRONG=0, warned=5), 0)
    assert "Copy the line above" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("output", "status", "message"),
    [
        (last_line(ok=9, warned=4), 1, "ok went from 10 to 9"),
        (last_line(refused=2, warned=2), 1, "refused went from 1 to 2"),
        (last_line(WRONG=3, warned=2), 1, "WRONG went from 2 to 3"),
        (last_line(), 139, "crashed with status 139"),
        ("WRONG   a clip\n", 1, "gives no counts"),
        ("", 0, "gives no counts"),
    ],
)
def test_worse_counts_or_a_crash_fail(check, output, status, message):
    with pytest.raises(SystemExit, match=message):
        check(output, status)


def test_without_the_shared_folder_the_sweep_is_skipped(check, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MOTION_SCULPT_SHARED", str(tmp_path / "absent"))
    check("", 1)
    assert "The sweep is skipped" in capsys.readouterr().out
