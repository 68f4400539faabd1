"""`apply` over many files, each in a worker process."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.batch.output_paths import plan_outputs
from motion_sculpt.core.errors import SculptError
from motion_sculpt.scene.formats.importing import empty_file

from support import HANG_SECONDS, blender
from support.command import command, run

REACH = {"type": "position", "bone": "right hand", "frame": "50%", "offset": {"up": 0.2}}
needs_signals = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


@pytest.fixture
def library(tmp_path):
    """Three small clips, of which two have one name, and a recipe."""
    empty_file()
    api.save_clip(tmp_path / "in" / "a" / "walk.bvh", blender.add_walker())
    for name in ("b/walk.bvh", "b/other [1].bvh"):
        (tmp_path / "in" / name).parent.mkdir(exist_ok=True)
        shutil.copy(tmp_path / "in" / "a" / "walk.bvh", tmp_path / "in" / name)
    blender.saved_recipe(tmp_path, {"type": "constraints", "constraints": [REACH]})
    return tmp_path


def applying(library, *options):
    return "apply", library / "recipe.json", library / "in", "--out", library / "out", *options


def statuses(done):
    return [report["error"] or ("skipped" if report["skipped"] else "done") for report in json.loads(done.stdout)]


def faulty_workers(folder, fault, count):
    """Environment variables that make the first `count` workers "crash" or "hang". See faults/sitecustomize.py."""
    folder.mkdir()
    for number in range(count):
        (folder / f"{fault}-{number}").touch()
    search_path = filter(None, [str(Path(__file__).with_name("faults")), os.environ.get("PYTHONPATH")])
    return {"WORKER_FAULTS": str(folder), "PYTHONPATH": os.pathsep.join(search_path)}


def wait_for(path):
    deadline = time.monotonic() + HANG_SECONDS
    while not path.exists():
        assert time.monotonic() < deadline, f"{path} never appeared"
        time.sleep(0.05)


def test_a_bad_file_stops_nothing_and_a_second_run_skips_what_is_done(library):
    (library / "in" / "broken.bvh").write_text("HIERARCHY\nROOT")
    done = run(*applying(library, "--jobs", 2))
    assert done.returncode == 1 and "4/4, 1 failed" in done.stderr and "3 done, 0 skipped" in done.stdout
    written = sorted(path.relative_to(library / "out").as_posix() for path in (library / "out").rglob("*.bvh"))
    assert written == ["a/walk.bvh", "b/other [1].bvh", "b/walk.bvh"]
    before, after = (
        blender.heads(api.open_clip(library / folder / "a" / "walk.bvh"), [54], ["RightHand"])
        for folder in ("in", "out")
    )
    np.testing.assert_allclose((after - before)[0, 0], (0, 0, 0.2 * blender.WALKER_LEG), atol=2e-3)

    (library / "in" / "broken.bvh").unlink()
    (library / "out" / "b" / "walk.bvh").unlink()
    assert statuses(run(*applying(library, "--json"))) == ["skipped", "skipped", "done"]


def test_a_changed_clip_recipe_or_option_is_done_again(library):
    assert run(*applying(library)).returncode == 0
    os.utime(library / "in" / "a" / "walk.bvh", (0, 0))
    assert statuses(run(*applying(library, "--json"))) == ["done", "skipped", "skipped"]
    assert statuses(run(*applying(library, "--json", "--force"))) == ["done"] * 3
    assert statuses(run(*applying(library, "--json", "--clip-rate", 30))) == ["done"] * 3
    blender.saved_recipe(library, {"type": "constraints", "constraints": [REACH | {"offset": {"up": 9}}]})
    reports = json.loads(run(*applying(library, "--json", "--clip-rate", 30)).stdout)
    assert [report["unmet"] for report in reports] == [[{"edit": 0, "frame": 54}]] * 3
    assert max(report["slide"] for report in reports) < 2e-3


def test_in_place_nothing_is_overwritten_unasked_or_edited_twice(library):
    arguments, before = (*applying(library)[:-1], library / "in", "--json"), (library / "in/a/walk.bvh").read_bytes()
    assert ["--overwrite" in status for status in statuses(run(*arguments))] == [True] * 3
    assert (library / "in/a/walk.bvh").read_bytes() == before
    assert statuses(run(*arguments, "--overwrite")) == ["done"] * 3
    assert statuses(run(*arguments, "--overwrite")) == ["skipped"] * 3


def test_a_clip_beside_the_inputs_is_not_written_over(library):
    (original := library / "in" / "a" / "walk.fbx").write_text("an animator's own")
    done = run(
        "apply", library / "recipe.json", original.with_name("*.bvh"), "--out", original.parent, "--format", "fbx"
    )
    assert done.returncode == 1 and "--overwrite" in done.stdout and original.read_text() == "an animator's own"


def test_replacing_the_output_of_another_clip_is_reported(library):
    for folder in "ab":
        done = run("apply", library / "recipe.json", library / "in" / folder, "--out", library / "out", "--json")
    reports = json.loads(done.stdout)
    assert [any("is replaced" in note for note in report["warnings"]) for report in reports] == [False, True]


@needs_signals
@pytest.mark.parametrize(("crashes", "failures"), [(1, 0), (2, 1)])
def test_a_worker_that_dies_stops_nothing(library, crashes, failures):
    with patch.dict(os.environ, faulty_workers(library / "faults", "crash", crashes)):
        found = statuses(run(*applying(library, "--json", "--jobs", 1)))
    assert not list(library.glob("faults/crash-*")), "every crash took place"
    assert sum("died twice on it, with signal 9" in status for status in found) == failures
    assert found.count("done") == len(list((library / "out").rglob("*.bvh"))) == 3 - failures


def test_a_file_that_is_out_of_time_is_reported_and_not_written(library):
    with patch.dict(os.environ, faulty_workers(library / "faults", "hang", 3)):
        done = run(*applying(library, "--json", "--jobs", 1, "--time-limit", 0.01))
    assert done.returncode == 1 and ["stopped after 0.01 seconds" in status for status in statuses(done)] == [True] * 3
    assert not list((library / "out").rglob("*.bvh"))


@needs_signals
def test_a_worker_that_hangs_stops_nothing(library):
    with patch.dict(os.environ, faulty_workers(library / "faults", "hang", 1), FREEZE_CLOCK="1"):
        found = statuses(run(*applying(library, "--json", "--jobs", 1, "--time-limit", 30)))
    assert sum("stopped after 30 seconds" in status and "--time-limit" in status for status in found) == 1
    assert found.count("done") == len(list((library / "out").rglob("*.bvh"))) == 2
    with pytest.raises(ProcessLookupError):
        os.kill(int((library / "faults" / "hung").read_text()), 0)


@needs_signals
def test_a_cluster_finishes_though_a_machine_is_lost(library):
    """The lost machine's worker hangs, so that its job cannot be over before the machine is killed."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        options = ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        lost, healthy = (
            subprocess.Popen([*start, *options], env=os.environ | variables, start_new_session=True)
            for variables in (faulty_workers(library / "faults", "hang", 1), {})
        )
        try:
            cluster.wait_for_workers(2, timeout=HANG_SECONDS)
            arguments = command(*applying(library, "--json", "--scheduler", cluster.scheduler_address))
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as batch:
                wait_for(library / "faults" / "hung")
                os.killpg(lost.pid, signal.SIGKILL)
                reports = json.loads(batch.stdout.read())
        finally:
            for machine in (lost, healthy):
                machine.kill()
                machine.wait()
    assert [report["error"] for report in reports] == [None] * 3
    assert all(Path(report["output"]).exists() for report in reports)


