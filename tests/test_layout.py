"""The direction of imports, and what is shipped."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter
from graphlib import TopologicalSorter

import bpy
import pytest

from support import HANG_SECONDS, ROOT, blender, load_script

build = load_script(ROOT / "tools" / "build.py")
MAY_IMPORT = {
    "core": {"core"},
    "scene": {"core", "scene"},
    "operators": {"core", "scene", "operators"},
    "panels": {"core", "scene", "panels"},
    "gizmos": {"core", "scene", "gizmos"},
    "batch": {"core", "scene", "batch", "registration"},
}
SOURCE = [*ROOT.glob("*.py"), *(path for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py"))]
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text("utf-8")


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def outside_imports(path):
    """The top-level names that a file imports absolutely."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def inside_imports(path):
    """The source files that a file imports, inside functions too."""
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                files = base / f"{alias.name}.py", base / alias.name / "__init__.py", base.with_suffix(".py")
                yield next((file for file in files if file in SOURCE), base / "__init__.py")


def parts(path):
    return path.relative_to(ROOT).with_suffix("").parts


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers_import_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        assert {parts(imported)[0] for imported in inside_imports(path)} <= MAY_IMPORT[layer], path
        assert "motion_sculpt" not in outside_imports(path), path
        if layer == "core":
            assert set(outside_imports(path)) <= {"numpy", "scipy", *sys.stdlib_module_names}, path


@pytest.mark.parametrize("layer", ["core", "scene"])
def test_a_package_imports_only_those_listed_above_it_in_the_docs(layer):
    order = re.findall(rf"^\| `{layer}/(\w+)(?:/|\.py)`", ARCHITECTURE, re.MULTILINE)
    paths = [path for path in (ROOT / layer).rglob("*.py") if parts(path) != (layer, "__init__")]
    assert sorted(order) == sorted({parts(path)[1] for path in paths})
    for path in paths:
        imported = {parts(file)[1] for file in inside_imports(path) if parts(file)[0] == layer}
        assert imported <= set(order[: order.index(parts(path)[1]) + 1]), path


def test_the_frozen_analysis_has_a_foot_lock_of_its_own():
    for path in (ROOT / "core" / "upgrade" / "v1").glob("*.py"):
        imported = {part for file in inside_imports(path) for part in parts(file)}
        assert not imported & {"footskate", "sole_track", "add_travel", "two_bone_ik"}, path


def test_no_modules_import_each_other_in_a_cycle():
    TopologicalSorter({path: set(inside_imports(path)) for path in SOURCE}).prepare()
    assert "batch" not in {parts(imported)[0] for imported in inside_imports(ROOT / "registration.py")}


def test_no_class_name_is_defined_twice():
    names = Counter(node.name for path in SOURCE for node in nodes(path) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def in_new_python(code):
    subprocess.run([sys.executable, "-c", code], check=True, timeout=HANG_SECONDS)


def test_the_core_imports_without_blender():
    in_new_python(
        "import sys, pkgutil, importlib\n"
        "sys.modules['bpy'] = sys.modules['mathutils'] = None\n"
        "import motion_sculpt.core as core\n"
        "for module in pkgutil.walk_packages(core.__path__, 'motion_sculpt.core.'):\n"
        "    importlib.import_module(module.name)"
    )


def test_enabling_loads_no_edit_and_no_scipy():
    in_new_python(
        "import sys, motion_sculpt; motion_sculpt.register()\n"
        "assert not {'scipy', 'motion_sculpt.core.math.arrays', 'motion_sculpt.scene.session'} & set(sys.modules)"
    )


@pytest.mark.parametrize("first_use", ["operator", "file", "appended action"])
def test_the_rest_loads_on_first_use(first_use, walker, tmp_path):
    hand = {"id": "hand", "type": "point", "bone": "RightHand"}
    boxes = [
        hand,
        {"id": "up", "type": "equal", "a": "hand", "b": (blender.hand(walker) + 0.1).tolist(), "range": [60, 60]},
    ]
    blender.sculpt(walker, {"type": "constraints", "graph": {"boxes": boxes}})
    written = blender.stack(walker).written
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "sculpted.blend"))
    bpy.ops.motion_sculpt.export_recipe(filepath=str(recipe := tmp_path / "recipe.json"))
    code = {
        "operator": f"assert not ops.bake.poll(); ops.add_demo(); ops.import_recipe(filepath={str(recipe)!r})",
        "file": f"bpy.ops.wm.open_mainfile(filepath={str(path)!r}); ops.recompute()",
        "appended action": f"with bpy.data.libraries.load({str(path)!r}) as (_, new): new.objects = _.objects\n"
        "for item in new.objects: bpy.context.collection.objects.link(item)\n"
        "bpy.context.view_layer.objects.active = bpy.data.objects['Mannequin']\n"
        "ops.recompute()",
    }
    in_new_python(
        f"import bpy, motion_sculpt; motion_sculpt.register(); ops = bpy.ops.motion_sculpt\n"
        f"bpy.context.scene.render.fps = 30\n{code[first_use]}\n"
        "stack = bpy.context.object.animation_data.action.motion_sculpt\n"
        f"assert len(stack.edits[0].constraints.graph.links) == 1 and stack.written == {written!r}"
    )


def test_edits_borrow_blas_and_give_it_back():
    in_new_python(
        "import os; os.environ['OPENBLAS_NUM_THREADS'] = '2'\n"
        "from motion_sculpt.core.math import blas\n"
        "counts = lambda: [get() for get, _ in blas._thread_count_functions()]\n"
        "before = counts()\n"
        "with blas.one_thread(): assert counts() == [1, 1]\n"
        "assert counts() == before"
    )


def test_the_zip_and_the_wheel_hold_all_the_code_and_no_more(tmp_path):
    source = {path.relative_to(ROOT).as_posix() for path in SOURCE}
    with zipfile.ZipFile(build.build("linux-x64", tmp_path, [])) as archive:
        assert set(archive.namelist()) == source - {"batch/cluster.py"} | {"blender_manifest.toml", "LICENSE"}
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
    assert manifest["version"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]

    # From a copy: setuptools builds in place, and would ship whatever an earlier build left there.
    copy = shutil.copytree(ROOT, tmp_path / "copy", ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, copy], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        code = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert code == {f"motion_sculpt/{name}" for name in source}
