"""What users download. These fetch two more Blenders, so they run only with MOTION_SCULPT_RELEASE set."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import bpy
import pytest

from support import HANG_SECONDS, ROOT, load_script

pytestmark = pytest.mark.skipif(
    not os.environ.get("MOTION_SCULPT_RELEASE"), reason="set MOTION_SCULPT_RELEASE to run it"
)
OLDEST = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["blender_version_min"]
runner = load_script(ROOT / "tools" / "run.py")


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=HANG_SECONDS, check=False, **options
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def zips(tmp_path_factory):
    run(sys.executable, ROOT / "tools" / "build.py", "--out", folder := tmp_path_factory.mktemp("dist"))
    return {path.stem.split("-", 2)[2]: path for path in folder.iterdir()}


def test_each_platforms_zip_is_valid_and_holds_only_code_and_its_own_scipy(zips):
    validator = next(Path(bpy.utils.system_resource("SCRIPTS")).rglob("blender_ext.py"))
    tags = {
        "linux-x64": "linux",
        "windows-x64": "win_amd64",
        "macos-arm64": "arm64",
        "macos-x64": "macosx_10_1",
    }
    assert zips.keys() == tags.keys()
    for target, path in zips.items():
        assert "Success" in run(sys.executable, validator, "validate", path)
        with zipfile.ZipFile(path) as archive:
            assert not [
                name for name in archive.namelist() if name.startswith(("tests", "docs", "tools", "benchmarks"))
            ]
            assert sum(name.endswith(".whl") and tags[target] in name for name in archive.namelist()) == 2


@pytest.mark.parametrize("version", [OLDEST, "5.3.*"])
def test_the_zip_installs_edits_and_leaves_nothing_behind(zips, tmp_path, version):
    run(*runner.find_python(runner.PYTHON_FOR_BPY[version[:3]]), "-m", "venv", tmp_path / "bare")
    python = tmp_path / "bare" / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-compile", f"bpy=={version}", *["numpy==1.24.*"] * (version == OLDEST))
    (tmp_path / "profile").mkdir()
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "profile"), "PYTHONPATH": ""}
    output = run(python, Path(__file__).with_name("installing.py"), zips["linux-x64"], env=environment)
    assert f"PASSED {version.removesuffix('*')}" in output


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_once_installed_elsewhere(tmp_path, source):
    """Blender and scipy are borrowed from this environment, but not this checkout."""
    checkout = shutil.copytree(
        ROOT, tmp_path / "checkout", ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "*.egg-info")
    )
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "All"],
        ):
            run("git", *step, cwd=checkout)
    run(sys.executable, "-m", "venv", tmp_path / "elsewhere")
    wanted = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{checkout.as_uri()}"
    run(tmp_path / "elsewhere" / "bin" / "pip", "install", "--no-deps", wanted)
    shutil.rmtree(checkout)
    borrowed = os.environ | {"PYTHONPATH": str(Path(pytest.__file__).parents[1])}
    run(tmp_path / "elsewhere" / "bin" / "motion-sculpt", "demo", cwd=tmp_path, env=borrowed)
    assert (tmp_path / "motion_sculpt_demo.blend").exists() and (tmp_path / "motion_sculpt_demo.png").exists()
