"""`apply` over many files, each in a worker process."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.batch.plan import plan
from motion_sculpt.core.errors import SculptError
from motion_sculpt.scene.importing import empty_file

from support import blender, clip_path
from support.command import command, run

REACH = {"type": "position", "bone": "right hand", "frame": "50%", "offset": {"up": 0.2}}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it finds processes in /proc")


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
    return [own["error"] or ("skipped" if own["skipped"] else "done") for own in json.loads(done.stdout)]


def workers_of(parent):
    found = []
    for status in Path("/proc").glob("[0-9]*/task/*/children"):
        if status.parts[2] == str(parent):
            found += map(int, status.read_text().split())
    return found


def until(find):
    for _ in range(1200):
        if found := find():
            return found
        time.sleep(0.05)
    raise AssertionError("gave up waiting")


def test_a_bad_file_stops_nothing_and_a_second_run_skips_what_is_done(library):
    (library / "in" / "broken.bvh").write_text("HIERARCHY\nROOT")
    done = run(*applying(library, "--jobs", 2))
    assert done.returncode == 1 and "4/4, 1 failed" in done.stderr and "3 done, 0 skipped" in done.stdout
    written = sorted(path.relative_to(library / "out").as_posix() for path in (library / "out").rglob("*.bvh"))
    assert written == ["a/walk.bvh", "b/other [1].bvh", "b/walk.bvh"]
    before, after = (
        blender.heads(api.open_clip(library / own / "a" / "walk.bvh"), [54], ["RightHand"]) for own in ("in", "out")
    )
    np.testing.assert_allclose((after - before)[0, 0], (0, 0, 0.2 * blender.WALKER_LEG), atol=2e-3)

    (library / "in" / "broken.bvh").unlink()
    (library / "out" / "b" / "walk.bvh").unlink()
    assert statuses(run(*applying(library, "--json"))) == ["skipped", "skipped", "done"]


@pytest.mark.slow
def test_a_changed_clip_recipe_or_option_is_done_again(library):
    assert run(*applying(library)).returncode == 0
    os.utime(library / "in" / "a" / "walk.bvh", (0, 0))
    assert statuses(run(*applying(library, "--json"))) == ["done", "skipped", "skipped"]
    assert statuses(run(*applying(library, "--json", "--force"))) == ["done"] * 3
    assert statuses(run(*applying(library, "--json", "--clip-rate", 30))) == ["done"] * 3
    blender.saved_recipe(library, {"type": "constraints", "constraints": [REACH | {"offset": {"up": 9}}]})
    reports = json.loads(run(*applying(library, "--json", "--clip-rate", 30)).stdout)
    assert all(own["unmet"] == [{"edit": 0, "frame": 54}] and own["slide"] < 2e-3 for own in reports)


@pytest.mark.slow
def test_in_place_nothing_is_overwritten_unasked_or_edited_twice(library):
    arguments, before = (*applying(library)[:-1], library / "in", "--json"), (library / "in/a/walk.bvh").read_bytes()
    assert all("--overwrite" in own for own in statuses(run(*arguments)))
    assert (library / "in/a/walk.bvh").read_bytes() == before
    assert statuses(run(*arguments, "--overwrite")) == ["done"] * 3
    assert statuses(run(*arguments, "--overwrite")) == ["skipped"] * 3


def test_a_clip_beside_the_inputs_is_not_written_over(library):
    (original := library / "in" / "a" / "walk.fbx").write_text("an animator's own")
    done = run(
        "apply", library / "recipe.json", original.with_name("*.bvh"), "--out", original.parent, "--format", "fbx"
    )
    assert done.returncode == 1 and "--overwrite" in done.stdout and original.read_text() == "an animator's own"


@pytest.mark.slow
def test_replacing_the_output_of_another_clip_is_reported(library):
    for folder in "ab":
        done = run("apply", library / "recipe.json", library / "in" / folder, "--out", library / "out", "--json")
    assert [any("is replaced" in note for note in own["warnings"]) for own in json.loads(done.stdout)] == [False, True]


@on_linux
@pytest.mark.parametrize("kills", [1, 2])
def test_a_worker_that_dies_stops_nothing(library, kills):
    with subprocess.Popen(command(*applying(library, "--json")), stdout=subprocess.PIPE, text=True) as batch:
        killed = []
        for _ in range(kills):
            killed.extend(until(lambda: set(workers_of(batch.pid)).difference(killed)))
            os.kill(killed[-1], signal.SIGKILL)
        errors = [own["error"] for own in json.loads(batch.stdout.read()) if own["error"]]
    assert len(errors) == kills - 1 and all("died twice on it, with signal 9" in own for own in errors)
    assert len(list((library / "out").rglob("*.bvh"))) == 3 - len(errors)


def test_a_file_that_is_out_of_time_is_reported_and_not_written(library):
    done = run(*applying(library, "--json", "--time-limit", 0.01))
    assert done.returncode == 1 and ["stopped after 0.01 seconds" in own for own in statuses(done)] == [True] * 3
    assert not list((library / "out").rglob("*.bvh"))


@on_linux
@pytest.mark.slow
def test_a_worker_that_hangs_stops_nothing(library):
    arguments = command(*applying(library, "--json", "--time-limit", 30))
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as batch:
        (hung,) = until(lambda: workers_of(batch.pid))
        os.kill(hung, signal.SIGSTOP)
        errors = [own["error"] for own in json.loads(batch.stdout.read()) if own["error"]]
    assert len(errors) == 1 and "--time-limit" in errors[0] and not Path(f"/proc/{hung}").exists()
    assert len(list((library / "out").rglob("*.bvh"))) == 2


@on_linux
def test_a_cluster_finishes_though_a_machine_is_lost(library):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        options = ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        machines = [subprocess.Popen([*start, *options], start_new_session=True) for _ in range(2)]
        try:
            cluster.wait_for_workers(2)
            arguments = command(*applying(library, "--json", "--scheduler", cluster.scheduler_address))
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as batch:
                until(lambda: workers_of(machines[0].pid))
                os.killpg(machines[0].pid, signal.SIGKILL)
                reports = json.loads(batch.stdout.read())
        finally:
            for machine in machines:
                machine.kill()
                machine.wait()
    assert [own["error"] for own in reports] == [None] * 3 and all(Path(own["output"]).exists() for own in reports)


@pytest.mark.parametrize("suffix", [".blend", ".glb", ".fbx"])
def test_every_action_in_a_file(tmp_path, suffix):
    recipe, output = blender.saved_recipe(tmp_path, {"type": "retime", "speed": 0.5}), tmp_path / f"fox{suffix}"
    done = run("apply", recipe, clip_path("gltf/Fox.glb"), "--all-actions", "--out", output, "--json")
    assert statuses(done) == ["done"] * 3

    def lengths(path, ending=""):
        api.open_clip(path)
        return sorted(np.ptp(own.frame_range) for own in bpy.data.actions if own.name.endswith(ending))

    new = lengths(output, "Sculpted" if suffix == ".blend" else "")
    np.testing.assert_allclose(new, 2 * np.array(lengths(clip_path("gltf/Fox.glb"))), atol=1)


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
    outputs = plan([tmp_path / own for own in inputs], tmp_path / "out", suffix, ())
    assert [own.relative_to(tmp_path / "out").as_posix() for own in outputs.values()] == expected
    with pytest.raises(SculptError, match="no clips"):
        plan([tmp_path / "*.glb"], tmp_path / "out", None, ())


def test_a_pattern_may_be_below_a_folder_with_brackets(tmp_path):
    (folder := tmp_path / "takes [old]").mkdir()
    (folder / "walk.bvh").touch()
    assert list(plan([folder / "*.bvh"], tmp_path / "out", None, ())) == [folder / "walk.bvh"]


def test_a_format_that_contradicts_the_output_is_refused(tmp_path):
    done = run("apply", "recipe.json", "walk.bvh", "--out", tmp_path / "walk.fbx", "--format", "glb")
    assert done.returncode == 1 and "Leave out --format" in done.stderr