@pytest.mark.parametrize("suffix", [".blend", ".glb", ".fbx"])
def test_every_action_in_a_file(three_actions, tmp_path, suffix):
    recipe, output = blender.saved_recipe(tmp_path, {"type": "retime", "speed": 0.5}), tmp_path / f"out{suffix}"
    done = run("apply", recipe, three_actions, "--all-actions", "--out", output, "--json")
    assert statuses(done) == ["done"] * 3

    def lengths(path, ending=""):
        api.open_clip(path)
        return sorted(np.ptp(action.frame_range) for action in bpy.data.actions if action.name.endswith(ending))

    new = lengths(output, "Sculpted" if suffix == ".blend" else "")
    np.testing.assert_allclose(new, 2 * np.array(lengths(three_actions)), atol=1)


def test_a_picture_shows_each_foot_in_its_own_colour(library):
    assert run("inspect", library / "in/a/walk.bvh", "--picture", library / "walk.png").returncode == 0
    picture = bpy.data.images.load(str(library / "walk.png"))
    red, _, blue, _ = np.array(picture.pixels[:]).reshape(2, -1, 4).transpose(2, 0, 1)
    assert min((red > blue + 0.3).mean(axis=1).min(), (blue > red + 0.3).mean(axis=1).min()) > 0.003


@pytest.mark.parametrize(
    ("inputs", "suffix", "expected"),
    [
        (["a/walk.bvh", "b/walk.bvh", "a/run.bvh"], None, ["a/walk.bvh", "b/walk.bvh", "run.bvh"]),
        (["a", "a/walk.bvh"], ".glb", ["run.glb", "walk_bvh.glb", "walk_fbx.glb"]),
        (["**/w*.bvh"], None, ["a/walk.bvh", "b/walk.bvh", "c/walk.bvh"]),
        (["c"], None, ["Walk.bvh", "walk_2.bvh"]),
        (["."], None, ["a/run.bvh", "a/walk.bvh", "a/walk.fbx", "b/walk.bvh", "c/Walk.bvh", "c/walk_2.bvh"]),
    ],
)
def test_no_two_outputs_share_a_name(tmp_path, inputs, suffix, expected):
    for name in (
        "a/walk.bvh",
        "a/walk.fbx",
        "a/run.bvh",
        "a/notes.txt",
        "a/._run.bvh",
        "b/walk.bvh",
        "c/walk.bvh",
        "c/Walk.bvh",
        "out/walk.bvh",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    outputs = plan_outputs([tmp_path / name for name in inputs], tmp_path / "out", suffix, ())
    assert [output.relative_to(tmp_path / "out").as_posix() for output in outputs.values()] == expected
    with pytest.raises(SculptError, match="no clips"):
        plan_outputs([tmp_path / "*.glb"], tmp_path / "out", None, ())


def test_a_pattern_may_be_below_a_folder_with_brackets(tmp_path):
    (folder := tmp_path / "takes [old]").mkdir()
    (folder / "walk.bvh").touch()
    assert list(plan_outputs([folder / "*.bvh"], tmp_path / "out", None, ())) == [folder / "walk.bvh"]


def test_a_format_that_contradicts_the_output_is_refused(tmp_path):
    done = run("apply", "recipe.json", "walk.bvh", "--out", tmp_path / "walk.fbx", "--format", "glb")
    assert done.returncode == 1 and "Leave out --format" in done.stderr


def test_an_earlier_output_folder_among_the_inputs_is_not_input(library):
    assert run(*applying(library)[:-1], library / "in" / "first try").returncode == 0
    assert len(plan_outputs([library / "in"], library / "out", None, ())) == 3


def test_a_single_file_replaces_only_what_a_run_made_beside_it(library):
    source, arguments = library / "in" / "a" / "walk.bvh", ("apply", library / "recipe.json")
    (own := source.with_name("run.bvh")).write_text("an animator's own")
    assert "no run made it" in run(*arguments, source, "--out", own).stderr and own.read_text() == "an animator's own"
    for _ in range(2):
        assert statuses(run(*arguments, source, "--out", source.with_name("new.bvh"), "--json")) == ["done"]


@needs_signals
def test_ctrl_c_still_prints_json(library):
    variables = os.environ | faulty_workers(library / "faults", "hang", 1)
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command(*applying(library, "--json", "--jobs", 1)),
        stdout=subprocess.PIPE,
        env=variables,
        preexec_fn=listen,
    ) as process:
        wait_for(library / "faults" / "hung")
        process.send_signal(signal.SIGINT)
        reports = json.loads(process.communicate(timeout=HANG_SECONDS)[0])
    assert process.returncode == 130 and ["stopped" in report["error"] for report in reports] == [True] * 3
